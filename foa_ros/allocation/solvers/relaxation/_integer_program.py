"""The problem as an integer program with one variable for each triple, of which only a few are written down.

Column generation solves the linear relaxation. Its dual variables bound every answer from below, and a
triple's reduced cost adds to that bound, so the triples that could be in a better answer are few.
"""

import math
from dataclasses import dataclass

import numpy as np
import scipy.optimize
from scipy.optimize import Bounds, LinearConstraint, linprog
from scipy.sparse import csc_matrix

from foa_ros.allocation.problem import no_pairs
from foa_ros.allocation.solvers._objective import Objective
from foa_ros.allocation.solvers._work import Work
from foa_ros.allocation.solvers.relaxation._duals import error_duals
from foa_ros.allocation.solvers.relaxation._subproblem import error_subproblem
from foa_ros.core.geometry import Floats, Ints

CAN_BRANCH = hasattr(scipy.optimize, "milp")  # from SciPy 1.9; Ubuntu 22.04 has 1.8

_TOLERANCE = 1e-7  # relative; a gap this small counts as closed
_ENTERING = 10  # triples of each target in one round of pricing
_FIRST_TRIPLES = 15  # for each target, in the first integer program
_GROWTH = 3
_MOST_TRIPLES = 40_000  # HiGHS does not look at the clock while it sets up a larger program
_BRIEF_NODES = 1
_UNIT = 1e3  # of the mean term, since HiGHS has absolute tolerances


@dataclass(frozen=True, eq=False)
class Relaxation:
    """Any answer's value is at least `bound` plus its triples' reduced costs: term + sensors - target."""

    bound: float
    sensor_duals: Floats  # (S,)
    target_duals: Floats  # (T,) with those of the count and the priority


@dataclass(frozen=True, eq=False)
class Program:
    """Minimize a sum of terms, one for each triple, while serving `count` targets and `priority` at least."""

    objective: Objective
    count: int = 0
    priority: float = 0.0
    rewards: Floats | None = None  # (T,) if given, a triple's term is minus this, and else its weight
    step: float = 0.0  # values differ by this much at least

    def value(self, pairs: Ints) -> float:
        """Return the sum of an answer's terms."""
        return float(self._terms(_triples(pairs)).sum())

    def closed(self, pairs: Ints, bound: float) -> bool:
        """Tell whether `bound` proves that `pairs` are optimal."""
        return bound >= self._to_beat(pairs)

    def relax(self, pairs: Ints, work: Work) -> Relaxation:
        """Solve the relaxation, starting from a feasible answer. The bound holds even if time runs out."""
        duals = self._first_duals(pairs, work)
        triples, best, reached = _triples(pairs), None, math.inf
        if duals.any():  # duals that time cut short can be worse than none
            best = self._price(np.zeros_like(duals), work)[0]
        while True:
            relaxation, entering = self._price(duals, work)
            if best is None or relaxation.bound > best.bound:
                best = relaxation
            known, triples = len(triples), np.unique(np.concatenate([triples, entering]), axis=0)
            nothing_enters = known == len(triples) and reached < math.inf
            solved = nothing_enters or best.bound + _TOLERANCE * abs(best.bound) >= reached
            if solved or not len(triples) or self.closed(pairs, best.bound) or work.done:
                return best
            unit = self._unit(pairs)
            options = {"presolve": False, "time_limit": max(work.seconds, 1e-3)}
            result = linprog(
                self._terms(triples) * unit, *self._rows(triples), method="highs", options=options
            )
            if not result.success:
                return best
            duals, reached = np.maximum(-result.ineqlin.marginals, 0) / unit, result.fun / unit

    def optimize(self, pairs: Ints, work: Work, brief: bool = False) -> tuple[Ints, float]:
        """Return the best answer that is found from the feasible `pairs`, and a lower bound on any.

        A `brief` search has a fixed amount of work, so that it ends early and still repeats exactly.
        Where SciPy cannot branch, the answer stays `pairs`, with the bound of the relaxation.
        """
        relaxation = self.relax(pairs, work)
        bound, size = relaxation.bound, _FIRST_TRIPLES * self.objective.targets
        most, nodes = (size, _BRIEF_NODES) if brief else (_MOST_TRIPLES, None)
        while CAN_BRANCH and not self.closed(pairs, bound) and not work.done:
            triples, beyond = self._promising(relaxation, self._to_beat(pairs), size)
            pairs, within = self._branch(
                np.unique(np.concatenate([triples, _triples(pairs)]), axis=0), pairs, work, nodes
            )
            bound = max(bound, min(within, beyond))
            if size >= most or len(triples) < size:
                break
            size = min(size * _GROWTH, most)
        return pairs, bound

    def _to_beat(self, pairs: Ints) -> float:
        value = self.value(pairs)
        return value - max(self.step * (1 - 1e-3), _TOLERANCE * abs(value))

    def _unit(self, pairs: Ints) -> float:
        return _UNIT * self.count / (self.value(pairs) or 1.0) if self.rewards is None else 1.0

    def _terms(self, triples: Ints) -> Floats:
        k, a, b = triples.T
        return self.objective.weigh(a, b, k) if self.rewards is None else -self.rewards[k]

    def _with_duals(self, target: int, sensor_duals: Floats) -> Floats:
        """Return the (S, S) terms of one target with the duals of their sensors."""
        terms = self.objective.sheet(target)
        if self.rewards is not None:
            terms = np.where(terms < np.inf, -self.rewards[target], np.inf)
        return terms + sensor_duals[:, None] + sensor_duals

    def _rows(self, triples: Ints) -> tuple[csc_matrix, Floats]:
        """Return A and b of A x ≤ b: a row for each target, each sensor, the count and the priority."""
        targets, sensors = self.objective.targets, self.objective.sensors
        last, ones = targets + sensors, np.ones(len(triples))
        rows = np.column_stack([triples + np.array([0, targets, targets]), last * ones, (last + 1) * ones])
        entries = np.column_stack([ones, ones, ones, -ones, -self.objective.priorities[triples[:, 0]]])
        starts = 5 * np.arange(len(ones) + 1, dtype=np.int32)  # SciPy 1.11's HiGHS takes no other type
        matrix = csc_matrix((entries.ravel(), rows.ravel().astype(np.int32), starts), (last + 2, len(ones)))
        return matrix, np.r_[np.ones(targets), self.objective.capacities, -self.count, -self.priority]

    def _first_duals(self, pairs: Ints, work: Work) -> Floats:
        """Return duals near the optimal ones where they come cheap, which saves most rounds of pricing."""
        objective, served = self.objective, pairs[:, 0] >= 0
        duals = np.zeros(objective.targets + objective.sensors + 2)
        if self.rewards is None and objective.tabled and self.value(pairs):
            subproblem = error_subproblem(objective, served, objective.table())
            annealed = error_duals(subproblem, objective.weights(pairs)[served], work)
            duals[objective.targets : -2] = annealed.values[: objective.sensors]
        return duals

    def _price(self, duals: Floats, work: Work) -> tuple[Relaxation, Ints]:
        """Return the Lagrangian bound of `duals`, and each target's cheapest triples under them."""
        objective = self.objective
        sensor_duals, per_priority = duals[objective.targets : -2], duals[-1]
        least = np.zeros(objective.targets) if self.rewards is None else -self.rewards
        entering = [np.empty((0, 3), dtype=np.intp)]
        for target in range(objective.targets):
            if not objective.tabled and work.done:
                break  # the other targets keep the least that any term can be
            terms = self._with_duals(target, sensor_duals).ravel()
            cheapest = np.argpartition(terms, min(2 * _ENTERING, len(terms) - 1))[: 2 * _ENTERING]
            cheapest = cheapest[terms[cheapest] < np.inf]
            least[target] = terms[cheapest].min(initial=np.inf)
            pair = np.sort(np.divmod(cheapest, objective.sensors), axis=0)
            entering.append(np.column_stack([np.full(len(cheapest), target), *pair]))
        # The best dual of the count is what the last of the `count` cheapest targets costs.
        net = least - per_priority * objective.priorities
        per_target = max(0.0, np.sort(net)[self.count - 1]) if self.count else 0.0
        gains = np.minimum(net - per_target, 0)
        rent = (sensor_duals * objective.capacities).sum()
        bound = gains.sum() + per_target * self.count + per_priority * self.priority - rent
        target_duals = per_target + per_priority * objective.priorities + gains
        return Relaxation(float(bound), sensor_duals, target_duals), np.concatenate(entering)

    def _promising(self, relaxation: Relaxation, to_beat: float, size: int) -> tuple[Ints, float]:
        """Return up to `size` triples that could beat a value, and a bound on answers that have another."""
        triples, bounds = [], []
        for target, dual in enumerate(relaxation.target_duals):
            with_it = relaxation.bound + self._with_duals(target, relaxation.sensor_duals) - dual
            a, b = np.nonzero(np.triu(with_it < to_beat))
            best = np.argsort(with_it[a, b], kind="stable")[: size + 1]
            triples.append(np.column_stack([np.full(len(best), target), a[best], b[best]]))
            bounds.append(with_it[a[best], b[best]])
        bound = np.concatenate(bounds)
        order = np.argsort(bound, kind="stable")
        beyond = float(bound[order[size]]) if len(bound) > size else to_beat
        return np.concatenate(triples)[order[:size]], beyond

    def _branch(self, triples: Ints, pairs: Ints, work: Work, nodes: int | None) -> tuple[Ints, float]:
        """Return the best answer of `triples`, which include `pairs`, and a bound on all of their answers."""
        objective, unit = self.objective, self._unit(pairs)
        matrix, upper = self._rows(triples)
        lower = np.full(len(upper), -np.inf)  # equalities, where they are implied, make branching sharper
        lower[: objective.targets] = self.count == objective.targets
        lower[objective.targets : -2] = objective.capacities * (2 * self.count == objective.capacities.sum())
        result = scipy.optimize.milp(
            self._terms(triples) * unit,
            constraints=LinearConstraint(matrix, lower, upper),
            integrality=np.ones(len(triples)),
            bounds=Bounds(0, 1),
            options={
                "presolve": False,
                "node_limit": nodes,
                "time_limit": max(work.seconds, 1e-3),
                "mip_rel_gap": _TOLERANCE / 10,
            },
        )
        if result.x is None:
            return pairs, -math.inf
        found, chosen = no_pairs(objective.targets), triples[result.x > 0.5]
        found[chosen[:, 0]] = chosen[:, 1:]
        return found if self.value(found) < self.value(pairs) else pairs, result.mip_dual_bound / unit


def _triples(pairs: Ints) -> Ints:
    """Return an answer as (n, 3) rows of target, lower sensor and higher sensor."""
    served = np.flatnonzero(pairs[:, 0] >= 0)
    return np.column_stack([served, np.sort(pairs[served], axis=1)])
