"""Shorthands that place many sensors, targets or landmarks with one entry."""

import math
from collections.abc import Callable

import numpy as np

from foa_ros.scenario._document import Value
from foa_ros.scenario.model import Point3
from foa_ros.scenario.settings.fields import Spec

MAX_COUNT = 200_000
COORDINATE = Spec(0.0, "coordinate", unit="m", low=-1e7, high=1e7)
LENGTH = Spec(0.0, "length", unit="m", low=1e-3, high=1e7)
COUNT = Spec(1, "count", low=1, high=MAX_COUNT)

Place = tuple[Point3, float]  # a position and the way it faces


def read_point(value: Value) -> Point3:
    """Read [x, y] or [x, y, z]."""
    x, y, z, *_ = (*value.numbers(COORDINATE, "[x, y] or [x, y, z] in metres", 2, 3), 0.0)
    return x, y, z


def _ring(value: Value) -> list[Place]:
    """Equally spaced and facing the centre: the universal placement of range sensors (paper, §3.4)."""
    keys = value.entries(("center", "radius", "count"), required=("radius", "count"))
    x, y, z = read_point(keys["center"]) if "center" in keys else (0.0, 0.0, 0.0)
    radius = keys["radius"].read(LENGTH)
    angles = np.linspace(0, math.tau, keys["count"].read(COUNT), endpoint=False).tolist()
    return [((x + radius * math.cos(a), y + radius * math.sin(a), z), a - math.pi) for a in angles]


def _span(value: Value) -> tuple[Point3, Point3, Value]:
    keys = value.entries(("from", "to", "count"), required=("from", "to", "count"))
    return read_point(keys["from"]), read_point(keys["to"]), keys["count"]


def _row(value: Value) -> list[Place]:
    """Equally spaced, ends included, facing to the left of the way from the first to the last."""
    start, end, count = _span(value)
    left = math.atan2(end[0] - start[0], start[1] - end[1])
    return [((x, y, z), left) for x, y, z in np.linspace(start, end, count.read(COUNT)).tolist()]


def _ends(value: Value) -> list[Place]:
    """Half at each end of a row: the universal placement of cameras (paper, §3.4)."""
    row = _row(value)
    return [row[0]] * (len(row) // 2) + [row[-1]] * (len(row) - len(row) // 2)


def _grid(value: Value) -> list[Place]:
    """Columns by rows between two corners, at the height of the first."""
    start, end, count = _span(value)
    columns, rows = count.numbers(COUNT, "[columns, rows]", 2)
    if columns * rows > MAX_COUNT:
        count.fail(f"more than the limit of {MAX_COUNT:,} places; use a smaller grid")
    xs, ys = np.linspace(start[0], end[0], columns).tolist(), np.linspace(start[1], end[1], rows).tolist()
    return [((x, y, start[2]), 0.0) for y in ys for x in xs]


LAYOUTS: dict[str, Callable[[Value], list[Place]]] = {
    "ring": _ring,
    "row": _row,
    "ends": _ends,
    "grid": _grid,
}
