"""The part of the floor on which a robot can stand."""

import numpy as np

from foa_ros.core.geometry import Bools, Floats, cross
from foa_ros.scenario import Scenario


def away_from_walls(scenario: Scenario, points: Floats) -> Floats:
    """Return the vector from the nearest point of each wall face to each of (n, 2) points: (n, faces, 2)."""
    first = scenario.wall_faces[:, 0]
    along = scenario.wall_faces[:, 1] - first
    offset = points[:, None] - first
    share = np.clip((offset * along).sum(axis=-1) / (along * along).sum(axis=-1), 0, 1)
    return offset - share[..., None] * along


def is_free(scenario: Scenario, points: Floats, margin: float) -> Bools:
    """Tell which (n, 2) points lie on the floor, at least `margin` from its edge and from every wall."""
    free = scenario.floor.contains(points, margin)
    free &= np.all(np.linalg.norm(away_from_walls(scenario, points), axis=-1) >= margin, axis=1)
    for wall in scenario.walls:
        if wall.thickness:
            faces = wall.outline()
            free &= np.any(cross(faces[:, 1] - faces[:, 0], points[:, None] - faces[:, 0]) < 0, axis=1)
    return free


def random_points(scenario: Scenario, rng: np.random.Generator, count: int) -> Floats:
    """Draw (count, 2) points from the box around the floor."""
    return rng.uniform(scenario.floor.low, scenario.floor.high, (count, 2))
