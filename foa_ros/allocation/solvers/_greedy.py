"""The paper's baselines: `greedy` chooses afresh in each cycle, `static` chooses once."""

import heapq
import math
from dataclasses import replace

import numpy as np

from foa_ros.allocation.problem import Solution, no_pairs
from foa_ros.allocation.solvers._layout import FittedLine, on_a_line
from foa_ros.allocation.solvers._objective import MAX_PAIRED, TABLE_SIZE, Objective
from foa_ros.allocation.solvers._work import Work
from foa_ros.core.geometry import Floats, Ints

MAX_TRIPLES = 20_000_000


def greedy(objective: Objective, work: Work | None = None) -> Solution:
    """Take the cheapest triple that is still free, again and again. It can be arbitrarily bad (Fig. 3).

    If the sensors are on a line, the furthest target chooses first (§3.2.1). By the stereo cost it takes
    the widest free baseline.
    """
    objective.refuse_past(MAX_TRIPLES, "greedy")
    if objective.entries <= TABLE_SIZE:
        objective.table()
    sensors, targets = objective.problem.sensors, objective.problem.targets
    depths = FittedLine(sensors).depth(targets) if on_a_line(sensors) else None
    return objective.solution("greedy", complete(objective, no_pairs(objective.targets), depths, work))


def static(objective: Objective, previous: Solution | None) -> Solution:
    """Keep each target's pair for good, idle while it is blind. Targets without one choose greedily."""
    objective.refuse_past(MAX_TRIPLES, "static")
    earlier = None if previous is None else previous.pairs if previous.held is None else previous.held
    held = complete(objective, objective.adopt(earlier))
    return replace(objective.solution("static", held), held=held)


def complete(
    objective: Objective, pairs: Ints, depths: Floats | None = None, work: Work | None = None
) -> Ints:
    """Give spare sensors to the unassigned targets: by priority, then deepest first, then cheapest first.

    The steps are not counted. Only the clock of `work` stops them.
    """
    pairs = pairs.copy()
    room = objective.room(pairs)
    spare, waiting = np.flatnonzero(room), np.flatnonzero(pairs[:, 0] < 0)
    if not 2 <= len(spare) <= MAX_PAIRED or len(waiting) * math.comb(len(spare), 2) > MAX_TRIPLES:
        return pairs
    depths = np.zeros(objective.targets) if depths is None else depths
    precedence = (-np.column_stack([objective.priorities, depths])).tolist()
    queue: list[tuple[list[float], float, int, int, int]] = []

    def offer(target: int) -> None:
        if work is not None and work.seconds < 0:
            return
        weights = objective.weigh(spare[:, None], spare, np.array([[target]]))
        a, b = divmod(int(weights.argmin()), len(spare))
        if weights[a, b] < np.inf:
            heapq.heappush(queue, (precedence[target], weights[a, b], target, spare[a], spare[b]))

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
