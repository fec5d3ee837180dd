"""Find the poses that fit a few observations, with no prior but the floor."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from foa_ros.core.geometry import Floats, Pose, wrap
from foa_ros.estimation.filter import UNKNOWN_YAW_VARIANCE
from foa_ros.estimation.models._readings import direction, slant_range
from foa_ros.estimation.observation import Observation
from foa_ros.scenario.model import Area

_SEEDS = 24  # along the circle or ray of each observation: one every 15°
_SEEDING = 4  # observations that are seeded from, so that an outlier among them does no harm
_REFINED = 32  # seeds, the best by a loss that is `_LENIENCE` times as wide
_LENIENCE = 5  # since a seed fits its own observation only
_STEPS = 8  # of Gauss-Newton
_ANNEALED, _ANNEALING = 3, 4.0  # steps in which the loss narrows, and the factor of each
_MARGIN = 8.0  # log-likelihood by which a fix may trail the best: about one outlier
_MOST = 4  # fixes
_SAME = 2.0**2  # squared standard deviations within which two fixes are one
_TAILS = 4.0  # degrees of freedom of the Student t loss: the usual choice for robust fits
_SLACK = 2.0  # sigmas by which a reading may be off while its sensor's offset is unknown
_SCALE = 0.02  # share by which a range may be off while its scale is unknown
_NEAREST = 1e-3  # m from the far end, where a direction is undefined
_LEAST_RADIUS = 0.1  # m of a circle of seeds, for a range that is shorter than its rise
_WINDINGS = 5  # of the spiral of seeds around a landmark, which its bearing puts anywhere


class Fix(NamedTuple):
    """A local optimum. Its position is that of the near end of the observations, taken as one point."""

    pose: Pose
    covariance: Floats  # (3, 3)
    cost: float  # negative log-likelihood


class _Problem:
    """The observations as arrays, to be evaluated at many poses at once."""

    def __init__(self, observations: Sequence[Observation], motion_variances: Sequence[float]) -> None:
        self.far = np.array([complex(*seen.far[:2]) for seen in observations])
        self.is_range = np.array([seen.channel.is_range for seen in observations])
        self.turns = np.array([seen.outward for seen in observations]) & ~self.is_range
        self.values = np.array([seen.value + _zero(seen) for seen in observations])
        self.rises = np.array([seen.rise for seen in observations])
        self._variances = np.array(
            [(_SLACK * seen.sigma) ** 2 + seen.far_variance(0j) for seen in observations]
        )
        self._variances += (_SCALE * self.values * self.is_range) ** 2
        shared = [0.0 if s.far_covariance is None else s.far_covariance[:2, :2].trace() for s in observations]
        self._motion_variances = np.add(motion_variances, shared)

    def evaluate(self, poses: Floats) -> tuple[Floats, Floats]:
        """Return the residuals (n, m) and their derivatives (n, m, 3) at (n, 3) poses, in sigmas."""
        rays = (poses[:, 0] + 1j * poses[:, 1])[:, None] - self.far
        flat = np.maximum(np.abs(rays), _NEAREST)
        (slant, along), (angle, across) = slant_range(rays, self.rises), direction(rays)
        turned = wrap(self.values - angle + poses[:, 2:] * self.turns)
        gradients = np.where(self.is_range, along, across)
        sigmas = np.sqrt(
            self._variances + self._motion_variances * np.where(self.is_range, 1, np.maximum(flat, 1) ** -2)
        )
        by_yaw = np.broadcast_to(-1.0 * self.turns, flat.shape)
        jacobian = np.stack([gradients.real, gradients.imag, by_yaw], axis=-1) / sigmas[..., None]
        return np.where(self.is_range, self.values - slant, turned) / sigmas, jacobian

    def seeds(self, reach: float) -> Floats:
        """Return (n, 3) poses, each of which fits one of the observations."""
        steps = (np.arange(_SEEDS) + 0.5) / _SEEDS
        circle = np.exp(2j * np.pi * steps)
        parts = []
        for k in np.argsort(self.turns, kind="stable")[:_SEEDING]:
            if self.is_range[k]:
                radius = math.sqrt(max(self.values[k] ** 2 - self.rises[k] ** 2, _LEAST_RADIUS**2))
                parts.append(self.far[k] + circle * radius)
            elif self.turns[k]:
                parts.append(self.far[k] + circle**_WINDINGS * steps * reach)
            else:
                parts.append(self.far[k] + np.exp(1j * self.values[k]) * steps**2 * reach)
        points = np.concatenate(parts)
        headings = np.exp(1j * (np.angle(points[:, None] - self.far) - self.values)) @ self.turns
        return np.column_stack([points.real, points.imag, np.angle(headings)])


def search(observations: Sequence[Observation], motion_variances: Sequence[float], floor: Area) -> list[Fix]:
    """Return the distinct poses that fit about as well as the best, the best first.

    `motion_variances` are the variances in m² of how far the target has moved since each observation. Damped
    Gauss-Newton steps on a heavy-tailed loss start from points all along the observations' circles and rays.
    """
    problem, reach = _Problem(observations, motion_variances), float(np.hypot(*floor.size))
    poses = problem.seeds(reach + float(np.abs(problem.far - complex(*floor.center)).min()))
    poses = poses[np.argsort(_loss(problem.evaluate(poses)[0] / _LENIENCE), kind="stable")[:_REFINED]]
    prior = np.diag([reach**-2, reach**-2, 1 / UNKNOWN_YAW_VARIANCE])
    for step in range(_STEPS):
        residuals, jacobian = problem.evaluate(poses)
        # The loss starts out nearly quadratic, or a seed would take all but its own reading for outliers.
        weighted = (
            jacobian / (1 + residuals**2 / (_TAILS * _ANNEALING ** max(_ANNEALED - step, 0)))[..., None]
        )
        information = weighted.swapaxes(1, 2) @ jacobian + prior
        moves = np.linalg.solve(information, weighted.swapaxes(1, 2) @ residuals[..., None])[..., 0]
        lengths = np.hypot(moves[:, 0], moves[:, 1])
        poses = poses + moves / np.maximum(lengths * (step + 2) / (reach / 2), 1)[:, None]
    costs = _loss(problem.evaluate(poses)[0])
    fixes: list[Fix] = []
    left = costs < costs.min() + _MARGIN
    while left.any() and len(fixes) < _MOST:
        k = int(np.argmin(np.where(left, costs, np.inf)))
        fixes.append(Fix(Pose(*poses[k].tolist()), np.linalg.inv(information[k]), float(costs[k])))
        apart = poses - poses[k]
        apart[:, 2] = wrap(apart[:, 2])
        left &= np.sum(apart @ information[k] * apart, axis=1) > _SAME
    return fixes


def _loss(residuals: Floats) -> Floats:
    return np.asarray((_TAILS + 1) / 2 * np.log1p(residuals**2 / _TAILS).sum(axis=1))


def _zero(seen: Observation) -> float:
    """Return what turns a bearing into the direction from the far end to the near, but for the heading."""
    if seen.channel.is_range:
        return 0.0
    return seen.near.yaw + math.pi if seen.outward else seen.far.yaw
