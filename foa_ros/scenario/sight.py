"""Which sensor can see which point: limits of range and view, and walls."""

from collections.abc import Sequence

import numpy as np

from foa_ros.core.geometry import Bools, Floats, blocked, wrap
from foa_ros.scenario import Sensor


def in_sight(sensors: Sequence[Sensor], poses: Floats, points: Floats, wall_faces: Floats) -> Bools:
    """Return a (points, sensors) table of who sees what. Distances are measured along the floor.

    `poses` is (sensors, 3): x, y and yaw in the map. `points` is (points, 2).
    """
    near, far, fov = np.array([(s.min_range, s.max_range, s.fov) for s in sensors]).reshape(-1, 3).T
    offset = points[:, None, :] - poses[None, :, :2]
    distance = np.hypot(offset[..., 0], offset[..., 1])
    seen = (distance >= near) & (distance <= far)
    if np.any(fov < 2 * np.pi):
        seen &= np.abs(wrap(np.arctan2(offset[..., 1], offset[..., 0]) - poses[:, 2])) <= fov / 2
    if len(wall_faces):
        seen &= ~blocked(poses[None, :, :2], points[:, None, :], wall_faces)
    return seen
