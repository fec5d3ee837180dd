"""Hold a heading that is unknown, and pass to one that is known.

Odometry is turned into displacement by the heading and a complex scale, which holds the wheels' scale and
the angle at which the robot crabs. While the heading is unknown the scale stands in for it, with a prior
around zero. Displacement is linear in the scale, so one Gaussian covers every heading (no bank of filters),
and the heading takes over once the scale has a clear direction.
"""

import cmath

from foa_ros.estimation.models._gaussian import Gaussian
from foa_ros.estimation.models._states import CRAB, CRAB_SIGMA, IDENTITY, SCALE, SCALE_SIGMA, TURN_SCALE, YAW

KNOWN = 0.3**2  # rad²; with less variance, the sine of the error is still linear in it
UNKNOWN = 1.0  # rad²; with more, a Gaussian no longer describes an angle
_ANY_DIRECTION = 0.5  # the variance of each component of a unit vector in any direction
_HINT = 0.8  # share of that variance under which readings have begun to show the direction


def scale(belief: Gaussian) -> complex:
    """Return what a counted metre moves the body by, in the frame of the heading."""
    return complex(belief.mean.item(SCALE), belief.mean.item(CRAB))


def direction_variance(belief: Gaussian) -> float:
    """Return a bound on the variance of the scale's direction."""
    cov = belief.cov.item
    return float(max(cov(SCALE, SCALE), cov(CRAB, CRAB)) / max(abs(scale(belief)) ** 2, 1e-9))


def has_hint(belief: Gaussian) -> bool:
    """Tell whether anything has been learned of a heading since it was forgotten."""
    return bool(belief.cov.item(SCALE, SCALE) < _HINT * _ANY_DIRECTION)


def forget(belief: Gaussian) -> None:
    """Let the scale stand in for the heading."""
    belief.restart(YAW, 0.0, 0.0)
    belief.restart(SCALE, 0.0, _ANY_DIRECTION)
    belief.restart(CRAB, 0.0, _ANY_DIRECTION)


def assume(belief: Gaussian, yaw: float) -> None:
    """Take a rough heading from outside."""
    belief.restart(YAW, yaw, UNKNOWN / 2)
    belief.restart(SCALE, 1.0, SCALE_SIGMA**2)
    belief.restart(CRAB, 0.0, CRAB_SIGMA**2)


def settle(belief: Gaussian) -> None:
    """Hand the scale's direction to the heading, and use that its length is about one."""
    length, angle = cmath.polar(scale(belief))
    unit = cmath.rect(1.0, angle)
    jacobian = IDENTITY.copy()
    jacobian[YAW, SCALE:TURN_SCALE] = -unit.imag / length, unit.real / length
    jacobian[SCALE, SCALE:TURN_SCALE] = unit.real, unit.imag
    belief.transform(jacobian)
    belief.mean[YAW] += angle
    belief.mean[SCALE] = length
    belief.update(belief.cov[SCALE].copy(), 1 - length, belief.cov[SCALE, SCALE] + SCALE_SIGMA**2)
    # What was seen is the direction of travel: the heading differs from it by the unknown crab.
    belief.restart(CRAB, 0.0, CRAB_SIGMA**2)
    jacobian = IDENTITY.copy()
    jacobian[YAW, CRAB] = -1.0
    belief.transform(jacobian)
