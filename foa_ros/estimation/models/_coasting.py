"""How a target moves without odometry: at a velocity that wanders and slowly fades."""

import math

import numpy as np

from foa_ros.core.geometry import Floats
from foa_ros.estimation.models._adaptation import LearnedVariance, ProcessNoise
from foa_ros.estimation.models._gaussian import Gaussian
from foa_ros.estimation.models._states import IDENTITY, SCALE, VX, VY, X, Y
from foa_ros.scenario.model import Point, Point3

AGILITY = LearnedVariance(0.25, low=0.01, high=20.0, memory=15)  # m²/s³: a walker; a cart; a swung rig
_SPEED_SIGMA = 0.7  # m/s, of a target that was just found: half a walker's pace
_FADING = 5.0  # s in which an unobserved velocity fades, as indoors a straight way ends
_SMOOTH = 0.85  # real paths are smoother than a random walk: less noise follows them than they add up to
_WALKER = 0.5  # m²/s³, of one who turns corners
_UNSEEN = 0.55  # eccentricity of the velocity's variances where sensors see one direction twelve times worse
_TURNING = 0.05  # rad²/s at rest, and 1 more for each m²/s² of squared speed
_AHEAD = 0.2  # s over which the growth of the covariance is averaged: until a plan takes effect


def start(belief: Gaussian, velocity: complex) -> None:
    """Begin to coast from a rough velocity."""
    belief.restart(VX, velocity.real, _SPEED_SIGMA**2)
    belief.restart(VY, velocity.imag, _SPEED_SIGMA**2)


def step(belief: Gaussian, agility: ProcessNoise, span: float, oriented: bool) -> float:
    """Step an integrated Ornstein-Uhlenbeck velocity, exactly for any span. Return the way covered."""
    faded = -math.expm1(-span / _FADING)
    reach, kept = _FADING * faded, 1 - faded
    x, y, yaw, vx, vy = belief.mean[:SCALE].tolist()
    belief.mean[:SCALE] = x + vx * reach, y + vy * reach, yaw, vx * kept, vy * kept
    jacobian = IDENTITY[:SCALE, :SCALE].copy()
    jacobian[X, VX] = jacobian[Y, VY] = reach
    jacobian[VX, VX] = jacobian[VY, VY] = kept
    belief.transform(jacobian)

    density = agility.spend(2 * span) / (2 * span)
    speed, both = density * reach * (1 - faded / 2), density * reach * reach / 2
    place = density * max(_FADING**2 * (span - reach - reach * faded / 2), reach**3 / 3)
    turning = (_TURNING + vx * vx + vy * vy) * span if oriented else 0.0
    belief.widen(np.array([place, place, turning, speed, speed]))
    for first, second in ((X, VX), (VX, X), (Y, VY), (VY, Y)):
        belief.cov[first, second] += both
    return span * math.hypot(vx, vy)


def learn(belief: Gaussian, agility: ProcessNoise, PHt: Floats, innovation: float, S: float) -> None:
    """Adapt the agility to an update that `belief` has just had."""
    pull, cov = complex(PHt.item(VX), PHt.item(VY)), belief.cov.item
    agility.correct(_SMOOTH * pull * innovation / S, abs(pull) ** 2 / S, cov(VX, VX) + cov(VY, VY))
    # Along a direction that the sensors hardly see, a target that seems calm may still be a walker.
    # The power keeps the mild elongation that a pair of sensors leaves from counting.
    elongation = math.hypot(cov(VX, VX) - cov(VY, VY), 2 * cov(VX, VY)) / (cov(VX, VX) + cov(VY, VY))
    if agility.level.value < (least := _WALKER * min(elongation / _UNSEEN, 1.0) ** 4):
        agility.level = agility.level._replace(value=least)


def rates(belief: Gaussian, agility: ProcessNoise) -> tuple[Point, float, Point3]:
    """Return an `Estimate`'s velocity, yaw rate and growth."""
    (*_, xu, xv), (*_, yu, yv), _, (*_, uu, uv), (*_, vv) = belief.cov[:SCALE, :SCALE].tolist()
    noise = agility.level.value * _AHEAD**2 / 3
    xx, yy = max(2 * xu, 0) + uu * _AHEAD + noise, max(2 * yv, 0) + vv * _AHEAD + noise
    bound = math.sqrt(xx * yy)
    xy = min(max(xv + yu + uv * _AHEAD, -bound), bound)
    return (belief.mean.item(VX), belief.mean.item(VY)), 0.0, (xx, xy, yy)
