"""The paper's baselines: `greedy` chooses afresh in each cycle, `static` chooses once."""

import heapq
import math
from dataclasses import replace

import numpy as np

from foa_ros.allocation.problem import Solution, no_pairs
from foa_ros.allocation.solvers._objective import MAX_PAIRED, TABLE_SIZE, Objective
from foa_ros.core.geometry import Ints

MAX_TRIPLES = 20_000_000


def greedy(objective: Objective) -> Solution:
    """Take the cheapest triple that is still free, again and again. It can be arbitrarily bad (Fig. 3)."""
    objective.refuse_past(MAX_TRIPLES, "greedy")
    if objective.entries <= TABLE_SIZE:
        objective.table()
    return objective.solution("greedy", complete(objective, no_pairs(objective.targets)))


def static(objective: Objective, previous: Solution | None) -> Solution:
    """Keep each target's pair for good, idle while it is blind. Targets without one choose greedily."""
    objective.refuse_past(MAX_TRIPLES, "static")
    earlier = None if previous is None else previous.pairs if previous.held is None else previous.held
    held = complete(objective, objective.adopt(earlier))
    return replace(objective.solution("static", held), held=held)


def complete(objective: Objective, pairs: Ints) -> Ints:
    """Give the spare sensors to the unassigned targets: highest priority first, then cheapest first."""
    pairs = pairs.copy()
    room = objective.room(pairs)
    spare, waiting = np.flatnonzero(room), np.flatnonzero(pairs[:, 0] < 0)
    if not 2 <= len(spare) <= MAX_PAIRED or len(waiting) * math.comb(len(spare), 2) > MAX_TRIPLES:
        return pairs
    queue: list[tuple[float, float, int, int, int]] = []

    def offer(target: int) -> None:
        weights = objective.weigh(spare[:, None], spare, np.array([[target]]))
        a, b = divmod(int(weights.argmin()), len(spare))
        if weights[a, b] < np.inf:
            heapq.heappush(queue, (-objective.priorities[target], weights[a, b], target, spare[a], spare[b]))

    for target in waiting.tolist():
        offer(target)
    while queue and len(spare) >= 2:
        *_, target, a, b = heapq.heappop(queue)
        if not (room[a] and room[b]):  # offers only get dearer, so a stale one can wait until its turn
            offer(target)
        else:
            pairs[target] = a, b
            room[a] -= 1
            room[b] -= 1
            spare = np.flatnonzero(room)
    return pairs
