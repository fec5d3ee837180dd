"""How much a solver may still do: by the count, which repeats exactly, and by the clock, which does not."""

import math
import time

_UNITS = 500_000  # for each second of a cycle: half of it, which leaves room for the rest of a step
_LONGEST = 0.1  # s; a longer cycle gets no more


def units_for(period: float = _LONGEST) -> float:
    """Return the work that fits a cycle of `period` seconds."""
    return _UNITS * min(period, _LONGEST)


class Work:
    """A unit is about a microsecond of a desktop core. Each step charges what its size lets one expect."""

    def __init__(self, units: float = math.inf, seconds: float = math.inf) -> None:
        self.left = units
        self._deadline = time.perf_counter() + seconds

    def spend(self, units: float) -> None:
        self.left -= units

    def weighed(self, triples: int) -> None:
        """Charge for the weights of so many triples."""
        self.spend(60 + triples / 30)

    @property
    def seconds(self) -> float:
        """The time that is left by the clock."""
        return self._deadline - time.perf_counter()

    @property
    def done(self) -> bool:
        return self.left <= 0 or self.seconds < 0
