"""The numerical error of §3.5.1 of the paper: what a pair would leave of a target's cloud of particles."""

import math
from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from foa_ros.allocation.problem import Cost
from foa_ros.core.errors import InputError
from foa_ros.core.estimate import Estimate
from foa_ros.core.geometry import Floats
from foa_ros.scenario import Sensor

MAX_TRIPLES = 1_000_000

_SAMPLE_SIZE = 32


def check_size(sensors: int, targets: int) -> None:
    """Refuse a site whose table of costs would take many cycles to fill."""
    if targets * sensors**2 > MAX_TRIPLES:
        raise InputError(
            f"the cost 'particles' takes up to {MAX_TRIPLES:,} for targets × sensors², and this site has "
            f"{targets * sensors**2:,}; use the cost 'covariance'"
        )


def particle_cost(
    sensors: Sequence[Sensor], poses: Floats, estimates: Sequence[Estimate], heights: Floats, horizon: float
) -> Cost:
    """Return the position variance, in m², to expect after a pair has read a target `horizon` s from now.

    Each particle in turn is taken for the truth, and the others are weighted by how well they explain its
    readings. Their variance is the error, so a pair that cannot tell two modes apart is costly. A sample
    cannot show a variance finer than its own spacing; the linearized variance is the floor there.

    `poses` is (S, 3): x, y and yaw in the map. `heights` is (T,), of the targets' tags. An estimate without
    particles gets a sample of its Gaussian.
    """
    return ParticleSheets(sensors).cost(poses, estimates, heights, horizon)


class ParticleSheets:
    """Each target's (S, S) costs. A site too large to renew them all in a cycle renews them in turn."""

    def __init__(self, sensors: Sequence[Sensor]) -> None:
        self._traits = np.array(
            [
                (s.position[2], s.measures_range / s.sigma_range, s.measures_bearing / s.sigma_bearing)
                for s in sensors
            ]
        ).reshape(-1, 3)
        self._table = np.empty((0, len(sensors), len(sensors)))
        self._renewed = 0

    def cost(
        self,
        poses: Floats,
        estimates: Sequence[Estimate],
        heights: Floats,
        horizon: float,
        units: float = math.inf,
    ) -> Cost:
        """Do what `particle_cost` does, in about `units` of work.

        Until a target has had its turn, it gets the linearized variance at its mean.
        """
        targets, sensors = len(estimates), len(poses)
        check_size(sensors, targets)
        if len(self._table) != targets:
            self._table, self._renewed = np.empty((targets, sensors, sensors)), 0
        table, first = self._table, self._renewed
        self._renewed += int(min(targets, max(1, units / (400 + sensors * (sensors + 20) / 3))))
        for turn in range(first, self._renewed if first else targets):
            k = turn % targets
            points, covariance = _predict(estimates[k], horizon)
            if turn >= self._renewed:
                points = points.mean(axis=0, keepdims=True)
            table[k] = _expected_variance(points, covariance, poses, self._traits, heights[k])
            np.fill_diagonal(table[k], np.inf)
        return lambda a, b, k: table[k, np.minimum(a, b), np.maximum(a, b)]


def _standard_sample() -> Floats:
    """Return a sunflower of points with zero mean and unit covariance: a Gaussian without sampling noise."""
    rank = np.arange(_SAMPLE_SIZE) + 0.5
    radius, angle = np.sqrt(-2 * np.log1p(-rank / _SAMPLE_SIZE)), rank * np.pi * (3 - np.sqrt(5))
    points = np.column_stack([radius * np.cos(angle), radius * np.sin(angle)])
    points -= points.mean(axis=0)
    return points @ _power(points.T @ points / _SAMPLE_SIZE, -0.5)


def _power(covariance: Floats, exponent: float) -> Floats:
    """Raise a covariance to a power, as if it were positive definite."""
    values, vectors = np.linalg.eigh(covariance)
    return (vectors * np.clip(values, 1e-8, 1e8) ** exponent) @ vectors.T


_STANDARD = _standard_sample()


def _predict(estimate: Estimate, horizon: float) -> tuple[Floats, Floats]:
    """Return the (n, 2) particles and their (2, 2) covariance after `horizon` s."""
    xx, xy, yy = estimate.growth
    covariance = estimate.covariance[:2, :2] + horizon * np.array([[xx, xy], [xy, yy]])
    points = estimate.particles
    if points is None or not len(points):
        points = estimate.pose[:2] + _STANDARD @ _power(covariance, 0.5)
    return points + horizon * np.array(estimate.velocity), covariance


def _expected_variance(
    points: Floats, covariance: Floats, poses: Floats, traits: Floats, height: float
) -> Floats:
    """Return the (S, S) cost of every pair for one target."""
    # Truth by sensor by particle. Nearly all the time goes into this array, hence single precision.
    misfit = np.zeros((len(points), len(poses), len(points)), np.float32)
    information = np.zeros((3, len(points), len(poses)))  # xx, xy, yy
    for difference, slope_x, slope_y in _readings(points, poses, traits, height):
        misfit += difference**2
        information += slope_x**2, slope_x * slope_y, slope_y**2
    linearized = _linearized(covariance, information)
    return np.maximum(_weighted_variance(points, misfit), linearized) if len(points) > 1 else linearized


def _weighted_variance(points: Floats, misfit: NDArray[np.float32]) -> Floats:
    """Return the mean variance of the particles under the weights that each pair would give them."""
    likelihood = np.exp(-0.5 * np.minimum(misfit, 40))  # the cap keeps slow subnormal numbers out
    transposed = likelihood.transpose(0, 2, 1).copy()
    x, y = (points - points.mean(axis=0)).T.astype(np.float32)
    total = likelihood @ transposed

    def mean(values: Floats) -> Floats:
        return (likelihood * values) @ transposed / total

    return np.asarray((mean(x * x + y * y) - mean(x) ** 2 - mean(y) ** 2).mean(axis=0))


def _linearized(covariance: Floats, information: Floats) -> Floats:
    """Return the mean variance that a Kalman update by each pair would leave, linearized at each particle."""
    prior = _power(covariance, -1)
    xx, xy, yy = information + prior[(0, 0, 1), (0, 1, 1), None, None] / 2
    # det(A + B) = det A + det B + a bilinear term, so one matrix product gives it for all pairs.
    own, one = xx * yy - xy**2, np.ones(xx.shape)
    determinant = np.stack([own, one, xx, yy, -2 * xy], axis=2) @ np.stack([one, own, yy, xx, xy], axis=1)
    np.maximum(determinant, max(np.linalg.det(prior), 1e-16), out=determinant)  # only rounding gives less
    np.reciprocal(determinant, out=determinant)
    half = np.einsum("na,nab->ab", xx + yy, determinant) / len(xx)
    return np.asarray(half + half.T)


def _readings(
    points: Floats, poses: Floats, traits: Floats, height: float
) -> Iterator[tuple[Floats, Floats, Floats]]:
    """Yield, for ranges and for bearings, in sigmas: (n, S, n) differences and (n, S) slopes in x and y."""
    sensor_height, per_metre, per_radian = traits.T
    dx, dy = points[:, 0, None] - poses[:, 0], points[:, 1, None] - poses[:, 1]
    square = np.maximum(dx * dx + dy * dy, 1e-6)
    if per_metre.any():
        slant = np.sqrt(square + (sensor_height - height) ** 2)
        yield _differences(slant * per_metre), dx / slant * per_metre, dy / slant * per_metre
    if per_radian.any():
        turns = _differences(np.arctan2(dy, dx) / math.tau)
        difference = (turns - np.rint(turns)) * (math.tau * per_radian[:, None]).astype(np.float32)
        yield difference, -dy / square * per_radian, dx / square * per_radian


def _differences(values: Floats) -> Floats:
    """Turn (n, S) values into the (n, S, n) differences between particles, in single precision."""
    small = (values - values[0]).astype(np.float32)
    return small[..., None] - small.T.copy()
