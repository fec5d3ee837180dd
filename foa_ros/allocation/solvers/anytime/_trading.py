"""`local_packing` for a site whose trades take many cycles to try."""

from dataclasses import replace

from foa_ros.allocation.problem import Solution
from foa_ros.allocation.solvers._objective import Objective
from foa_ros.allocation.solvers._work import Work
from foa_ros.allocation.solvers.paper._packing import trade_up
from foa_ros.allocation.solvers.search._neighbourhoods import sweep
from foa_ros.allocation.solvers.search._search import generator
from foa_ros.core.geometry import Ints

_REGION = 14  # neighbouring pairs among which trades are sought


def trade_in_regions(
    objective: Objective, pairs: Ints, previous: Solution, depth: int, work: Work
) -> Solution:
    """Trade within other regions in each cycle: from the greedy `pairs`, or the last if they serve more."""

    def trade(part: Objective, start: Ints) -> Ints:
        return trade_up(part, start, depth, work)[0] if start.min() < 0 else start

    cycles = previous.progress if isinstance(previous.progress, int) else 0
    kept = objective.sighted(objective.adopt(previous.pairs))
    if objective.rank(kept).waiting < objective.rank(pairs).waiting:
        pairs = kept
    pairs = sweep(
        objective, pairs, objective.problem.targets, _REGION, trade, generator(objective, cycles), work
    )
    return replace(objective.solution("local_packing", pairs), progress=cycles + 1)
