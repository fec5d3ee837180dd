"""`exact`: the proven optimum, or the best answer by the deadline with a bound on its gap."""

import math
from dataclasses import replace

import numpy as np
import scipy

from foa_ros.allocation.problem import Solution
from foa_ros.allocation.solvers._objective import Objective
from foa_ros.allocation.solvers._work import Work
from foa_ros.allocation.solvers.relaxation._integer_program import CAN_BRANCH
from foa_ros.allocation.solvers.relaxation._stages import as_well, least_sum, most_served, serve_best
from foa_ros.allocation.solvers.search._search import search
from foa_ros.core.errors import InputError
from foa_ros.core.geometry import Ints

MAX_TRIPLES = 7_000_000  # 150 targets with 300 sensors
MAX_BOUND_TRIPLES = 2_000_000_000  # 1,000 targets with 2,000 sensors

_HALVINGS = 12


def exact(objective: Objective, previous: Solution | None, work: Work) -> Solution:
    """Start from `search`, and settle in turn the number served, their priority, and the error.

    An answer whose first two are not proven has no guarantee, only a lower bound.
    """
    if not CAN_BRANCH:
        raise InputError(
            f"exact needs SciPy 1.9 or newer, not {scipy.__version__}; upgrade it, or use search"
        )
    objective.refuse_past(MAX_TRIPLES, "exact")
    start = search(objective, previous, work, prove=True)
    if start.guarantee is not None and start.guarantee.factor == 1:
        return replace(start, algorithm="exact")
    objective.table()
    pairs, serves_best = start.pairs, start.lower_bound is not None
    if not serves_best:
        pairs, serves_best = serve_best(objective, pairs, work)
    if objective.measure == "sum":
        pairs, bound = least_sum(objective, pairs, work)
        bound = max(bound, start.lower_bound or 0.0)
    else:
        bound = start.lower_bound or _worst_bound(objective, pairs, work)
        pairs, bound = _least_worst(objective, pairs, bound, work)
    solution = objective.solution("exact", pairs, bound)
    return solution if serves_best else replace(solution, guarantee=None)


def lower_bound(objective: Objective, pairs: Ints, work: Work) -> float:
    """Bound the value of every answer that serves as well as `pairs`, by the linear relaxation."""
    objective.refuse_past(MAX_BOUND_TRIPLES, "the lower bound", "split the site")
    if objective.triples <= MAX_TRIPLES:
        objective.table()
    if objective.measure == "sum":
        bound = as_well(objective, pairs).relax(pairs, work).bound
    else:
        bound = _worst_bound(objective, pairs, work)
    return min(max(bound, 0.0), objective.rank(pairs).value)


def _least_worst(objective: Objective, pairs: Ints, bound: float, work: Work) -> tuple[Ints, float]:
    """Forbid the worst weight for as long as an answer still serves as well. Return it, and a bound."""
    while (rank := objective.rank(pairs)).value > bound:
        capped = objective.capped(math.nextafter(rank.value, 0))
        start = search(capped, capped.solution("search", pairs), work)
        found, proven = serve_best(capped, start.pairs, work)
        if not objective.rank(found) < rank:
            return pairs, rank.value if proven else bound
        pairs = found
    return pairs, bound


def _worst_bound(objective: Objective, pairs: Ints, work: Work) -> float:
    """Bisect for the greatest ceiling on weights under which even the relaxation serves fewer."""
    count, low, high = np.sum(pairs[:, 0] >= 0), 0.0, objective.rank(pairs).value
    if objective.tabled:
        low = float(objective.floors(pairs).max(initial=0))
    for _ in range(_HALVINGS):
        if low >= high or work.done:
            break
        capped = objective.capped(ceiling := (low + high) / 2)
        if -most_served(capped).relax(capped.sighted(pairs), work).bound < count - 1e-4:
            low = ceiling
        else:
            high = ceiling
    return low
