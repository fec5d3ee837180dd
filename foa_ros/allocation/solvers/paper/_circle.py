"""Range sensors on a circle: the paper's √2-approximation (§3.3)."""

import math

import numpy as np

from foa_ros.allocation.costs import geometric_cost
from foa_ros.allocation.problem import Solution, no_pairs
from foa_ros.allocation.solvers._greedy import complete
from foa_ros.allocation.solvers._layout import SURVEY_TOLERANCE
from foa_ros.allocation.solvers._objective import Objective
from foa_ros.core.errors import InputError
from foa_ros.core.geometry import Floats, Ints

_BOUND = math.sqrt(2)
_SIDES = np.arange(4)


def circle(objective: Objective, previous: Solution | None) -> Solution:
    """Give each two targets opposite sides of a square of sensors, and turn the sides if one is defective.

    A side is defective for a target if 1 / sin θ exceeds √2. A point in the circle is defective for one side
    at most (Proposition 15), so two of the four turns suit both targets. Targets keep their square and
    their side from `previous` for as long as they can. With the gdop cost each target's error is at most
    √2, and none can be under 1 (Theorem 16). O(n log n), for sorting the sensors.
    """
    problem = objective.problem
    squares, inside = _fit(problem.sensors, problem.targets)
    seats, turns = _seat(objective, squares, objective.adopt(None if previous is None else previous.pairs))
    # The first target of a square has the side `turn`, the second the side opposite.
    sides = (_SIDES[:, None] + [0, 2]) % 4  # (turn, seat)
    first, second, targets = squares[:, sides], squares[:, (sides + 1) % 4], seats[:, None, :]
    errors = geometric_cost("gdop", problem.sensors, problem.targets)(first, second, targets)
    if objective.visible is not None:
        errors[~(objective.visible[targets, first] & objective.visible[targets, second])] = np.inf
    errors = np.where(targets < 0, 1.0, np.minimum(errors, 1e12))
    worst, each = errors.max(axis=2), np.arange(len(squares))
    repair = (turns < 0) | (worst[each, turns] > _BOUND)
    turns = np.where(repair, (worst + 1e-6 * errors.sum(axis=2)).argmin(axis=1), turns)
    pairs = no_pairs(objective.targets)
    pairs[seats[seats >= 0]] = np.stack([first[each, turns], second[each, turns]], axis=-1)[seats >= 0]

    answer = objective.solution("circle", pairs)
    if objective.cost_is("gdop") and inside and answer.served.sum() == objective.most_pairs:
        # Surveying error can push the worst cost a little past √2, and then the factor says so.
        least = objective.priorities[answer.served]
        bound = least.sum() if objective.measure == "sum" else least.max()
        return objective.solution("circle", pairs, float(bound), max(_BOUND, float(answer.costs.max())))
    return objective.solution("circle", complete(objective, answer.pairs))


def _fit(sensors: Floats, targets: Floats) -> tuple[Ints, bool]:
    """Return the (S / 4, 4) squares of sensors, and whether all targets are inside the circle."""
    count = len(sensors)
    if count % 4:
        raise InputError(
            f"circle needs a multiple of 4 sensors, not {count}; add or remove some, or use search"
        )
    center = sensors.mean(axis=0)
    spokes = (sensors - center) @ [1, 1j]
    order = np.argsort(np.angle(spokes), kind="stable")
    regular = np.exp(1j * math.tau * np.arange(count) / count)
    first = np.mean(spokes[order] / regular)  # the least-squares radius and phase
    misses = np.abs(spokes[order] - first * regular)
    if misses.max() > SURVEY_TOLERANCE:
        x, y = sensors[order[misses.argmax()]]
        raise InputError(
            f"circle needs the sensors equally spaced on a circle, within {SURVEY_TOLERANCE} m, and the one "
            f"at ({x:.2f}, {y:.2f}) is {misses.max():.2f} m off; correct its position, or use search"
        )
    inside = np.all(np.abs((targets - center) @ [1, 1j]) <= abs(first))
    return order.reshape(4, -1).T, bool(inside)


def _seat(objective: Objective, squares: Ints, earlier: Ints) -> tuple[Ints, Ints]:
    """Return each square's two targets (-1 for none) and its turn (-1 if it has a new target)."""
    place = np.empty(objective.sensors, dtype=np.intp)
    place[squares.ravel()] = np.arange(objective.sensors)
    chosen = np.lexsort((earlier[:, 0] < 0, -objective.priorities))[: objective.most_pairs]
    square, corner = np.divmod(place[earlier[chosen]], 4)
    stays = (earlier[chosen, 0] >= 0) & (square[:, 0] == square[:, 1]) & (corner.sum(axis=1) % 2 == 1)
    side = np.where((corner[:, 0] + 1) % 4 == corner[:, 1], corner[:, 0], corner[:, 1])[stays]
    seats, turns = np.full((len(squares), 2), -1), np.full(len(squares), -1)
    seats[square[stays, 0], side // 2] = chosen[stays]  # disjoint sides of a square are opposite
    turns[square[stays, 0]] = side % 2
    free_square, free_seat = (index[: np.sum(~stays)] for index in np.nonzero(seats < 0))
    seats[free_square, free_seat] = chosen[~stays]
    turns[free_square] = -1
    return seats, turns
