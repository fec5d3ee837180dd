"""The most disjoint triples within a threshold of cost, as set packing. The paper (§3.5) says "tracks"."""

from collections import defaultdict
from dataclasses import replace
from itertools import chain, combinations

import numpy as np

from foa_ros.allocation.problem import Guarantee, Solution, no_pairs
from foa_ros.allocation.solvers._greedy import complete
from foa_ros.allocation.solvers._objective import Objective, spare_sensors
from foa_ros.allocation.solvers._work import Work
from foa_ros.core.geometry import Ints

MAX_TRIPLES = 2_000_000
FACTORS = (3.0, 2.0, 9 / 5, 5 / 3)  # by depth; see docs/reference/algorithms.md#proof-of-the-packing-factors

_Triple = tuple[int, int, int]  # target, sensor, sensor


def packing(objective: Objective, depth: int, work: Work) -> Solution:
    """Add triples greedily (Table 3), then trade up to `depth` of them for one more while possible (Table 4).

    Depth 0 is `greedy_packing`. If the work runs out, the guarantee is that of the greatest
    depth at which the answer is known to allow no trade.
    """
    name = "local_packing" if depth else "greedy_packing"
    objective.refuse_past(MAX_TRIPLES, name)
    pairs, depth = trade_up(objective, no_pairs(objective.targets), depth, work)
    return replace(objective.solution(name, pairs), guarantee=Guarantee(FACTORS[depth], "tracks"))


def trade_up(objective: Objective, pairs: Ints, depth: int, work: Work) -> tuple[Ints, int]:
    """Return a packing that no addition and no trade improves, and the depth up to which that is known."""
    pairs = complete(objective, pairs)
    removals = 1
    while removals <= depth and np.any(pairs < 0) and len(spare_sensors(pairs, objective.sensors)) >= 2:
        try:
            traded = _trade(objective, pairs, removals, work)
        except TimeoutError:
            return pairs, removals - 1
        if traded is None:
            removals += 1
        else:
            pairs, removals = complete(objective, traded), 1  # a trade can free sensors; Table 4 omits this
    return pairs, depth


def _trade(objective: Objective, pairs: Ints, removals: int, work: Work) -> Ints | None:
    """Return `pairs` with `removals` triples replaced by one more, or None if that cannot be done."""
    if work.done:
        raise TimeoutError
    served = np.flatnonzero(pairs[:, 0] >= 0).tolist()
    blocked_by = _by_conflicts(objective, pairs, removals)
    work.spend(500 + objective.entries / 15 + 1.5 * sum(map(len, blocked_by.values())))
    for removed in combinations(served, removals):
        groups = chain.from_iterable(combinations(removed, size) for size in range(1, removals + 1))
        freed = [triple for group in groups for triple in blocked_by.get(group, ())]
        freed.sort(key=lambda triple: triple[0] in removed)
        # One more triple needs a target that waits, so those come first and one of them starts the trade.
        starts = sum(triple[0] not in removed for triple in freed)
        if added := _disjoint(freed, removals + 1, starts, work):
            pairs = pairs.copy()
            pairs[list(removed)] = -1
            for target, a, b in added:
                pairs[target] = a, b
            return pairs
    return None


def _by_conflicts(objective: Objective, pairs: Ints, most: int) -> dict[tuple[int, ...], list[_Triple]]:
    """Sort the valid triples, cheapest first, by the served targets in their way, if at most `most`."""
    table, served = objective.table(), np.flatnonzero(pairs[:, 0] >= 0)
    owner = np.full(objective.sensors, -1)
    owner[pairs[served]] = served[:, None]
    k, a, b = np.nonzero(np.triu(np.isfinite(table)))
    conflicts = np.sort(np.column_stack([np.where(pairs[k, 0] < 0, -1, k), owner[a], owner[b]]), axis=1)
    few = np.flatnonzero(np.count_nonzero(np.diff(conflicts, axis=1, prepend=-1), axis=1) <= most)
    few = few[np.argsort(table[k[few], a[few], b[few]], kind="stable")]
    blocked_by = defaultdict(list)
    for triple, way in zip(np.column_stack([k, a, b])[few].tolist(), conflicts[few].tolist(), strict=True):
        blocked_by[tuple(sorted(set(way) - {-1}))].append(tuple(triple))
    return blocked_by


def _disjoint(triples: list[_Triple], count: int, starts: int, work: Work) -> list[_Triple]:
    """Return `count` disjoint triples, one of them among the first `starts`; none if there are too few."""
    work.spend(5 + len(triples) / 4)
    if work.done:
        raise TimeoutError
    if count == 1 or len({triple[0] for triple in triples}) < count:
        return triples[:1] if count == 1 else []
    for index, (target, a, b) in enumerate(triples[:starts]):
        rest = [
            t for t in triples[index + 1 :] if t[0] != target and t[1] not in (a, b) and t[2] not in (a, b)
        ]
        if others := _disjoint(rest, count - 1, len(rest), work):
            return [(target, a, b), *others]
    return []
