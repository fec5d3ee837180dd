"""How many grants a budget allows in each cycle."""

import math
from collections import deque

_WINDOW = 1.0 - 1e-4  # s in which no more than the budget, rounded up, is ever granted
_ROUNDING = 1e-6


class Airtime:
    """A token bucket. What a cycle leaves unspent is kept only until the slow links have had their turn."""

    def __init__(self, rate: float) -> None:
        self._cycle = 1 / rate
        self._credit = 0.0
        self._time = -math.inf
        self._spent: deque[tuple[float, int]] = deque()

    def allowance(self, time: float, budget: float, period: float) -> int:
        """Return how many grants the cycle at `time` may make, if links report every `period` seconds."""
        elapsed, self._time = min(time - self._time, self._cycle), time
        saved = budget * (min(period, _WINDOW) - self._cycle)
        self._credit = min(self._credit, max(saved, 0) + 1 - 2 * _ROUNDING) + budget * elapsed
        while self._spent and self._spent[0][0] <= time - _WINDOW:
            self._spent.popleft()
        left = math.ceil(budget * max(self._cycle, 1.0)) - sum(grants for _, grants in self._spent)
        return max(min(math.floor(self._credit + _ROUNDING), left), 0)

    def spend(self, grants: int) -> None:
        """Pay for this cycle's grants."""
        self._credit -= grants
        self._spent.append((self._time, grants))
