"""Decide when each cycle of a node is due."""

import math

_BACKLOG = 1.0  # s of missed cycles that a stalled node still works off
_EPSILON = 1e-5  # s; epoch stamps as floats are only good to a microsecond


class Cadence:
    """Cycles fall on multiples of 1 / `rate`, so those of all nodes line up.

    A cycle is due as soon as its inputs are in, and `patience` seconds after its time at the latest.
    Each is returned once and in order, so output stamps increase even if the clock steps back a little.
    """

    def __init__(self, rate: float, patience: float = 0.0) -> None:
        self._rate, self._patience = rate, patience
        self._next: int | None = None

    def due(self, now: float, complete_until: float = -math.inf, patient: bool = False) -> list[float]:
        """Return the times of the cycles to run. All inputs up to `complete_until` have arrived.

        Be `patient` when an input comes: if the process is behind, the others wait in its queue.
        """
        if self._next is None:
            self._next = math.ceil((now - _EPSILON) * self._rate)
        until = min(now, max(complete_until, -math.inf if patient else now - self._patience))
        last = math.floor(max((until + _EPSILON) * self._rate, self._next - 1))
        if last < self._next:
            return []
        first = max(self._next, last - int(_BACKLOG * self._rate))
        self._next = last + 1
        return [cycle / self._rate for cycle in range(first, last + 1)]
