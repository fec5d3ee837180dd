"""A problem as the algorithms see it: one weight for each triple, and one order of answers."""

import math
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from foa_ros.allocation.costs import GeometricCost
from foa_ros.allocation.problem import Guarantee, Problem, Solution, no_pairs
from foa_ros.core.errors import InputError
from foa_ros.core.geometry import Bools, Floats, Ints

TABLE_SIZE = 2**20  # entries up to which a table of all weights is cheap: 64 targets with 128 sensors
MAX_PAIRED = 2000  # sensors of which all pairs are weighed at once
HUGE = 1e100  # a greater cost stands for infinity, and would overflow in sums and penalties
TIE = 1e-12  # relative; a gain this small is rounding

_EVEN = 0.1  # what the weights themselves count for beside their excess


class Rank(NamedTuple):
    """How good an answer is. Tuples compare field by field, and less is better."""

    waiting: int  # targets without a pair
    waiting_priority: float
    value: float  # the sum or the worst of the other targets' weights

    def beats(self, other: "Rank") -> bool:
        """Tell whether this is better by more than rounding, so that a tie never changes a pair."""
        return self < other._replace(value=other.value * (1 - TIE))


class Objective:
    """Weighs triples: priority times cost, and infinity where the pair is blind or over the threshold.

    A sensor of capacity 0 counts as one that sees nothing, and none has room for more targets than it sees.
    """

    def __init__(self, problem: Problem, threshold: float = math.inf, measure: str = "sum") -> None:
        self.problem = problem
        self.threshold = min(threshold, HUGE)
        self.measure = measure
        self.targets, self.sensors = len(problem.targets), len(problem.sensors)
        self.priorities = np.ones(self.targets) if problem.priorities is None else problem.priorities
        self.visible = None if problem.visible is None or problem.visible.all() else problem.visible
        self.capacities = np.ones(self.sensors, dtype=np.intp)
        places, largest = self.sensors, 1
        if problem.capacities is not None and (problem.capacities != 1).any():
            if not problem.capacities.all():
                sight = np.ones((self.targets, self.sensors), bool) if self.visible is None else self.visible
                self.visible = sight & (problem.capacities > 0)
            seen = self.targets if self.visible is None else self.visible.sum(axis=0)
            self.capacities = np.maximum(np.minimum(problem.capacities, seen), 1)
            places, largest = int(self.capacities.sum()), int(self.capacities.max())
        self.shared = largest > 1  # whether any sensor can serve several targets
        self.most_pairs = max(0, min(self.targets, places // 2, places - largest))
        self._ceiling = math.inf
        self._table: Floats | None = None

    @property
    def entries(self) -> int:
        """The size of a table of all weights."""
        return self.targets * self.sensors**2

    @property
    def tabled(self) -> bool:
        return self._table is not None

    @property
    def triples(self) -> int:
        return self.targets * self.sensors * (self.sensors - 1) // 2

    @cached_property
    def cheapest(self) -> Floats:
        """The (T,) least weight of each target, from the table."""
        return self.table().min(axis=(1, 2))

    @cached_property
    def servable(self) -> Bools:
        """Which targets have any pair that is not blind."""
        return self.cheapest < np.inf

    @cached_property
    def priority_step(self) -> float:
        """Two sums of priorities are equal, or differ by this much at least."""
        millionths = np.round(self.priorities * 1e6)
        if np.allclose(millionths, self.priorities * 1e6, rtol=1e-13, atol=0):
            return float(np.gcd.reduce(millionths.astype(np.int64))) / 1e6
        return 1e-9  # the rounding in `rank`

    def floors(self, pairs: Ints) -> Floats:
        """Return the least weights that as many targets as `pairs` serve could have, if none competed."""
        return np.sort(self.cheapest)[: np.count_nonzero(pairs[:, 0] >= 0)]

    def refuse_past(self, limit: int, what: str, cure: str = "use search") -> None:
        """Raise InputError if the problem has more than `limit` triples, or too many pairs to list."""
        if self.sensors > MAX_PAIRED:
            raise InputError(f"{what} has a limit of {MAX_PAIRED:,} sensors, not {self.sensors:,}; {cure}")
        if self.triples > limit:
            raise InputError(
                f"{what} has a limit of {limit:,} triples of two sensors and a target, and {self.sensors:,} "
                f"sensors with {self.targets:,} targets make {self.triples:,}; {cure}"
            )

    def cost_is(self, name: str) -> bool:
        """Tell whether the cost is the geometric one of that name."""
        return isinstance(self.problem.cost, GeometricCost) and self.problem.cost.name == name

    def weigh(self, a: Ints, b: Ints, k: Ints) -> Floats:
        """Return the weights of sensors `a` and `b` on targets `k`. The index arrays broadcast."""
        if self._table is not None:
            return self._table[k, a, b]
        cost = np.asarray(self.problem.cost(a, b, k), dtype=float)
        if (cost < 0).any():
            raise InputError("the cost function returned a negative number; add a constant to it")
        usable = (cost <= self.threshold) & (a != b)  # NaN compares false, so it counts as blind
        if self.visible is not None:
            usable = usable & self.visible[k, a] & self.visible[k, b]
        if self.problem.priorities is not None:
            cost = cost * self.priorities[k]
        if self._ceiling < math.inf:
            usable = usable & (cost <= self._ceiling)
        weights = np.where(usable, cost, np.inf)
        shape = np.broadcast(a, b, k).shape
        return weights if weights.shape == shape else np.broadcast_to(weights, shape).copy()

    def table(self) -> Floats:
        """Return all weights as (T, S, S), and answer from that table from now on."""
        if self._table is None:
            sensors, table = np.arange(self.sensors), np.empty((self.targets, self.sensors, self.sensors))
            step = max(1, 2**13 // self.sensors**2)  # temporaries that fit the cache
            for start in range(0, self.targets, step):
                targets = np.arange(start, min(start + step, self.targets))
                table[start : start + step] = self.weigh(sensors[:, None], sensors, targets[:, None, None])
            self._table = table
        return self._table

    def sheet(self, target: int) -> Floats:
        """Return one target's (S, S) weights."""
        if self._table is not None:
            return self._table[target]
        sensors = np.arange(self.sensors)
        return self.weigh(sensors[:, None], sensors, np.array([[target]]))

    def unshared(self) -> "Objective":
        """Return the objective in which each sensor serves one target at most, as in the paper."""
        if not self.shared:
            return self
        problem = replace(self.problem, visible=self.visible, capacities=None)
        return Objective(problem, self.threshold, self.measure)

    def capped(self, ceiling: float) -> "Objective":
        """Return the objective that sums weights, and for which a weight over `ceiling` is blind."""
        capped = Objective(self.problem, self.threshold)
        capped._ceiling = ceiling
        if self._table is not None:
            capped._table = np.where(self._table <= ceiling, self._table, np.inf)
        return capped

    def steepened(self, worst: float, power: float) -> "Objective":
        """Return the objective that sums (weight / worst) ** power, in which the worst weights dominate."""

        def cost(a: Ints, b: Ints, k: Ints) -> Floats:
            shares = self.weigh(a, b, k) / worst
            steep = np.clip(shares, 1e-6 ** (1 / power), 1e4 ** (1 / power)) ** power
            return (steep + 1e-6 * shares) / self.priorities[k]

        return Objective(replace(self.problem, cost=cost))

    def exceeding(self, goal: float, worst: float) -> "Objective":
        """Return the objective that sums the squared excess over `goal`, and is blind over `worst`."""

        def cost(a: Ints, b: Ints, k: Ints) -> Floats:
            weights = self.weigh(a, b, k)
            excess = np.maximum(weights - goal, 0) / (worst - goal)
            terms = excess * excess + weights * (_EVEN / worst)
            return np.where(weights <= worst, terms, np.inf) / self.priorities[k]

        return Objective(replace(self.problem, cost=cost))

    def part(self, targets: Ints, sensors: Ints, capacities: Ints) -> "Objective":
        """Return the sum over some targets and sensors, which it numbers from 0 in the order given."""
        whole = self.problem
        problem = Problem(
            whole.sensors[sensors],
            whole.targets[targets],
            lambda a, b, k: whole.cost(sensors[a], sensors[b], targets[k]),
            None if self.visible is None else self.visible[np.ix_(targets, sensors)],
            None if whole.priorities is None else whole.priorities[targets],
            capacities if self.shared else None,
        )
        part = Objective(problem, self.threshold)
        part._ceiling = self._ceiling
        return part

    def weights(self, pairs: Ints) -> Floats:
        """Return the (T,) weights of an answer; infinite for a target that is unassigned or blind."""
        if self._table is not None:  # -1, -1 is on the diagonal, which is blind
            return self._table[np.arange(self.targets), pairs[:, 0], pairs[:, 1]]
        weights = np.full(self.targets, np.inf)
        (served,) = (pairs[:, 0] >= 0).nonzero()
        if len(served):
            weights[served] = self.weigh(pairs[served, 0], pairs[served, 1], served)
        return weights

    def sighted(self, pairs: Ints) -> Ints:
        """Return `pairs` without the blind ones."""
        return np.where(np.isfinite(self.weights(pairs))[:, None], pairs, -1)

    def room(self, pairs: Ints) -> Ints:
        """Return how many more targets each of the (S,) sensors can serve beside those of `pairs`."""
        return self.capacities - np.bincount(pairs.ravel() + 1, minlength=self.sensors + 1)[1:]

    def rank(self, pairs: Ints) -> Rank:
        """Return how good an answer is."""
        weights = self.weights(pairs)
        served = np.isfinite(weights)
        waiting = self.priorities[~served]
        return Rank(len(waiting), round(math.fsum(waiting), 9), self._value(weights[served]))

    def _value(self, weights: Floats) -> float:
        return float(weights.sum() if self.measure == "sum" else weights.max(initial=0))

    def adopt(self, pairs: Ints | None) -> Ints:
        """Return those of an earlier answer's pairs that still fit this problem and its capacities."""
        if pairs is None or pairs.shape != (self.targets, 2):
            return no_pairs(self.targets)
        valid = [0 <= min(a, b) < max(a, b) < self.sensors for a, b in pairs.tolist()]
        pairs = np.where(np.array(valid, dtype=bool)[:, None], pairs, -1)
        room = self.room(pairs)
        if room.min(initial=0) < 0:
            pairs[(room[pairs] < 0).any(axis=1)] = -1
        return pairs

    def solution(
        self, algorithm: str, pairs: Ints, bound: float | None = None, factor: float | None = None
    ) -> Solution:
        """Wrap up an answer, without its blind pairs.

        Give a lower `bound` on the value only if no answer serves better: it becomes the guarantee, unless
        `factor` is the one to state.
        """
        weights = self.weights(pairs)
        served = np.isfinite(weights)
        if bound is not None:
            value = self._value(weights[served])
            bound = value if bound >= value * (1 - 1e-9) else bound
            factor = factor or (1.0 if bound == value else round(value / bound, 9) if bound > 0 else None)
        return Solution(
            algorithm,
            np.where(served[:, None], np.sort(pairs, axis=1), -1),
            np.where(served, weights / self.priorities, 0.0),
            None if factor is None else Guarantee(factor, self.measure),
            bound,
        )


def spare_sensors(pairs: Ints, sensors: int) -> Ints:
    """Return the sensors that are in none of `pairs`."""
    spare = np.ones(sensors + 1, dtype=bool)  # the last entry takes the -1 of unassigned targets
    spare[pairs] = False
    return spare[:-1].nonzero()[0]
