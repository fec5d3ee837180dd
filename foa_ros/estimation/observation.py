"""One checked range or bearing with the geometry at both its ends: what a filter is fed."""

import math
from typing import NamedTuple

import numpy as np

from foa_ros.core.estimate import Estimate
from foa_ros.core.geometry import Floats, Pose, wrap
from foa_ros.estimation.models._readings import direction, slant_range
from foa_ros.scenario import Sensor

_NEAREST = 1e-6  # m between the ends; where they meet, a direction is undefined
STALE = 1.0  # s after which a teammate's estimate says too little of where it is
SWERVE = 0.3  # rad/s by which its turn rate may have changed since


class Channel(NamedTuple):
    """One sensor's ranges, or its bearings, of one subject."""

    sensor: str
    subject: str
    is_range: bool


class Mate(NamedTuple):
    """How the far end of a reading follows from a teammate's estimate."""

    estimate: Estimate
    jacobian: Floats  # (3, 3), of the far end by the estimate's pose
    noise: Floats  # (3, 3), that the time since adds to the far end


class Observation(NamedTuple):
    """A range or a bearing between a point on the target (`near`) and a point elsewhere (`far`)."""

    time: float
    channel: Channel
    value: float  # m or rad; NaN if the sensor sent something that it cannot have measured
    sensor: Sensor
    outward: bool  # the sensor rides on the target, so it is the near end
    near: Pose  # in the target's body frame
    far: Pose  # in the map
    rise: float  # m of height between the ends
    far_covariance: Floats | None = None  # (3, 3), if the far end is on a teammate
    mate: Mate | None = None  # likewise

    @property
    def sigma(self) -> float:
        """The stated error of the value."""
        return self.sensor.sigma_range if self.channel.is_range else self.sensor.sigma_bearing

    def misses(self, poses: Floats) -> Floats:
        """Return the value less what an ideal sensor would read, for body poses of shape (..., 3)."""
        x, y, yaw = np.moveaxis(poses, -1, 0)
        ray = x + 1j * y + np.exp(1j * yaw) * complex(*self.near[:2]) - complex(*self.far[:2])
        if self.channel.is_range:
            return np.asarray(self.value - slant_range(ray, self.rise)[0])
        if self.outward:
            return wrap(self.value + yaw + self.near.yaw - direction(-ray)[0])
        return wrap(self.value + self.far.yaw - direction(ray)[0])

    def linearize(self, point: complex, yaw: float) -> tuple[float, complex, float]:
        """Return the ideal value, its gradient by the near `point` as x + iy, and that by the `yaw`."""
        ray = point - complex(self.far.x, self.far.y) or _NEAREST + 0j
        if self.channel.is_range:
            distance, gradient = slant_range(ray, self.rise)
            return distance, gradient, 0.0
        angle, gradient = direction(ray)
        if self.outward:
            return wrap(float(angle) + math.pi - yaw - self.near.yaw), gradient, -1.0
        return wrap(float(angle) - self.far.yaw), gradient, 0.0

    def far_gradient(self, gradient: complex) -> Floats:
        """Return the value's derivatives by the far end's pose, given the gradient by the near point."""
        turns = not (self.channel.is_range or self.outward)
        return np.array([-gradient.real, -gradient.imag, -float(turns)])

    def far_variance(self, gradient: complex) -> float:
        """Return what the far end's uncertainty adds to the value's, given the gradient by the near point."""
        if self.far_covariance is None:
            return 0.0
        row = self.far_gradient(gradient)
        return max(0.0, float(row @ self.far_covariance @ row))
