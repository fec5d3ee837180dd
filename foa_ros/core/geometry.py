"""Planar geometry. Lengths are in metres, angles in radians, counter-clockwise from the x axis."""

import math
from typing import NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.intp]
Bools = NDArray[np.bool_]
Angle = TypeVar("Angle", float, Floats)


def wrap(angle: Angle) -> Angle:
    """Return the same direction in [-π, π)."""
    return (angle + math.pi) % math.tau - math.pi


class Pose(NamedTuple):
    """Where a frame is in its parent frame."""

    x: float = 0.0
    y: float = 0.0
    yaw: float = 0.0

    def compose(self, child: "Pose") -> "Pose":
        """Express `child`, given in this frame, in the parent frame."""
        cos, sin = math.cos(self.yaw), math.sin(self.yaw)
        return Pose(
            self.x + cos * child.x - sin * child.y,
            self.y + sin * child.x + cos * child.y,
            wrap(self.yaw + child.yaw),
        )

    def along_arc(self, distance: float, turn: float, sideways: float = 0.0) -> "Pose":
        """Return the pose after driving `distance` forward and `sideways` left, turning evenly by `turn`."""
        cos, sin = math.cos(turn / 2), math.sin(turn / 2)
        if turn:  # from the arc to its chord
            distance, sideways = distance * sin / (turn / 2), sideways * sin / (turn / 2)
        return self.compose(Pose(distance * cos - sideways * sin, distance * sin + sideways * cos, turn))

    def inverse(self) -> "Pose":
        """Return where the parent frame is in this frame."""
        return Pose(yaw=-self.yaw).compose(Pose(-self.x, -self.y))


def cross(u: Floats, v: Floats) -> Floats:
    """Return the z component of u × v for (..., 2) arrays."""
    return u[..., 0] * v[..., 1] - u[..., 1] * v[..., 0]


def blocked(starts: Floats, ends: Floats, segments: Floats) -> Bools:
    """Tell which lines from `starts` to `ends`, (..., 2), cross any of `segments`, (n, 2, 2).

    A line that only begins or ends on a segment is free, so a sensor can hang on a wall.
    """
    ray = ends - starts
    hit = np.zeros(ray.shape[:-1], dtype=bool)
    step = max(1, 2**13 // max(hit.size, 1))  # segments at once, so that temporaries fit the cache
    with np.errstate(divide="ignore", invalid="ignore"):  # parallel lines compare false below
        for start in range(0, len(segments), step):
            first, second = segments[start : start + step].swapaxes(0, 1).reshape(2, -1, *[1] * hit.ndim, 2)
            turn = cross(ray, second - first)
            along_ray = cross(first - starts, second - first) / turn
            along_segment = cross(first - starts, ray) / turn
            within = (along_ray > 1e-9) & (along_ray < 1 - 1e-9) & (along_segment >= 0) & (along_segment <= 1)
            hit |= within.any(axis=0)
    return hit
