"""Run an algorithm by name, and bound how far any answer is from the optimum."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from foa_ros.allocation.problem import Problem, Solution, no_pairs
from foa_ros.allocation.solvers import _exact
from foa_ros.allocation.solvers._greedy import greedy, static
from foa_ros.allocation.solvers._objective import Objective
from foa_ros.allocation.solvers._work import Work, units_for
from foa_ros.allocation.solvers.anytime._advance import advance
from foa_ros.allocation.solvers.paper._circle import circle
from foa_ros.allocation.solvers.paper._line import line
from foa_ros.allocation.solvers.paper._line_ptas import line_ptas
from foa_ros.allocation.solvers.paper._packing import packing
from foa_ros.allocation.solvers.search._search import WARM_TABLE_SIZE, search
from foa_ros.core.errors import InputError, suggest
from foa_ros.scenario.settings.allocation import AllocationSettings

_OPTIONS = ("algorithm", "objective", "threshold", "epsilon", "depth", "time_limit", "capacity", "budget")
_OVER_TIME = ("schedule", "turns", "nearest")  # algorithms of the allocator, which remembers earlier cycles


def default_cost(algorithm: str) -> str:
    """Return the name of the geometric cost that `algorithm` was made for."""
    return {"line": "stereo", "line_ptas": "stereo", "circle": "gdop"}.get(algorithm, "triangulation")


def solve(
    problem: Problem,
    settings: AllocationSettings | None = None,
    previous: Solution | None = None,
    **options: Any,
) -> Solution:
    """Give pairs of sensors to targets with `settings.algorithm`; `auto` runs `search`.

    `options` override single settings: algorithm, objective, threshold, epsilon, depth, time_limit and
    capacity. The cost is `problem.cost`, whatever `settings.cost` says, and `settings.capacity` counts only
    if the problem has no capacities. Only `search` and `exact` use capacities above 1; the others then have
    no guarantee. `previous` is the last cycle's answer for the same sensors and targets: `search` and
    `exact` start from it, `circle` and `static` keep its pairs.
    Raises InputError, with the cure, if the layout does not fit the algorithm or is past its size limit,
    and for what takes many cycles: a budget, `schedule`, `turns` and `nearest`.
    """
    settings = _settings(settings, options)
    check_one_cycle(settings)
    return run(_objective(problem, settings), settings, previous, Work(seconds=settings.time_limit))


def run(
    objective: Objective, settings: AllocationSettings, previous: Solution | None, work: Work
) -> Solution:
    """Answer with `settings.algorithm`. Only `search`, `exact` and `local_packing` keep to `work`."""
    algorithm = "search" if settings.algorithm == "auto" else settings.algorithm
    single = objective.unshared()
    algorithms = {
        "search": lambda: _search(objective, previous, work),
        "exact": lambda: _exact.exact(objective, previous, work),
        "line": lambda: line(single),
        "line_ptas": lambda: line_ptas(single, settings.epsilon),
        "circle": lambda: circle(single, previous),
        "greedy_packing": lambda: packing(single, 0, work),
        "local_packing": lambda: packing(single, settings.depth, work),
        "static": lambda: static(single, previous),
        "greedy": lambda: greedy(single),
    }
    if algorithm not in algorithms:
        raise InputError(f"'{algorithm}' chooses no pairs; use one of: auto, {', '.join(algorithms)}")
    if not objective.most_pairs:
        return objective.solution(algorithm, no_pairs(objective.targets), bound=0.0)
    solution = algorithms[algorithm]()
    if objective.shared and algorithm not in ("search", "exact"):
        # The paper's proofs compare with answers that use each sensor once, and sharing can beat those.
        return replace(solution, guarantee=None, lower_bound=None)
    return solution


def _search(objective: Objective, previous: Solution | None, work: Work) -> Solution:
    """Give a warm start that is too large for a table one cycle's work, and any other what it takes."""
    if previous is not None and objective.entries > WARM_TABLE_SIZE:
        kept = objective.sighted(objective.adopt(previous.pairs))
        if 2 * np.sum(kept[:, 0] >= 0) > objective.most_pairs or previous.progress is not None:
            work.left = units_for() * max(1, objective.targets / 100)
            return advance(objective, previous, work, thrifty=False)
    return search(objective, previous, work)


def lower_bound(
    problem: Problem, solution: Solution, settings: AllocationSettings | None = None, **options: Any
) -> float:
    """Return a value that no answer can undercut while it serves as many targets, with as much priority.

    The value is the objective of `settings`: the sum or the worst of priority times cost. The bound is that
    of the linear relaxation, or a weaker one if `settings.time_limit` runs out first.
    """
    settings = _settings(settings, options)
    objective = _objective(problem, settings)
    pairs = objective.sighted(objective.adopt(solution.pairs))
    if not (pairs >= 0).any():
        return 0.0
    return _exact.lower_bound(objective, pairs, Work(seconds=settings.time_limit))


def check_one_cycle(settings: AllocationSettings) -> None:
    """Raise InputError, with the cure, for settings that a single assignment cannot follow."""
    elsewhere = "or run many cycles with foa simulate or an Allocator"
    if settings.algorithm in _OVER_TIME:
        raise InputError(
            f"{settings.algorithm} shares the sensors out over time, and makes no single assignment; "
            f"use search, {elsewhere}"
        )
    if settings.budget < math.inf:
        raise InputError(
            f"a budget is spent over time, and not in a single assignment; lift it with the value inf, "
            f"{elsewhere}"
        )


def _objective(problem: Problem, settings: AllocationSettings) -> Objective:
    if problem.capacities is None and settings.capacity:
        problem = replace(problem, capacities=np.full(len(problem.sensors), settings.capacity))
    return Objective(problem, settings.threshold, settings.objective)


def _settings(settings: AllocationSettings | None, options: dict[str, Any]) -> AllocationSettings:
    for name in options:
        if name not in _OPTIONS:
            cure = "give the cost to Problem" if name == "cost" else suggest(name, _OPTIONS)
            raise InputError(f"'{name}' is not an option; {cure}")
    if settings is None:
        return AllocationSettings(**options)
    return replace(settings, **options) if options else settings
