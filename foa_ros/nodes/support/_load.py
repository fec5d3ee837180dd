"""Tell when a process cannot keep up, and which cycles it then leaves out."""

import math
from collections import deque

_WINDOW = 1.5  # real s
_WINDOWS = 3  # in a row that decide; a single stall, however long, spoils only one
_ENOUGH = 0.9  # of the pace
_LATE = 2.5  # periods between two beats, in real time and in cycles
_CUT, _GROWTH, _LEAST_SHARE = 0.75, 0.005, 0.25  # of the share: a factor, a step at each beat, and its floor
_GOLDEN = (math.sqrt(5) - 1) / 2  # the fractions of its multiples are spread the most evenly


class Load:
    """Counts the beats of a timer, which waits in the executor's queue like any message.

    While beats come late, the `share` of the cycles that nodes run is cut, and afterwards it grows back
    (additive increase, multiplicative decrease). A process that makes the time slows that down instead.
    """

    def __init__(self, rate: float) -> None:
        self.period = min(max(1 / rate, 0.02), 0.1)  # real s between calls of `beat`
        self.speed = 0.0  # the real-time factor that this process is to give, once its clock has started
        self.share = 1.0
        self.overloaded = False
        self._rate = rate
        self._window: list[tuple[float, float]] = []  # its beats, in real time and on the clock
        self._gap = 0.0  # periods between the last two beats
        self._paces: deque[float] = deque([1.0] * _WINDOWS, maxlen=_WINDOWS)

    def beat(self, real: float, now: float) -> None:
        """Count a beat at a steady `real` time and the clock's time `now`, both in seconds."""
        if not self._window or now < self._window[-1][1]:  # a new run
            self._window = [(real, now)]
            return
        (first_real, first), (last_real, last) = self._window[0], self._window[-1]
        self._window.append((real, now))
        self._adapt(min((real - last_real) / self.period, (now - last) * self._rate))
        if real - first_real >= _WINDOW:
            self._judge(real - first_real, now - first)
            self._window = [(real, now)]

    def keeps(self, time: float, turn: int = 0) -> bool:
        """Tell whether the cycle that takes the data of `time` is run. Each `turn` skips other cycles."""
        return self.share == 1 or (math.ceil((time - 1e-5) * self._rate) + turn) * _GOLDEN % 1 < self.share

    def verdict(self, simulated: bool) -> str:
        """Return what is wrong and its cure."""
        pace = sum(self._paces) / _WINDOWS
        if self.speed:
            problem = f"the run goes at {pace * self.speed:.2g} times real time, not {self.speed:g}"
        else:
            problem = f"it keeps up with only {pace:.0%} of its cycles"
        if simulated:
            return f"{problem}; lower the speed, or use fewer targets or more cores"
        return f"{problem}; lower the scenario's rate, set a budget, or give it more cores or machines"

    def _adapt(self, gap: float) -> None:
        """A gap is the work that arrived during the one before, so their ratio is the load."""
        if gap <= _LATE:
            self.share = min(1.0, self.share + _GROWTH)
        elif self._gap > _LATE and not self.speed:
            self.share = max(_LEAST_SHARE, self.share * min(1.0, _CUT * self._gap / gap))
        self._gap = gap

    def _judge(self, elapsed: float, advance: float) -> None:
        due = min(elapsed / self.period, advance * self._rate)  # a slow or paused clock asks for less
        pace = advance / elapsed / self.speed if self.speed else len(self._window) / max(due, 1)
        self._paces.append(min(pace, self.share))
        slow = [pace < _ENOUGH for pace in self._paces]
        self.overloaded = any(slow) if self.overloaded else all(slow)
