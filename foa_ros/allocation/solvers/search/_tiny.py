"""The optimum for up to three targets, by branch and bound over each target's cheapest pairs."""

import math
import operator

import numpy as np

from foa_ros.allocation.solvers._objective import Objective
from foa_ros.core.geometry import Ints

TINY = 3  # targets

_Share = tuple[int, float, float]  # of a `Rank`; plain tuples are faster
_Choice = tuple[_Share, int, tuple[int, int]]  # with its sensors as bits and as a pair


def solve_tiny(objective: Objective, pairs: Ints) -> Ints:
    """Return the best answer, which is `pairs` if none beats them."""
    objective.table()
    choices = [_choices(objective, target) for target in range(objective.targets)]
    order = sorted(range(objective.targets), key=lambda target: len(choices[target]))
    combine = operator.add if objective.measure == "sum" else max
    best = (math.inf, 0.0, 0.0)
    chosen, found = [(-1, -1)] * objective.targets, pairs

    def join(one: _Share, other: _Share) -> _Share:
        return one[0] + other[0], one[1] + other[1], combine(one[2], other[2])

    hopes = [(0, 0.0, 0.0)]  # what the targets after each level add at least
    for target in reversed(order[1:]):
        hopes.insert(0, join(hopes[0], choices[target][0][0]))

    def branch(level: int, rank: _Share, taken: int) -> None:
        nonlocal best, found
        if level == len(order):
            best, found = rank, np.array(chosen, dtype=np.intp)
            return
        for share, bits, pair in choices[order[level]]:
            if not bits & taken:
                if join(extended := join(rank, share), hopes[level]) >= best:
                    return
                chosen[order[level]] = pair
                branch(level + 1, extended, taken | bits)

    branch(0, (0, 0.0, 0.0), 0)
    return found if objective.rank(found).beats(objective.rank(pairs)) else pairs


def _choices(objective: Objective, target: int) -> list[_Choice]:
    """List the target's pairs from the cheapest, as far as the others can block them, and last to wait."""
    weights = objective.sheet(target).ravel()
    blockable = 2 * (objective.targets - 1) * objective.sensors
    cheapest = np.argsort(weights, kind="stable")[: 2 * blockable + 2]  # each pair stands twice
    first, second = np.divmod(cheapest, objective.sensors)
    rows = zip(weights[cheapest].tolist(), first.tolist(), second.tolist(), strict=True)
    served = [((0, 0.0, w), 1 << a | 1 << b, (a, b)) for w, a, b in rows if a < b and w < math.inf]
    return [*served, ((1, float(objective.priorities[target]), 0.0), 0, (-1, -1))]
