"""One cycle of any algorithm. What would outlast the cycle is spread over several."""

import math
from dataclasses import replace

from foa_ros.allocation.problem import Problem, Solution, no_pairs
from foa_ros.allocation.solvers._greedy import complete, greedy
from foa_ros.allocation.solvers._objective import Objective
from foa_ros.allocation.solvers._solve import run
from foa_ros.allocation.solvers._work import Work, units_for
from foa_ros.allocation.solvers.anytime._advance import advance
from foa_ros.allocation.solvers.anytime._trading import trade_in_regions
from foa_ros.allocation.solvers.paper._line_ptas import line_ptas
from foa_ros.allocation.solvers.search._neighbourhoods import take_nearby
from foa_ros.allocation.solvers.search._search import generator
from foa_ros.scenario.settings.allocation import AllocationSettings

_TABLE_SIZE = 2**16  # entries that a cycle weighs in full: 25 targets with 50 sensors
_PROVABLE = 40  # targets, past which `exact` runs as `search`


def solve_cycle(
    problem: Problem, settings: AllocationSettings, previous: Solution, period: float, seconds: float
) -> Solution:
    """Do what `solve` does, in the counted work that fits a cycle of `period` seconds, and in `seconds`.

    The threshold and the capacity of `settings` have to be in the problem already.
    """
    objective, work = Objective(problem, measure=settings.objective), Work(units_for(period), seconds)
    algorithm = settings.algorithm
    if not objective.most_pairs:
        return objective.solution(algorithm, no_pairs(objective.targets))
    if takes_cycles(settings, objective.targets, objective.sensors):
        return advance(objective, previous, work)
    if algorithm == "line_ptas":
        return line_ptas(objective, settings.epsilon, previous, work)
    if (
        algorithm in ("greedy", "static", "greedy_packing", "local_packing")
        and objective.entries > _TABLE_SIZE
    ):
        return _greedily(objective, settings, previous, work)
    if not _searches(settings, objective.targets):
        work.left = math.inf
    elif algorithm != "search":
        settings = replace(settings, algorithm="search")
    return run(objective, settings, previous, work)


def takes_cycles(settings: AllocationSettings, targets: int, sensors: int) -> bool:
    """Tell whether `solve_cycle` spreads its search over cycles. It then needs the same targets in each."""
    return _searches(settings, targets) and targets * sensors**2 > _TABLE_SIZE


def _searches(settings: AllocationSettings, targets: int) -> bool:
    return settings.algorithm == "search" or (settings.algorithm == "exact" and targets > _PROVABLE)


def _greedily(objective: Objective, settings: AllocationSettings, previous: Solution, work: Work) -> Solution:
    """Run a greedy algorithm whole, unless the clock stops it. The rest then take sensors nearby."""
    algorithm, held = settings.algorithm, None
    if algorithm == "greedy":
        pairs = greedy(objective, work).pairs
    elif algorithm == "static":
        pairs = held = complete(objective, objective.adopt(previous.pairs), work=work)
    else:
        pairs = complete(objective, no_pairs(objective.targets), work=work)
    if work.seconds < 0:
        pairs = take_nearby(objective, pairs, generator(objective), Work())
    if algorithm == "local_packing":
        return trade_in_regions(objective, pairs, previous, settings.depth, work)
    return replace(objective.solution(algorithm, pairs), held=held)
