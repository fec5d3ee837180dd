"""The optimum of the problems that need no search: nobody contends, or all answers can be listed."""

import math
from functools import lru_cache
from itertools import combinations

import numpy as np

from foa_ros.allocation.problem import no_pairs
from foa_ros.allocation.solvers._objective import TIE, Objective
from foa_ros.core.geometry import Ints

_MOST_ANSWERS = 25_000  # that serve one number of targets: 4 targets with 9 sensors, or 2 with 19
_MOST_PAIRS = 4  # five already make more


def optimum_at_once(objective: Objective, pairs: Ints) -> Ints | None:
    """Return the best answer, or None if it takes a search. A tie keeps what it can of `pairs`."""
    favourites = _favourites(objective, pairs)
    if objective.room(favourites).min() >= 0:
        return favourites
    targets, sensors, most = objective.targets, objective.sensors, objective.most_pairs
    if objective.shared or most > _MOST_PAIRS:
        return None
    counts = (math.comb(targets, n) * math.perm(sensors, 2 * n) >> n for n in range(1, most + 1))
    return _best_of_all(objective, pairs) if max(counts) <= _MOST_ANSWERS else None


def _favourites(objective: Objective, pairs: Ints) -> Ints:
    """Return the best pair of each target, whatever the others take."""
    favourites = np.empty_like(pairs)
    best = objective.table().reshape(objective.targets, -1).argmin(axis=1)
    np.divmod(best, objective.sensors, *favourites.T)
    stays = objective.weights(pairs) * (1 - TIE) <= objective.cheapest
    favourites[stays] = pairs[stays]
    favourites[~objective.servable] = -1
    return favourites


def _best_of_all(objective: Objective, pairs: Ints) -> Ints:
    table, best = objective.table(), no_pairs(objective.targets)
    for served in range(min(objective.most_pairs, np.count_nonzero(objective.servable)), 0, -1):
        answers = _answers(objective.targets, objective.sensors, served)
        weights = table.take(answers)
        sums = weights.sum(axis=0)
        if sums.min() < np.inf:
            break
    if served < objective.targets and objective.problem.priorities is not None:
        priority = objective.priorities[answers // table[0].size].sum(axis=0).round(9)
        sums[priority < priority[sums < np.inf].max()] = np.inf
    if objective.measure == "max":
        worst = weights.max(axis=0)
        sums[worst * (1 - TIE) > worst[sums < np.inf].min()] = np.inf
    ties = answers[:, sums * (1 - TIE) <= sums.min()]
    k, a, b = np.unravel_index(ties, table.shape)
    held = np.sort(pairs, axis=1)
    choice = ((held[k, 0] == a) & (held[k, 1] == b)).sum(axis=0).argmax()
    best[k[:, choice], 0], best[k[:, choice], 1] = a[:, choice], b[:, choice]
    return best


@lru_cache(maxsize=64)
def _answers(targets: int, sensors: int, served: int) -> Ints:
    """Return all N answers that serve so many targets, as (served, N) indices into the flat table."""
    a, b = np.triu_indices(sensors, 1)
    places, taken = np.empty((1, 0), dtype=np.intp), np.zeros((1, sensors), dtype=bool)
    for _ in range(served):
        rows, pair = np.nonzero(~(taken[:, a] | taken[:, b]))
        places, taken = np.column_stack([places[rows], a[pair] * sensors + b[pair]]), taken[rows]
        taken[np.arange(len(rows)), [a[pair], b[pair]]] = True
    starts = np.array(list(combinations(range(targets), served))) * sensors**2
    return (starts[:, None] + places).reshape(-1, served).T.copy()
