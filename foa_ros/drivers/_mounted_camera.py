"""One camera of a site: what its driver has said of its lens and its head, and the bearings that follow."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from foa_ros.core.errors import InputError
from foa_ros.core.geometry import Floats
from foa_ros.drivers.camera import AngleHistory, Lens, bearing_of
from foa_ros.scenario import Sensor

Drop = Callable[[str, str], None]
"""Counts what cannot be used. It takes a reason, which is fixed text, and the cure."""


@dataclass(frozen=True, eq=False)
class Optics:
    """A lens, as its head held it for one image. Directions are in the sensor's frame."""

    lens: Lens
    head: Floats  # (3, 3), from the optical frame to the sensor's

    @property
    def axis(self) -> Floats:
        return self.head[:, 2]

    def direction(self, u: float, v: float) -> Floats | None:
        """Return the direction of a pixel, or None if it is not in the image."""
        ray = self.lens.ray(u, v)
        return None if ray is None else self.head @ ray

    def pixels(self, directions: Floats) -> Floats | None:
        """Return the (n, 2) pixels of (n, 3) directions, or None if one of them has none."""
        return self.lens.pixels(directions @ self.head)


class MountedCamera:
    """It is taken to be fixed until it reports a joint, unless the scenario gives it a pan speed."""

    def __init__(self, sensor: Sensor, drop: Drop, joints: tuple[str, str] = ("pan", "tilt")) -> None:
        self._sensor, self._drop, self._names = sensor, drop, joints
        self._optical_frame = ""
        self._lenses: dict[bool, Lens] = {}  # of the raw image and of the rectified one
        self._joints = {joints[0]: AngleHistory()} if math.isfinite(sensor.pan_speed) else {}

    def restart(self) -> None:
        """Forget the angles: the clock has jumped back."""
        self._joints = {name: AngleHistory() for name in self._joints}

    def hear_info(self, info: Any, rectified: bool) -> None:
        """Take a sensor_msgs/CameraInfo, for the pixels of the raw or of the rectified image."""
        try:
            self._lenses[rectified] = Lens.from_camera_info(info, rectified)
            self._optical_frame = info.header.frame_id
        except InputError as error:
            self._drop("unusable CameraInfo", str(error))

    def hear_joints(self, time: float, state: Any) -> None:
        """Take a sensor_msgs/JointState."""
        for name, angle in zip(state.name, state.position, strict=False):
            if name in self._names and math.isfinite(angle):
                self._joints.setdefault(name, AngleHistory()).add(time, float(angle))
            elif name in self._names:
                self._drop("invalid joint angle", "")

    def bearing_of_pixel(
        self, time: float, u: float, v: float, rectified: bool, frame: str = ""
    ) -> float | None:
        """Return the bearing of a pixel in the image of that stamp, or None if it has to be dropped."""
        if (lens := self._lenses.get(rectified)) is None:
            self._drop("pixel before any CameraInfo", "check the topic of the camera_info")
        elif len({frame, self._optical_frame} - {""}) > 1:
            self._drop("pixel of another camera", "its frame_id must be that of the CameraInfo")
        elif (ray := lens.ray(u, v)) is None:
            self._drop("pixel outside the image", "")
        else:
            return self.bearing_of_ray(time, ray)
        return None

    def bearing_of_ray(self, time: float, ray: Floats) -> float | None:
        """Return the bearing of a direction in the optical frame, or None if pan and tilt are unknown."""
        pan, tilt = self._angles(time)
        if pan is None or tilt is None:
            self._drop("pixel without a recent pan and tilt", "check the joint states' topic and names")
            return None
        return bearing_of(ray, pan, self._sensor.pitch + tilt, self._sensor.roll)

    def optics(self, time: float, rectified: bool) -> Optics | None:
        """Return lens and head for the image of that stamp, or None if either is unknown."""
        lens, (pan, tilt) = self._lenses.get(rectified), self._angles(time)
        if lens is None or pan is None or tilt is None:
            return None
        head = np.array([[0.0, 0.0, 1.0], [-1.0, 0.0, 0.0], [0.0, -1.0, 0.0]])
        for angle, axes in ((self._sensor.roll, [1, 2]), (self._sensor.pitch + tilt, [2, 0]), (pan, [0, 1])):
            cos, sin = math.cos(angle), math.sin(angle)
            head[axes] = np.array([[cos, -sin], [sin, cos]]) @ head[axes]
        return Optics(lens, head)

    def check_size(self, columns: int, rows: int, rectified: bool) -> None:
        """Raise InputError if the lens is that of another resolution, which would spoil every bearing."""
        width, height = self._lenses[rectified].size if rectified in self._lenses else (columns, rows)
        if 1 <= abs(width - columns) < math.inf or 1 <= abs(height - rows) < math.inf:
            raise InputError(
                f"it has {columns} x {rows} pixels and its CameraInfo {width:g} x {height:g}; "
                "calibrate the lens at the resolution in use"
            )

    def _angles(self, time: float) -> list[float | None]:
        return [self._joints[name].at(time) if name in self._joints else 0.0 for name in self._names]
