"""`search`: close to the least error for any layout and cost, in real time."""

import math
import zlib

import numpy as np

from foa_ros.allocation.problem import Solution
from foa_ros.allocation.solvers._objective import HUGE, TABLE_SIZE, Objective
from foa_ros.allocation.solvers._work import Work
from foa_ros.allocation.solvers.relaxation._stages import least_sum, serve_best
from foa_ros.allocation.solvers.search._at_once import optimum_at_once
from foa_ros.allocation.solvers.search._full_table import Effort, search_full_table
from foa_ros.allocation.solvers.search._neighbourhoods import search_neighbourhoods
from foa_ros.core.errors import InputError
from foa_ros.core.geometry import Ints

MAX_TARGETS, MAX_SENSORS = 10_000, 20_000

_CHAINED_TABLE_SIZE = 2**22  # entries: 101 targets with 202 sensors
WARM_TABLE_SIZE = 2**18  # entries: 40 targets with 80 sensors
_QUICK_TABLE_SIZE = 2**15  # is worth it however near the deadline is
_ENTRIES_PER_SECOND = 1e7
_FEW = 8  # pairs, up to which the optimum is worth some branching
_COLD, _WARM = Effort(8, 8, 20_000, 3e-3), Effort(2, 1, content=1e-3)
_COLD_FEW, _WARM_FEW = Effort(3, 2, 200_000), Effort(1, 0, 3_000)
_PROVING = Effort(8, 8, 100_000)
_DOUBTFUL = 0.015  # gap to the bound


def search(objective: Objective, previous: Solution | None, work: Work, prove: bool = False) -> Solution:
    """Improve on `previous` until no more is worth trying, or the `work` is done.

    The same input gives the same answer, unless the clock cuts the work short. Small problems carry the
    lower bound that the search finds on its way; `prove` spends more time on closing their gap.
    """
    check_size(objective)
    pairs = objective.adopt(None if previous is None else previous.pairs)
    warm = previous is not None
    affordable = work.seconds * _ENTRIES_PER_SECOND
    likely = min(TABLE_SIZE, affordable) if objective.shared else 0  # that nobody contends
    if objective.entries <= max(likely, _QUICK_TABLE_SIZE):
        best = optimum_at_once(objective, pairs)
        if best is not None:
            return objective.solution("search", best, math.inf)
    pairs = objective.sighted(pairs)
    rng = generator(objective)
    chained = _is_chained(objective)
    most = WARM_TABLE_SIZE if warm and not prove else _CHAINED_TABLE_SIZE if chained else TABLE_SIZE
    if objective.entries > min(most, max(affordable, _QUICK_TABLE_SIZE)):
        return objective.solution("search", search_neighbourhoods(objective, pairs, rng, work))
    if chained and objective.entries > WARM_TABLE_SIZE:
        # The table's first good answer comes late here, so have one in hand for the deadline.
        pairs = search_neighbourhoods(objective, pairs, rng, work)
        if work.done:
            return objective.solution("search", pairs)
    efforts = (_COLD_FEW, _WARM_FEW) if objective.most_pairs <= _FEW else (_COLD, _WARM)
    pairs, bound = search_full_table(objective, pairs, rng, _PROVING if prove else efforts[warm], work)
    if not (warm or prove) and not work.done:
        pairs, bound = _make_sure(objective, pairs, bound, rng, work)
    return objective.solution("search", pairs, bound)


def check_size(objective: Objective) -> None:
    """Raise InputError if the problem is past the limits of `search`."""
    if objective.targets > MAX_TARGETS or objective.sensors > MAX_SENSORS:
        raise InputError(
            f"search has a limit of {MAX_TARGETS:,} targets and {MAX_SENSORS:,} sensors, not "
            f"{objective.targets:,} and {objective.sensors:,}; split the site, or use line or circle"
        )


def generator(objective: Objective, cycle: int = 0) -> np.random.Generator:
    """Seed by the input, so that cycles try different things and still repeat exactly."""
    return np.random.default_rng(zlib.crc32(objective.problem.targets.tobytes(), cycle))


def _is_chained(objective: Objective) -> bool:
    """Tell whether who waits, or who is worst, can hinge on a chain of trades across the whole site."""
    limited = objective.visible is not None or objective.threshold < HUGE
    return limited or objective.most_pairs < objective.targets or objective.measure == "max"


def _make_sure(
    objective: Objective, pairs: Ints, bound: float | None, rng: np.random.Generator, work: Work
) -> tuple[Ints, float | None]:
    """Hand the rare answer that may still be poor to brief integer programs, which are slow but thorough."""
    proven = bound is not None
    if not proven:
        found, proven = serve_best(objective, pairs, work, brief=True)
        if objective.rank(found)[:2] < objective.rank(pairs)[:2]:
            pairs, bound = search_full_table(objective, found, rng, _COLD, work)
    if objective.measure == "sum" and objective.rank(pairs).value > (bound or 0.0) * (1 + _DOUBTFUL):
        pairs, tighter = least_sum(objective, pairs, work, brief=True)
        bound = max(tighter, bound or 0.0) if proven else bound
    return pairs, bound
