"""The costs that depend on positions alone (paper, §3.2, §3.3 and Appendix A)."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from foa_ros.core.errors import InputError, suggest
from foa_ros.core.geometry import Floats, Ints

GEOMETRIC_COSTS = ("stereo", "gdop", "triangulation")

_KINDS = ("range", "bearing", "range_bearing")
_FARTHEST = 1e12  # m; costs multiply four lengths, which must not overflow
_LEAST_SINE = 1e-9  # lines that cross at less are parallel, up to rounding


class GeometricCost:
    """A `Cost` that knows its name, which tells `line` and `circle` whether their guarantees apply."""

    def __init__(self, name: str, sensors: Floats, targets: Floats, kinds: Sequence[str] | None) -> None:
        self.name = name
        self._sensor_x, self._sensor_y = sensors.T.copy()
        self._target_x, self._target_y = targets.T.copy()
        self._measures: Ints | None = None  # bit 0: range, bit 1: bearing; None if all measure one thing
        if kinds is not None and set(kinds) not in ({"range"}, {"bearing"}):
            self._measures = np.array([(kind != "bearing") + 2 * (kind != "range") for kind in kinds])

    def __call__(self, a: Ints, b: Ints, k: Ints) -> Floats:
        x, y = self._target_x[k], self._target_y[k]
        ax, ay = self._sensor_x[a] - x, self._sensor_y[a] - y
        bx, by = self._sensor_x[b] - x, self._sensor_y[b] - y
        squares = (ax * ax + ay * ay) * (bx * bx + by * by)
        area = np.abs(ax * by - ay * bx)  # d₁ d₂ sin θ
        if self._measures is not None and self.name != "stereo":
            first, second = self._measures[a], self._measures[b]
            alike, unlike = (first & second) > 0, (first | second) == 3
            area = np.maximum(area * alike, np.abs(ax * bx + ay * by) * unlike)
        distances = np.sqrt(squares)
        with np.errstate(divide="ignore", invalid="ignore"):
            if self.name == "stereo":
                cost = area**2 / np.hypot(ax - bx, ay - by) ** 3
            else:
                cost = (distances if self.name == "gdop" else squares) / area
        return np.where(area > _LEAST_SINE * distances, cost, np.inf)


def geometric_cost(
    name: str, sensors: ArrayLike, targets: ArrayLike, kinds: Sequence[str] | None = None
) -> GeometricCost:
    """Return the cost `name` for (S, 2) sensor and (T, 2) target positions in metres.

    - `stereo`: depth² / baseline, where depth is the target's distance from the line through the pair.
    - `gdop`: 1 / sin θ.
    - `triangulation`: d₁ d₂ / sin θ, where d₁ and d₂ are the distances to the target.

    θ is the angle at which the two lines of position cross. For sensors of one kind it is the angle between
    them at the target. `kinds` gives each sensor's: a range's line is square to the line of sight, so a
    bearing and a range sensor are best in line with the target and blind at a right angle. The cost is
    infinite where the lines are parallel and for a target on a sensor.
    """
    if name not in GEOMETRIC_COSTS:
        raise InputError(f"'{name}' is not a geometric cost; {suggest(name, GEOMETRIC_COSTS)}")
    sensors, targets = as_points(sensors, "sensors"), as_points(targets, "targets")
    if kinds is not None and (len(kinds) != len(sensors) or not set(kinds) <= set(_KINDS)):
        raise InputError(f"kinds: give one for each sensor, out of: {', '.join(_KINDS)}")
    return GeometricCost(name, sensors, targets, kinds)


def as_array(values: ArrayLike, dtype: type, name: str) -> NDArray[Any]:
    """Return `values` as an array, or raise InputError about `name`."""
    try:
        return np.asarray(values, dtype=dtype)
    except (TypeError, ValueError):
        raise InputError(f"{name}: give numbers, in rows of equal length") from None


def as_points(points: ArrayLike, name: str) -> Floats:
    """Return `points` as an (n, 2) array of finite floats, or raise InputError about `name`."""
    array = as_array(points, float, name)
    if not array.size:
        return np.empty((0, 2))
    if array.ndim != 2 or array.shape[1] != 2:
        raise InputError(f"{name}: has the shape {array.shape}; give one row of x and y for each")
    if not np.abs(array).max() <= _FARTHEST:
        raise InputError(f"{name}: give finite positions, within {_FARTHEST:g} m of the origin")
    return array
