"""The arithmetic of a cloud of particles: drawing, moving, weighing and resampling.

A cloud is an (n, 6) array, and is never changed in place. Its columns are x, y, yaw, vx, vy and agility,
which scales a particle's own motion noise, so that the cloud learns how erratic its target is.
"""

import math
from collections.abc import Sequence

import numpy as np

from foa_ros.core.geometry import Floats, Ints, wrap
from foa_ros.estimation.observation import Observation
from foa_ros.scenario import Area

_AGILITY = (0.1, 3.0)  # the least and the most; without odometry, in m/s per √s
_AGILITY_MEMORY = 3.0  # s after which a particle draws its agility anew, as a target stops or starts
_VELOCITY_MEMORY = 5.0  # s in which a velocity fades, as in the Kalman filter
_ODOMETRY_NOISE = 0.06  # m and rad per √s at unit agility and speed
_IDLE = 0.05  # m/s that a standing robot is charged for, so that its cloud does not collapse
_TAIL = 4.0  # degrees of freedom of the Student t that readings err by
_TEAMMATE_REUSE = 10.0  # a teammate's error stays the same for about this many readings
_ROUGHENING = 0.2  # of the cloud's standard deviation, by which resampled copies are moved apart
_MAX_SIGMAS = np.array([0.5, 0.5, 0.5, 1.0, 1.0])  # that is roughened by; more may be several modes
_SEARCH_SIZE = 8000  # poses in each round of a search
_SEARCH_STEP = 0.2, 0.05  # m: the least size of its first cells, and of its last
_SEARCH_TURN = 0.3  # rad by which a round shakes the heading at most
_SEARCH_SPEED = 1.0  # m/s at which a target may have left the place of an older reading


def draw(rng: np.random.Generator, poses: Floats, speed: float) -> Floats:
    """Return a cloud with the (n, 3) `poses`, velocities of about `speed`, and any agility."""
    return np.column_stack([poses, rng.normal(0, speed, (len(poses), 2)), _agilities(rng, len(poses))])


def anywhere(rng: np.random.Generator, floor: Area, count: int) -> Floats:
    """Return (count, 3) poses from all over the box around the floor."""
    return rng.uniform((*floor.low, -math.pi), (*floor.high, math.pi), (count, 3))


def drive(
    rng: np.random.Generator,
    cloud: Floats,
    span: float,
    v: float,
    omega: float,
    doubt: float,
    vy: float = 0.0,
) -> Floats:
    """Move by odometry for `span` s. `doubt` is extra noise, in m and rad per √s."""
    scale = (
        _ODOMETRY_NOISE * cloud[:, 5] * math.sqrt(_IDLE + math.hypot(v, vy) + abs(omega)) + doubt
    ) * math.sqrt(span)
    moved = _rethink_agility(rng, cloud, span)
    moved[:, :3] += scale[:, None] * rng.standard_normal((len(cloud), 3))
    heading = moved[:, 2] + omega * span / 2
    cos, sin = np.cos(heading), np.sin(heading)
    moved[:, 3], moved[:, 4] = v * cos - vy * sin, v * sin + vy * cos
    moved[:, :2] += span * moved[:, 3:5]
    moved[:, 2] += omega * span
    return moved


def coast(rng: np.random.Generator, cloud: Floats, span: float) -> Floats:
    """Move for `span` s at a velocity that wanders and fades."""
    kept = math.exp(-span / _VELOCITY_MEMORY)
    reach = _VELOCITY_MEMORY * (1 - kept)
    kick = (
        cloud[:, 5:] * math.sqrt(_VELOCITY_MEMORY * (1 - kept**2) / 2) * rng.standard_normal((len(cloud), 2))
    )
    moved = _rethink_agility(rng, cloud, span)
    moved[:, :2] += reach * (cloud[:, 3:5] + kick / math.sqrt(3))
    moved[:, 3:5] = kept * cloud[:, 3:5] + kick
    return moved


def misfit(observation: Observation, poses: Floats, blur: float = 0.0) -> Floats:
    """Return each pose's NIS. `blur` is how far, in m, a pose may be off and still fit."""
    variance: Floats | float = observation.sigma**2
    if observation.far_covariance is not None:
        _, gradient, _ = observation.linearize(complex(*poses[:, :2].mean(axis=0)), 0.0)
        variance += _TEAMMATE_REUSE * observation.far_variance(gradient)
    if blur and observation.channel.is_range:
        variance += blur**2
    elif blur:  # as an angle, seen from 1 m at least; the heading is blurred by 0.5 rad for each m
        squares = ((poses[:, :2] - observation.far[:2]) ** 2).sum(axis=1)
        variance = variance + blur**2 * (1 / np.maximum(squares, 1.0) + observation.outward / 4)
    return observation.misses(poses) ** 2 / variance


def log_likelihood(misfits: Floats) -> Floats:
    """Sum (observations, n) misfits under heavy tails, so that an outlier cannot empty the cloud."""
    return -(_TAIL + 1) / 2 * np.log1p(misfits / _TAIL).sum(axis=0)


def normalized(logs: Floats) -> Floats:
    """Turn logarithms into weights that sum to one."""
    weights = np.exp(logs - logs.max())
    return weights / weights.sum()


def pick(weights: Floats, count: int, offset: float = 0.5) -> Ints:
    """Return `count` indices in proportion to `weights`, by systematic resampling."""
    return np.minimum(
        np.searchsorted(np.cumsum(weights), (np.arange(count) + offset) / count), len(weights) - 1
    )


def moments(cloud: Floats, weights: Floats) -> tuple[Floats, Floats]:
    """Return the mean of the first five columns, and the particles' (n, 5) deviations from it."""
    mean = weights @ cloud[:, :5]
    mean[2] = math.atan2(weights @ np.sin(cloud[:, 2]), weights @ np.cos(cloud[:, 2]))
    deviations = cloud[:, :5] - mean
    deviations[:, 2] = wrap(deviations[:, 2])
    return mean, deviations


def resample(rng: np.random.Generator, cloud: Floats, weights: Floats) -> Floats:
    """Return equally likely particles, shaken a little so that copies part."""
    sigmas = np.sqrt(weights @ moments(cloud, weights)[1] ** 2)
    chosen = cloud[pick(weights, len(cloud), rng.random())]
    chosen[:, :5] += _ROUGHENING * np.minimum(sigmas, _MAX_SIGMAS) * rng.standard_normal((len(cloud), 5))
    return chosen


def search(rng: np.random.Generator, floor: Area, recent: Sequence[Observation], count: int) -> Floats:
    """Return (count, 3) poses that fit recent observations, sought from coarse to fine over the floor."""
    now = max(observation.time for observation in recent)
    size = max(count, _SEARCH_SIZE)
    poses = anywhere(rng, floor, size)
    blur = max(_SEARCH_STEP[0], 2 * math.sqrt(floor.size.prod() / size))
    while blur > _SEARCH_STEP[1]:
        misfits = [misfit(seen, poses, blur + _SEARCH_SPEED * (now - seen.time)) for seen in recent]
        poses = poses[pick(normalized(log_likelihood(np.array(misfits))), size, rng.random())]
        poses += rng.standard_normal((size, 3)) * (blur, blur, min(blur / 2, _SEARCH_TURN))
        blur /= 2
    return poses[rng.choice(size, count, replace=False)]


def _agilities(rng: np.random.Generator, count: int) -> Floats:
    return np.exp(rng.uniform(math.log(_AGILITY[0]), math.log(_AGILITY[1]), count))


def _rethink_agility(rng: np.random.Generator, cloud: Floats, span: float) -> Floats:
    changed = cloud.copy()
    count = rng.binomial(len(cloud), -math.expm1(-span / _AGILITY_MEMORY))
    changed[rng.integers(len(cloud), size=count), 5] = _agilities(rng, count)
    return changed
