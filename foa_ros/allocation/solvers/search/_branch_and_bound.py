"""Branch and bound over the few columns of low reduced cost. Sets of columns are bits of an int."""

from bisect import bisect_left

import numpy as np

from foa_ros.allocation.solvers._work import Work
from foa_ros.allocation.solvers.relaxation._duals import Duals
from foa_ros.allocation.solvers.relaxation._subproblem import Subproblem
from foa_ros.core.geometry import Ints

_MOST_COLUMNS = 3000
_MOST_TARGETS = 200  # the depth of the recursion


def branch(
    subproblem: Subproblem, duals: Duals, incumbent: float, margin: float, looks: int, work: Work
) -> tuple[Ints | None, bool]:
    """Return the best answer found that costs less than `incumbent`, and whether the search was exhaustive.

    An answer must gain `margin` on the last to count as better. Each of the `looks` is at one target or
    sensor, and takes about half a microsecond.
    """
    if len(subproblem.targets) > _MOST_TARGETS:
        return None, False
    tree = _Tree(subproblem, duals, incumbent - margin, margin, looks, work)
    sensors = subproblem.objective.sensors
    dear = np.flatnonzero(duals.values[:sensors] > tree.limit / sensors / 10).tolist()
    tree.grow((1 << len(tree.columns)) - 1, 0.0, list(range(len(subproblem.targets))), dear, 0)
    work.spend(200 + len(tree.columns) + (looks - max(tree.looks, 0)) / 2)
    exhaustive = tree.looks > 0 and tree.limit <= tree.horizon
    return None if tree.best is None else subproblem.pairs(np.array(tree.best)), exhaustive


class _Tree:
    """The columns of least reduced cost, numbered from the least, and the best answer made of them so far."""

    def __init__(
        self, subproblem: Subproblem, duals: Duals, wanted: float, margin: float, looks: int, work: Work
    ) -> None:
        self.subproblem, self.bound, self.margin = subproblem, duals.bound, margin
        self.looks, self.work = looks, work
        self.limit = wanted - duals.bound  # on the reduced costs of an answer
        columns, reduced_costs = duals.columns(self.limit)
        order = np.argsort(reduced_costs, kind="stable")
        self.horizon = reduced_costs[order[_MOST_COLUMNS]] if len(order) > _MOST_COLUMNS else np.inf
        kept = order[:_MOST_COLUMNS]
        columns = columns[kept]
        self.columns, self.reduced_costs = columns.tolist(), reduced_costs[kept].tolist()
        self.of_target = _bit_sets(columns[:, :1], len(subproblem.targets))
        self.of_resource = _bit_sets(columns[:, 1:], len(subproblem.capacities))
        self.duals, self.left = duals.values.tolist(), subproblem.capacities.tolist()
        self.chosen: list[tuple[int, int, int]] = []
        self.best: list[tuple[int, int, int]] | None = None
        # `taken` counts the uses of each resource and target in a field of bits of its own.
        width = int(subproblem.capacities.max()).bit_length()
        self.units = [1 << width * place for place in range(len(self.left) + len(subproblem.targets))]
        self.reached: dict[int, float] = {}

    def grow(self, free: int, spent: float, targets: list[int], dear: list[int], taken: int) -> None:
        """Complete `chosen` in all ways from the columns `free`. `dear` sensors cost their dual if idle."""
        self.looks -= len(targets) + len(dear) + 10
        if self.work.done:
            self.looks = 0
        if not targets:
            self._record()
            return
        # Many orders lead to the same resources and targets, and only the cheapest needs to go on.
        if self.reached.get(taken, np.inf) <= spent + self.margin / 1000:
            return
        self.reached[taken] = spent
        free &= (1 << bisect_left(self.reduced_costs, self.limit - spent)) - 1
        least, options = self._assess(free, spent, targets, dear)
        while options and least < self.limit and self.looks > 0:
            index = (options & -options).bit_length() - 1
            options &= options - 1
            k, a, b = column = self.columns[index]
            self.chosen.append(column)
            self.left[a] -= 1
            self.left[b] -= 1
            barred = self.of_target[k]
            barred |= 0 if self.left[a] else self.of_resource[a]
            barred |= 0 if self.left[b] else self.of_resource[b]
            self.grow(
                free & ~barred,
                spent + self.reduced_costs[index],
                [other for other in targets if other != k],
                [sensor for sensor in dear if self.left[sensor]],
                taken + self.units[a] + self.units[b] + self.units[len(self.left) + k],
            )
            self.left[a] += 1
            self.left[b] += 1
            self.chosen.pop()

    def _assess(self, free: int, least: float, targets: list[int], dear: list[int]) -> tuple[float, int]:
        """Bound the reduced costs, and return the fewest columns of which any better answer has one."""
        fewest, count = 0, _MOST_COLUMNS + 1
        for target in targets:
            if not (options := free & self.of_target[target]):
                return np.inf, 0
            least += self.reduced_costs[(options & -options).bit_length() - 1]
            if options.bit_count() < count:
                fewest, count = options, options.bit_count()
        for sensor in dear:
            if not (options := free & self.of_resource[sensor]):
                least += self.duals[sensor] * self.left[sensor]
            elif least + self.duals[sensor] >= self.limit and options.bit_count() < count:
                fewest, count = options, options.bit_count()
        return least, fewest

    def _record(self) -> None:
        value = sum(self.subproblem.table.item(k, a, b) for k, a, b in self.chosen)
        if value - self.bound < self.limit:
            self.best, self.limit = list(self.chosen), value - self.margin - self.bound


def _bit_sets(members: Ints, count: int) -> list[int]:
    """Return, for each number below `count`, the set of the rows of `members` that hold it."""
    holds = np.zeros((count, len(members)), dtype=bool)
    holds[members, np.arange(len(members))[:, None]] = True
    return [int.from_bytes(row.tobytes(), "little") for row in np.packbits(holds, axis=1, bitorder="little")]
