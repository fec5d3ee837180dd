"""From a pixel to a bearing: the lens as CameraInfo describes it, and the pan-tilt head under it."""

import math
from collections import deque
from dataclasses import dataclass
from typing import Any

import numpy as np

from foa_ros.core.errors import InputError
from foa_ros.core.geometry import Floats, wrap

_MODELS = ("plumb_bob", "rational_polynomial", "equidistant")
_JOINT_MEMORY = 1.0  # s for which an angle is kept, and for which the newest one holds


@dataclass(frozen=True, eq=False)
class Lens:
    """Maps pixels to rays in the optical frame: x to the right, y down, z forward."""

    to_plane: Floats  # (3, 3), from a pixel of the published image to the plane z = 1
    size: tuple[float, float]  # of the published image; infinite if it is not stated
    model: str = "plumb_bob"
    distortion: tuple[float, ...] = ()

    @classmethod
    def from_camera_info(cls, info: Any, rectified: bool = False) -> "Lens":
        """Read a sensor_msgs/CameraInfo, with its binning and region of interest. Raises InputError."""
        matrix = np.reshape(info.p, (3, 4))[:, :3] if rectified else np.reshape(info.k, (3, 3))
        if rectified and np.any(info.r):
            matrix = matrix @ np.reshape(info.r, (3, 3))
        distortion = tuple(info.d) if np.any(info.d) and not rectified else ()
        if not np.all(np.abs([*matrix.ravel(), *distortion]) < 1e9) or abs(np.linalg.det(matrix)) < 1e-6:
            raise InputError("the camera is not calibrated; run camera_calibration")
        if distortion and info.distortion_model not in _MODELS:
            raise InputError(f"the distortion model is none of {', '.join(_MODELS)}; send rectified pixels")
        roi, bin_x, bin_y = info.roi, info.binning_x or 1, info.binning_y or 1
        to_full = np.array([[bin_x, 0, roi.x_offset], [0, bin_y, roi.y_offset], [0, 0, 1]])
        size = (
            (roi.width or info.width or math.inf) / bin_x,
            (roi.height or info.height or math.inf) / bin_y,
        )
        model = "plumb_bob" if rectified else info.distortion_model
        return cls(np.linalg.solve(matrix, to_full), size, model, distortion)

    def ray(self, u: float, v: float) -> Floats | None:
        """Return the direction of the pixel in column `u` and row `v`, or None if it is not in the image."""
        if not (-1 < u < self.size[0] + 1 and -1 < v < self.size[1] + 1 and max(u, v) < 1e6):
            return None
        x, y, z = self.to_plane @ (u, v, 1.0)
        if z <= 0 or (point := self._undistort(complex(x, y) / z)) is None:
            return None
        if self.model != "equidistant":
            return np.array([point.real, point.imag, 1.0])
        sideways = point * np.sinc(abs(point) / math.pi)  # a fisheye's radius is the angle from the axis
        return np.array([sideways.real, sideways.imag, math.cos(abs(point))])

    def pixels(self, rays: Floats) -> Floats | None:
        """Return the (n, 2) pixels of (n, 3) rays, in the image or not; None if one points backwards."""
        sideways, forward = rays[:, 0] + 1j * rays[:, 1], rays[:, 2]
        if self.model == "equidistant":
            points = np.arctan2(abs(sideways), forward) * np.exp(1j * np.angle(sideways))
        elif np.all(forward > 1e-3 * abs(sideways)):
            points = sideways / forward
        else:
            return None
        seen = self._distort(points)
        pixels = np.linalg.solve(self.to_plane, [seen.real, seen.imag, np.ones(len(rays))])
        return (pixels[:2] / pixels[2]).T if np.all(pixels[2] > 0) and np.isfinite(pixels).all() else None

    def _undistort(self, seen: complex) -> complex | None:
        """Invert `_distort` by Newton's method. OpenCV would do it, but is optional."""
        point, step = seen, 1e-7
        for _ in range(20):
            at = self._distort(point)
            if abs(miss := seen - at) < 1e-9:
                return point
            dx, dy = ((self._distort(point + step * axis) - at) / step for axis in (1, 1j))
            if not (area := (dx.conjugate() * dy).imag) > 1e-9:  # the model folds back beyond its range
                return None
            point += complex((miss.conjugate() * dy).imag, (dx.conjugate() * miss).imag) / area
            if not abs(point) < 1e3:
                return None
        return None

    def _distort(self, point: Any) -> Any:
        """Move a complex point of the plane z = 1, or an array of them, as the lens does."""
        x, y, r2 = point.real, point.imag, abs(point) ** 2
        k1, k2, p1, p2, k3, k4, k5, k6 = (*self.distortion, *[0.0] * 8)[:8]
        if self.model == "equidistant":
            return point * (1 + r2 * (k1 + r2 * (k2 + r2 * (p1 + r2 * p2))))  # its four are all radial
        divisor = 1 + r2 * (k4 + r2 * (k5 + r2 * k6))
        radial = (1 + r2 * (k1 + r2 * (k2 + r2 * k3))) / (divisor + 1e-12 * (divisor == 0))
        tangential = 2 * p1 * x * y + p2 * (r2 + 2 * x * x) + 1j * (p1 * (r2 + 2 * y * y) + 2 * p2 * x * y)
        return point * radial + tangential


def bearing_of(ray: Floats, pan: float = 0.0, tilt: float = 0.0, roll: float = 0.0) -> float:
    """Return the bearing of an optical `ray`, counter-clockwise from the sensor's x axis.

    The camera pans to the left, then tilts down, then rolls about its own axis, as in REP-103.
    """
    forward, left, up = ray[2], -ray[0], -ray[1]
    left, up = left * math.cos(roll) - up * math.sin(roll), left * math.sin(roll) + up * math.cos(roll)
    return wrap(pan + math.atan2(left, forward * math.cos(tilt) + up * math.sin(tilt)))


class AngleHistory:
    """A joint's recent angles. A detection arrives after the head has moved on."""

    def __init__(self) -> None:
        self._samples: deque[tuple[float, float]] = deque(maxlen=2000)

    def add(self, time: float, angle: float) -> None:
        """Note an angle. One that is not newer than the last is ignored."""
        if self._samples:
            last_time, last_angle = self._samples[-1]
            if time <= last_time:
                return
            angle = last_angle + wrap(angle - last_angle)  # unwrapped, so that it can be interpolated
        self._samples.append((time, angle))
        while len(self._samples) > 2 and self._samples[1][0] < time - _JOINT_MEMORY:
            self._samples.popleft()

    def at(self, time: float) -> float | None:
        """Return the angle at `time`, or None if no sample is near it."""
        if not self._samples or not self._samples[0][0] - 0.1 <= time <= self._samples[-1][0] + _JOINT_MEMORY:
            return None
        times, angles = zip(*self._samples, strict=True)
        return float(np.interp(time, times, angles))
