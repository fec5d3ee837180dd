"""Hold a heading that is unknown, and pass to one that is known.

Odometry is turned into displacement by the heading and a complex gain, which holds the wheels' scale and
the angle at which the robot crabs. While the heading is unknown the gain stands in for it, with a prior
around zero. Displacement is linear in the gain, so one Gaussian covers every heading (no bank of filters),
and the heading takes over once the gain has a clear direction.
"""

import cmath

from foa_ros.estimation.models._gaussian import Gaussian
from foa_ros.estimation.models._states import CRAB, CRAB_SIGMA, GAIN, GAIN_SIGMA, IDENTITY, TURN_GAIN, YAW

KNOWN = 0.3**2  # rad²; a heading is known once its variance is less
UNKNOWN = 1.0  # rad², and unknown once it is more
_ANY_DIRECTION = 0.5  # the variance of each component of such a unit vector


def gain(belief: Gaussian) -> complex:
    """Return what a counted metre moves the body by, in the frame of the heading."""
    return complex(belief.mean.item(GAIN), belief.mean.item(CRAB))


def direction_variance(belief: Gaussian) -> float:
    """Return a bound on the variance of the gain's direction."""
    cov = belief.cov.item
    return float(max(cov(GAIN, GAIN), cov(CRAB, CRAB)) / max(abs(gain(belief)) ** 2, 1e-9))


def has_hint(belief: Gaussian) -> bool:
    """Tell whether anything has been learned of a heading since it was forgotten."""
    return bool(belief.cov.item(GAIN, GAIN) < 0.8 * _ANY_DIRECTION)


def forget(belief: Gaussian) -> None:
    """Let the gain stand in for the heading."""
    belief.restart(YAW, 0.0, 0.0)
    belief.restart(GAIN, 0.0, _ANY_DIRECTION)
    belief.restart(CRAB, 0.0, _ANY_DIRECTION)


def assume(belief: Gaussian, yaw: float) -> None:
    """Take a rough heading from outside."""
    belief.restart(YAW, yaw, UNKNOWN / 2)
    belief.restart(GAIN, 1.0, GAIN_SIGMA**2)
    belief.restart(CRAB, 0.0, CRAB_SIGMA**2)


def settle(belief: Gaussian) -> None:
    """Hand the gain's direction to the heading, and use that its length is about one."""
    length, angle = cmath.polar(gain(belief))
    unit = cmath.rect(1.0, angle)
    jacobian = IDENTITY.copy()
    jacobian[YAW, GAIN:TURN_GAIN] = -unit.imag / length, unit.real / length
    jacobian[GAIN, GAIN:TURN_GAIN] = unit.real, unit.imag
    belief.transform(jacobian)
    belief.mean[YAW] += angle
    belief.mean[GAIN] = length
    belief.update(belief.cov[GAIN].copy(), 1 - length, belief.cov[GAIN, GAIN] + GAIN_SIGMA**2)
    # What was seen is the direction of travel: the heading differs from it by the unknown crab.
    belief.restart(CRAB, 0.0, CRAB_SIGMA**2)
    jacobian = IDENTITY.copy()
    jacobian[YAW, CRAB] = -1.0
    belief.transform(jacobian)
