"""Find the markers of a camera's assigned targets in its images, and publish their pixels."""

import array
import math
from dataclasses import replace
from typing import Any

from diagnostic_msgs.msg import DiagnosticStatus, KeyValue
from geometry_msgs.msg import Point, PointStamped
from sensor_msgs.msg import CameraInfo, CompressedImage, Image, JointState
from std_msgs.msg import Header

from foa_ros.core import topics
from foa_ros.core.errors import InputError
from foa_ros.drivers._images import Grey, grey_of
from foa_ros.drivers._marker_finder import centre_of
from foa_ros.drivers._marker_tracker import Look, MarkerTracker
from foa_ros.drivers._mounted_camera import MountedCamera
from foa_ros.drivers._opencv import opencv
from foa_ros.drivers._templates import own_topic
from foa_ros.nodes.support import qos
from foa_ros.nodes.support._image_feed import ImageFeed
from foa_ros.nodes.support._orders import Orders
from foa_ros.nodes.support.base import OK, WARN, FoaNode
from foa_ros.nodes.support.feeds import follow_estimates
from foa_ros.nodes.support.host import Host
from foa_ros.nodes.support.parameters import declare_settings
from foa_ros.report._camera_view import draw_view
from foa_ros.scenario.settings.nodes import (
    CameraAdapterParameters,
    SensorParameters,
    _MarkerDetectorParameters,
)

_SILENCE = 2.0  # s without a usable image before /diagnostics says so
_JOINING = 1.0  # s for which a detector that finds an allocator running waits for its plan


class MarkerDetectorNode(FoaNode):
    """Until a plan comes it reports every target, so that a drive can be recorded for calibration."""

    _UNSURVEYED = True

    def __init__(self, name: str = "marker_detector", host: Host | None = None, **options: Any) -> None:
        super().__init__(name, host, **options)
        scenario = self.scenario
        cameras = {sensor.id: sensor for sensor in scenario.sensors if sensor.measures_bearing}
        self.sensor = sensor = self.look_up(
            "sensor", declare_settings(self, SensorParameters()).sensor, cameras
        )
        ports = declare_settings(self, CameraAdapterParameters(pitch=sensor.pitch, roll=sensor.roll))
        # The whole view of a camera on a robot moves, so windows would lose their markers.
        defaults = (
            _MarkerDetectorParameters(search_period=0) if sensor.carrier else _MarkerDetectorParameters()
        )
        own = declare_settings(self, defaults)
        mounted = replace(sensor, pitch=ports.pitch, roll=ports.roll)
        self._camera = MountedCamera(mounted, self.drop, (ports.pan_joint, ports.tilt_joint))
        self._rectified = ports.rectified
        self._tracker = MarkerTracker(scenario, sensor, self._camera, own.search_period)
        opencv().setNumThreads(1)  # on windows, its threads cost more than they save
        things: dict[str, Any] = {
            **scenario.target_by_id,
            **(scenario.landmark_by_id if sensor.carrier else {}),
        }
        self._pixels = {
            subject: self.output(PointStamped, own_topic(ports.pixel_topic, sensor=sensor, target=thing))
            for subject, thing in things.items()
            if subject != sensor.carrier
        }
        if len(set(self._pixels.values())) < len(self._pixels):
            raise InputError(
                f"topic '{ports.pixel_topic}' does not say which target it is of; put {{target}} in it"
            )
        self._view = self.output(Image, topics.of(sensor.id, topics.VIEW), qos.PICTURES)
        self._orders = self.host.shared(("orders", "pixel", self.get_namespace()), lambda: Orders(self))
        self._plans = self.resolve_topic_name(topics.ASSIGNMENTS)
        self._counts = {"images": 0, "searches": 0, "detections": 0}
        self.restart()
        follow_estimates(self, self._tracker.observe)
        self.listen(CameraInfo, own_topic(ports.camera_info_topic, sensor=sensor), self._hear_info)
        if ports.joint_states_topic:
            self.listen(JointState, own_topic(ports.joint_states_topic, sensor=sensor), self._hear_joints)
        topic = self.resolve_topic_name(own_topic(own.image_topic, sensor=sensor))
        self._images = ImageFeed(self, topic, self._hear_image)

    def restart(self) -> None:
        self._camera.restart()
        self._tracker.restart()
        self._look, self._stamp, self._heard = Look(()), -math.inf, -math.inf
        self._began = math.inf

    def health(self) -> tuple[bytes, str]:
        if abs((self.now() or 0.0) - self._heard) > _SILENCE:
            return WARN, f"no usable image on {self._images.topic}"
        found = self._look.corners
        notes = [f"{'sees' if name in found else 'looks for'} {name}" for name in self._look.wanted]
        return OK, ", ".join(notes) or "idle"

    def diagnose(self) -> list[DiagnosticStatus]:
        """Add the counts."""
        (status,) = super().diagnose()
        status.hardware_id = self.sensor.id
        status.values += [KeyValue(key=key, value=str(count)) for key, count in self._counts.items()]
        return [status]

    def _hear_info(self, info: CameraInfo) -> None:
        self._camera.hear_info(info, self._rectified)

    def _hear_joints(self, state: JointState) -> None:
        if (time := self.checked_time(state.header.stamp, "joint state")) is not None:
            self._camera.hear_joints(time, state)

    def _hear_image(self, message: Image | CompressedImage) -> None:
        if (time := self.checked_time(message.header.stamp, "image")) is None:
            return
        if time <= self._stamp:
            self.drop("image that is repeated or out of order")
            return
        try:
            image = grey_of(message)
            self._camera.check_size(image.shape[1], image.shape[0], self._rectified)
        except InputError as error:
            self.drop("unusable image", str(error))
            return
        self._stamp, self._heard = time, self.now() or 0.0
        self._look = look = self._tracker.look(time, image, self._wanted(time), self._rectified)
        for subject, corners in look.corners.items():
            column, row = centre_of(corners).tolist()
            self._pixels[subject].publish(PointStamped(header=message.header, point=Point(x=column, y=row)))
        for key, count in (("images", 1), ("searches", look.searched), ("detections", len(look.corners))):
            self._counts[key] += count
        if self._view.get_subscription_count():
            self._show(message.header, image, look)

    def _wanted(self, time: float) -> list[str]:
        """Return what to report. After one link that is not assigned, the allocator would expect all."""
        self._began, duties = min(self._began, time), self._orders.duties
        if duties.plan is None and time < self._began + _JOINING and self.count_publishers(self._plans):
            return []
        if duties.plan is None or duties.everything:
            return list(self._pixels)
        assigned = self._orders.assigned(self.sensor.id, min(time - self.sensor.delay, self.now() or 0.0))
        return [name for name in self._pixels if name in assigned or name in self.scenario.landmark_by_id]

    def _show(self, header: Header, image: Grey, look: Look) -> None:
        view = draw_view(self.scenario, self.sensor.id, image, look)
        rows, columns, _ = view.shape
        message = Image(header=header, height=rows, width=columns, encoding="rgb8", step=3 * columns)
        message.data = array.array("B", view.tobytes())
        self._view.publish(message)
