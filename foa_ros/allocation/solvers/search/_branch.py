"""Branch and bound over the few choices that good prices leave open. Sets of choices are bits of an int."""

import time
from bisect import bisect_left

import numpy as np

from foa_ros.allocation.solvers.relaxation._duals import Prices
from foa_ros.allocation.solvers.relaxation._market import Market
from foa_ros.core.geometry import Ints

_MOST_CHOICES = 3000
_MOST_BUYERS = 200  # the depth of the recursion


def branch(
    market: Market, prices: Prices, wanted: float, margin: float, work: int, deadline: float
) -> tuple[Ints | None, bool]:
    """Return the best answer found that costs less than `wanted`, and whether the search was exhaustive.

    An answer must gain `margin` on the last to count as better. A unit of `work` is a look at one buyer
    or sensor, which takes about half a microsecond.
    """
    if len(market.buyers) > _MOST_BUYERS:
        return None, False
    tree = _Tree(market, prices, wanted, margin, work, deadline)
    sensors = market.objective.sensors
    dear = np.flatnonzero(prices.goods[:sensors] > tree.limit / sensors / 10).tolist()
    tree.grow((1 << len(tree.choices)) - 1, 0.0, list(range(len(market.buyers))), dear, 0)
    exhaustive = tree.work > 0 and tree.limit <= tree.horizon
    return None if tree.best is None else market.pairs(np.array(tree.best)), exhaustive


class _Tree:
    """The choices of least regret, numbered from the least, and the best answer made of them so far."""

    def __init__(
        self, market: Market, prices: Prices, wanted: float, margin: float, work: int, deadline: float
    ) -> None:
        self.market, self.bound, self.margin = market, prices.bound, margin
        self.work, self.deadline = work, deadline
        self.limit = wanted - prices.bound  # on the regrets of an answer
        choices, regrets = prices.choices(self.limit)
        order = np.argsort(regrets, kind="stable")
        self.horizon = regrets[order[_MOST_CHOICES]] if len(order) > _MOST_CHOICES else np.inf
        choices, self.regrets = choices[order[:_MOST_CHOICES]], regrets[order[:_MOST_CHOICES]].tolist()
        self.choices = choices.tolist()
        self.of_buyer = _bit_sets(choices[:, :1], len(market.buyers))
        self.of_good = _bit_sets(choices[:, 1:], len(market.supply))
        self.prices, self.stock = prices.goods.tolist(), market.supply.tolist()
        self.chosen: list[tuple[int, int, int]] = []
        self.best: list[tuple[int, int, int]] | None = None
        self.reached: dict[tuple[int, ...], float] = {}

    def grow(self, free: int, spent: float, buyers: list[int], dear: list[int], taken: int) -> None:
        """Try all ways to complete `chosen` with the choices `free`. `dear` sensors cost if left unsold."""
        self.work -= len(buyers) + len(dear) + 10
        if time.perf_counter() > self.deadline:
            self.work = 0
        if not buyers:
            self._record()
            return
        # Many orders lead to the same goods and buyers, and only the cheapest needs to go on.
        state = taken, *self.stock[self.market.objective.sensors :]
        if self.reached.get(state, np.inf) <= spent + self.margin / 1000:
            return
        self.reached[state] = spent
        free &= (1 << bisect_left(self.regrets, self.limit - spent)) - 1
        least, options = self._assess(free, spent, buyers, dear)
        while options and least < self.limit and self.work > 0:
            index = (options & -options).bit_length() - 1
            options &= options - 1
            k, a, b = choice = self.choices[index]
            self.chosen.append(choice)
            self.stock[a] -= 1
            self.stock[b] -= 1
            barred = self.of_buyer[k] | (0 if self.stock[a] else self.of_good[a] | self.of_good[b])
            self.grow(
                free & ~barred,
                spent + self.regrets[index],
                [other for other in buyers if other != k],
                [sensor for sensor in dear if self.stock[sensor]],
                taken | 1 << a | 1 << b | 1 << len(self.stock) + k,
            )
            self.stock[a] += 1
            self.stock[b] += 1
            self.chosen.pop()

    def _assess(self, free: int, least: float, buyers: list[int], dear: list[int]) -> tuple[float, int]:
        """Return a bound on the regrets, and the fewest choices of which any better answer makes one."""
        fewest, count = 0, _MOST_CHOICES + 1
        for buyer in buyers:
            if not (options := free & self.of_buyer[buyer]):
                return np.inf, 0
            least += self.regrets[(options & -options).bit_length() - 1]
            if options.bit_count() < count:
                fewest, count = options, options.bit_count()
        for sensor in dear:
            if not (options := free & self.of_good[sensor]):
                least += self.prices[sensor]
            elif least + self.prices[sensor] >= self.limit and options.bit_count() < count:
                fewest, count = options, options.bit_count()
        return least, fewest

    def _record(self) -> None:
        value = sum(self.market.table.item(k, a, b) for k, a, b in self.chosen)
        if value - self.bound < self.limit:
            self.best, self.limit = list(self.chosen), value - self.margin - self.bound


def _bit_sets(members: Ints, count: int) -> list[int]:
    """Return, for each number below `count`, the set of the rows of `members` that hold it."""
    holds = np.zeros((count, len(members)), dtype=bool)
    holds[members, np.arange(len(members))[:, None]] = True
    return [int.from_bytes(row.tobytes(), "little") for row in np.packbits(holds, axis=1, bitorder="little")]
