"""Turn the pixel of a detection into a Bearing message for the assigned target."""

import math
from typing import Any

from geometry_msgs.msg import PointStamped
from sensor_msgs.msg import CameraInfo, JointState

from foa_ros.core.errors import InputError
from foa_ros.drivers.camera import AngleHistory, Lens, bearing_of
from foa_ros.nodes.support.adapter import AdapterNode
from foa_ros.nodes.support.host import Host
from foa_ros.nodes.support.parameters import declare_settings
from foa_ros.scenario.settings.nodes import CameraAdapterParameters


class CameraAdapterNode(AdapterNode):
    """A pixel is a PointStamped whose x is the column and y the row, in the camera's optical frame.

    A camera is taken to be fixed until it reports a joint, unless the scenario gives it a pan speed.
    """

    QUANTITY = "bearing"

    def __init__(self, name: str = "camera_adapter", host: Host | None = None, **options: Any) -> None:
        super().__init__(name, host, **options)
        self._settings = settings = declare_settings(self, CameraAdapterParameters())
        self._lens: Lens | None = None
        self._optical_frame = ""
        self._joints: dict[str, AngleHistory] = {}
        if math.isfinite(self.sensor.pan_speed):
            self._joints[settings.pan_joint] = AngleHistory()
        self.listen(CameraInfo, self.driver_topic(settings.camera_info_topic), self._hear_info)
        self.listen(JointState, self.driver_topic(settings.joint_states_topic), self._hear_joints)
        self.listen_to_links(PointStamped, settings.pixel_topic, self._hear_pixel)

    def restart(self) -> None:
        self._joints = {name: AngleHistory() for name in self._joints}

    def _hear_info(self, info: CameraInfo) -> None:
        try:
            self._lens = Lens.from_camera_info(info, self._settings.rectified)
            self._optical_frame = info.header.frame_id
        except InputError as error:
            self.drop("unusable CameraInfo", str(error))

    def _hear_joints(self, state: JointState) -> None:
        if (time := self.checked_time(state.header.stamp, "joint state")) is None:
            return
        for name, angle in zip(state.name, state.position, strict=False):
            if name not in (self._settings.pan_joint, self._settings.tilt_joint):
                continue
            if math.isfinite(angle):
                self._joints.setdefault(name, AngleHistory()).add(time, angle)
            else:
                self.drop("invalid joint angle")

    def _hear_pixel(self, subject: str, pixel: PointStamped) -> None:
        if (time := self.checked_time(pixel.header.stamp, "pixel")) is None:
            return
        settings = self._settings
        pan, tilt = (self._angle(joint, time) for joint in (settings.pan_joint, settings.tilt_joint))
        if self._lens is None:
            self.drop("pixel before any CameraInfo", "check the parameter camera_info_topic")
        elif len({pixel.header.frame_id, self._optical_frame} - {""}) > 1:
            self.drop("pixel of another camera", "its frame_id must be that of the CameraInfo")
        elif pan is None or tilt is None:
            self.drop("pixel without a recent pan and tilt", "check joint_states_topic and pan_joint")
        elif (ray := self._lens.ray(pixel.point.x, pixel.point.y)) is None:
            self.drop("pixel outside the image")
        else:
            self.offer(time, subject, bearing_of(ray, pan, settings.pitch + tilt, settings.roll))

    def _angle(self, joint: str, time: float) -> float | None:
        return self._joints[joint].at(time) if joint in self._joints else 0.0
