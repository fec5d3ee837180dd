"""The error to expect over a site's floor, from geometry and noise alone."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from foa_ros.core.geometry import Bools, Floats
from foa_ros.scenario.floor import is_free
from foa_ros.scenario.model import Scenario, Sensor
from foa_ros.scenario.sight import in_sight

_CELLS = (400, 16_000)  # the fewest and the most in a map
_WORK = 4e7  # pairs and lines of sight for a whole map, which bounds its time
_LEADERS = 16  # a best pair is sought with one of a point's most informative sensors
_CHUNK = 500_000  # numbers in one array


@dataclass(frozen=True, eq=False)
class Coverage:
    """A map of the floor as a grid of equal cells."""

    centers: Floats  # (rows, columns, 2), m
    errors: Floats  # (rows, columns), m; infinite in a blind spot, NaN off the floor and inside walls

    @property
    def blind(self) -> Bools:
        return np.isinf(self.errors)

    @property
    def blind_fraction(self) -> float:
        return float(self.blind.sum() / max(1, np.sum(~np.isnan(self.errors))))


def map_coverage(scenario: Scenario) -> Coverage:
    """Map `expected_errors` over the floor. A large site gets a coarser grid."""
    floor = scenario.floor
    work = max(1, len(scenario.sensors)) * (_LEADERS + 3 * len(scenario.wall_faces))
    cells = np.clip(_WORK / work, *_CELLS)
    counts = np.clip(floor.size / math.sqrt(floor.size.prod() / cells), 4, cells / 4).astype(int)
    axes = [floor.low[k] + (np.arange(counts[k]) + 0.5) * floor.size[k] / counts[k] for k in (0, 1)]
    centers = np.stack(np.meshgrid(*axes), axis=-1)
    points = centers.reshape(-1, 2)
    parts = np.array_split(points, min(len(points), math.ceil(len(points) * work / _CHUNK)))
    errors = [np.where(is_free(scenario, part, 0), expected_errors(scenario, part), np.nan) for part in parts]
    return Coverage(centers, np.concatenate(errors).reshape(centers.shape[:2]))


def expected_errors(scenario: Scenario, points: Floats) -> Floats:
    """Return the RMS error, in m, of one fix at each of (n, 2) points by the best pair of fixed sensors.

    It is the Cramér-Rao bound for a tag at the targets' median height, and infinite where no two sensors
    see the point. A filter does better by averaging; bias and competing targets make it worse.
    """
    sensors = [sensor for sensor in scenario.sensors if sensor.carrier is None]
    if len(sensors) < 2:
        return np.full(len(points), np.inf)
    poses = np.array([sensor.pose() for sensor in sensors])
    height = float(np.median([target.mount[2] for target in scenario.targets] or [0]))
    seen = in_sight(sensors, poses, points, scenario.wall_faces)
    information = _information(sensors, points[:, None] - poses[:, :2], height) * seen
    leaders = np.argsort(-(information[0] + information[2]), axis=1)[:, :_LEADERS]
    xx, xy, yy = np.take_along_axis(information, leaders[None], axis=2)[..., None] + information[:, :, None]
    usable = np.take_along_axis(seen, leaders, axis=1)[..., None] & seen[:, None]
    usable &= leaders[..., None] != np.arange(len(sensors))
    determinant = xx * yy - xy**2
    usable &= determinant > 1e-12 * (xx + yy) ** 2
    variance = np.divide(xx + yy, determinant, out=np.full(xx.shape, np.inf), where=usable)
    return np.sqrt(variance.min(axis=(1, 2)))


def _information(sensors: Sequence[Sensor], offsets: Floats, height: float) -> Floats:
    """Return xx, xy and yy of one reading's Fisher information, as (3, points, sensors)."""
    dx, dy = offsets[..., 0], offsets[..., 1]
    square = np.maximum(dx**2 + dy**2, 1e-6)
    slant_square = square + np.array([sensor.position[2] - height for sensor in sensors]) ** 2
    along = np.array([s.measures_range / s.sigma_range**2 for s in sensors]) / slant_square
    across = np.array([s.measures_bearing / s.sigma_bearing**2 for s in sensors]) / square**2
    return np.array(
        [along * dx**2 + across * dy**2, (along - across) * dx * dy, along * dy**2 + across * dx**2]
    )
