"""Turn the pixel of a detection into a Bearing message if its target is assigned."""

from dataclasses import replace
from typing import Any

from geometry_msgs.msg import PointStamped
from sensor_msgs.msg import CameraInfo, JointState

from foa_ros.drivers._mounted_camera import MountedCamera
from foa_ros.nodes.support.adapter import AdapterNode
from foa_ros.nodes.support.host import Host
from foa_ros.nodes.support.parameters import declare_settings
from foa_ros.scenario.settings.nodes import CameraAdapterParameters


class CameraAdapterNode(AdapterNode):
    """A pixel is a PointStamped whose x is the column and y the row, in the camera's optical frame."""

    QUANTITY = "bearing"

    def __init__(self, name: str = "camera_adapter", host: Host | None = None, **options: Any) -> None:
        super().__init__(name, host, **options)
        defaults = CameraAdapterParameters(pitch=self.sensor.pitch, roll=self.sensor.roll)
        settings = declare_settings(self, defaults)
        mounted = replace(self.sensor, pitch=settings.pitch, roll=settings.roll)
        self._camera = MountedCamera(mounted, self.drop, (settings.pan_joint, settings.tilt_joint))
        self._rectified = settings.rectified
        if self._drivers:
            self._drivers.cameras[self.sensor.id] = self._camera
        self._listen_to(CameraInfo, settings.camera_info_topic, self._hear_info)
        self._listen_to(JointState, settings.joint_states_topic, self._hear_joints)
        self.listen_to_links(PointStamped, settings.pixel_topic, self._hear_pixel)

    def restart(self) -> None:
        self._camera.restart()

    def _hear_info(self, info: CameraInfo) -> None:
        self._camera.hear_info(info, self._rectified)

    def _hear_joints(self, state: JointState) -> None:
        if (time := self.checked_time(state.header.stamp, "joint state")) is not None:
            self._camera.hear_joints(time, state)

    def _hear_pixel(self, subject: str, pixel: PointStamped) -> None:
        if (time := self.checked_time(pixel.header.stamp, "pixel")) is not None:
            at, frame = pixel.point, pixel.header.frame_id
            if (
                bearing := self._camera.bearing_of_pixel(time, at.x, at.y, self._rectified, frame)
            ) is not None:
                self.offer(time, subject, bearing)
