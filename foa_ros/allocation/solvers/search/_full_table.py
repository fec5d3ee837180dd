"""The search where a table of all triples is cheap: relax, round, rematch, and branch on what is left."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import count

import numpy as np

from foa_ros.allocation.solvers._greedy import complete
from foa_ros.allocation.solvers._objective import Objective
from foa_ros.allocation.solvers._work import Work
from foa_ros.allocation.solvers.relaxation._duals import Duals, anneal, error_duals
from foa_ros.allocation.solvers.relaxation._subproblem import (
    Subproblem,
    covers_equals,
    error_subproblem,
    service_subproblem,
)
from foa_ros.allocation.solvers.search._branch_and_bound import branch
from foa_ros.allocation.solvers.search._rematch import rematch
from foa_ros.allocation.solvers.search._rounding import dive, roundings
from foa_ros.core.geometry import Bools, Ints

_ROUNDS = 4  # of rematching after each rounding
_GOOD_ENOUGH = 5e-4  # gap to the bound, for each rounding tried: a gap that stays is the relaxation's own
_COLD_STEPS = 0.03  # the last temperature, in steps of a cost that moves in steps
_RESCALE = 10.0  # a gain by this factor calls for new duals
_NEARLY = 0.999  # of a step, so that rounding cannot hide a whole one

_Value = Callable[[], float]  # the best answer's cost in a subproblem


@dataclass(frozen=True)
class Effort:
    """How hard to try on each question."""

    roundings: int
    dives: int = 0
    looks: int = 0  # of branch and bound
    content: float = 0.0  # a relative gap in the error that is not worth branching for


def search_full_table(
    objective: Objective, pairs: Ints, rng: np.random.Generator, effort: Effort, work: Work
) -> tuple[Ints, float | None]:
    """Improve `pairs`. Return them, and a bound on the value if it is proven that none serves better."""
    search = _Search(objective, pairs, rng, effort, work)
    warm = search.rank.waiting <= objective.targets - objective.most_pairs
    serves_best = search.serve_most() & search.serve_priorities()
    if not search.served.any():
        return search.pairs, 0.0 if serves_best else None
    bound = search.least_sum() if objective.measure == "sum" else search.least_worst(warm)
    return search.pairs, bound if serves_best and covers_equals(objective, search.served) else None


class _Search:
    """The best answer so far, and the questions that improve it, in the order in which answers rank."""

    def __init__(
        self, objective: Objective, pairs: Ints, rng: np.random.Generator, effort: Effort, work: Work
    ) -> None:
        self.objective, self.rng, self.effort, self.work = objective, rng, effort, work
        if not objective.tabled:
            work.weighed(objective.entries)
        self.table = objective.table()
        self.pairs, self.rank = pairs, objective.rank(pairs)

    @property
    def served(self) -> Bools:
        return self.pairs[:, 0] >= 0

    @property
    def waiting(self) -> Bools:
        """Targets without a pair that could have one."""
        return self.objective.servable & ~self.served

    def serve_most(self) -> bool:
        """Serve as many targets as possible, and tell whether that is proven."""
        objective = self.objective
        servable = int(objective.servable.sum())
        hopeless, unavoidable = objective.targets - servable, max(0, servable - objective.most_pairs)
        if self.rank.waiting > hopeless + unavoidable:
            self._offer(rematch(objective, self.pairs, self.rng, 2, self.work))
        if self.rank.waiting > hopeless + unavoidable:
            self._offer(complete(objective, self.pairs))
        if self.rank.waiting == hopeless + unavoidable:
            return True
        subproblem = service_subproblem(objective, np.ones(objective.targets), servable + 1)
        return self._pursue_steps(subproblem, lambda: self.rank.waiting - hopeless)

    def serve_priorities(self) -> bool:
        """Let the targets of least priority be those that wait, and tell whether that is proven."""
        priorities = self.objective.priorities

        def in_order() -> bool:
            least_served = priorities[self.served].min(initial=np.inf)
            return bool(np.all(priorities[self.waiting] <= least_served))

        if not in_order():
            self._offer(rematch(self.objective, self.pairs, self.rng, 1, self.work))
        if in_order():
            return True
        subproblem = service_subproblem(self.objective, priorities, int(self.waiting.sum()))
        step = self.objective.priority_step
        return self._pursue_steps(subproblem, lambda: priorities[self.waiting].sum(), step, priorities.max())

    def least_sum(self) -> float:
        """Lower the sum of weights, and return a bound on it."""
        floor, start = float(self.objective.floors(self.pairs).sum()), self.rank
        if start.value <= floor * (1 + min(self.effort.content, _GOOD_ENOUGH) + 1e-12) or self.work.done:
            return floor
        subproblem = error_subproblem(self.objective, self.served, self.table)
        duals = error_duals(subproblem, self.objective.weights(self.pairs)[self.served], self.work)
        margin = 1e-10 * start.value
        optimal = self._pursue(subproblem, duals, lambda: self.rank.value, margin, smooth=True)
        if self.rank.value < start.value / _RESCALE or self.rank[:2] < start[:2]:
            return self.least_sum()  # the duals and the margin were made for another answer
        return self.rank.value if optimal else max(floor, duals.bound)

    def least_worst(self, warm: bool) -> float:
        """Lower the worst weight by bisection, then the sum under it, and return a bound on the worst."""
        # `low` is the least ceiling that has not failed, and `bound` the least that is not ruled out.
        bound = low = float(self.objective.floors(self.pairs).max())
        ceilings = self.table[self.table < self.rank.value]
        for step in count(0 if warm else 1):
            ceilings = ceilings[(ceilings >= low) & (ceilings < self.rank.value)]
            if not len(ceilings) or self.rank.value <= low * (1 + self.effort.content) or self.work.done:
                break
            # Now and then ask for the least gain, since a failure there ends the search.
            place = len(ceilings) // 2 if step % 4 else len(ceilings) - 1
            ceiling = float(np.partition(ceilings, place)[place])
            settled = self._reach(ceiling)
            if self.rank.value > ceiling:
                low = float(ceilings[ceilings > ceiling].min(initial=self.rank.value))
                bound = low if settled else bound
        rest = _Search(self.objective.capped(self.rank.value), self.pairs, self.rng, Effort(1), self.work)
        rest.least_sum()
        self.pairs = rest.pairs
        return bound

    def _reach(self, ceiling: float) -> bool:
        """Look for an answer that serves as well under `ceiling`. Tell whether one is found or ruled out."""
        capped = self.objective.capped(ceiling)
        self._offer(rematch(capped, self.pairs, self.rng, 2, self.work))
        if self.rank.value <= ceiling:
            return True
        over = np.where(self.table < np.inf, self.table > ceiling, np.inf)
        subproblem = replace(error_subproblem(self.objective, self.served, over), objective=capped)
        return self._pursue_steps(subproblem, lambda: self.rank.value > ceiling)

    def _pursue_steps(
        self, subproblem: Subproblem, value: _Value, step: float = 1.0, dearest: float = 1.0
    ) -> bool:
        """Relax and pursue a subproblem whose costs are multiples of `step`, up to `dearest`."""
        if self.work.done:
            return False
        for duals in anneal(subproblem.table, subproblem.capacities, dearest / 2, self.work):
            if duals.bound >= value() - _NEARLY * step:
                return True
            if duals.temperature < _COLD_STEPS * max(step, dearest / 1000) or self.work.done:
                break
        return self._pursue(subproblem, duals, value, _NEARLY * step)

    def _pursue(
        self, subproblem: Subproblem, duals: Duals, value: _Value, margin: float, smooth: bool = False
    ) -> bool:
        """Lower `value`, and tell whether no answer can gain `margin`. A `smooth` one may stop short."""

        def within(gap: float) -> bool:
            return value() - max(duals.bound, 0) <= max(margin, gap * value() * smooth)

        draws = roundings(subproblem, duals, self.rng)
        for attempt in range(1, self.effort.roundings + self.effort.dives + 1):
            if within(_GOOD_ENOUGH * attempt) or self.work.done:
                break
            diving = attempt > self.effort.roundings
            rounded = dive(subproblem, duals, self.rng, self.work) if diving else next(draws)
            self._offer(rounded)
            if not within(_GOOD_ENOUGH * attempt):
                self._offer(rematch(subproblem.objective, rounded, self.rng, _ROUNDS, self.work))
        if within(self.effort.content) or not self.effort.looks or self.work.done:
            return within(0)
        found, exhaustive = branch(subproblem, duals, value(), margin, self.effort.looks, self.work)
        if found is not None:
            self._offer(found)
        return exhaustive or within(0)

    def _offer(self, pairs: Ints) -> None:
        self.work.spend(100)
        if (rank := self.objective.rank(pairs)).beats(self.rank):
            self.pairs, self.rank = pairs, rank
