"""The topics of Gazebo Classic's cameras: those of a camera driver, and of a servo for each pan head."""

import math
from array import array
from functools import partial

from sensor_msgs.msg import CameraInfo, Image, JointState
from std_msgs.msg import Float64

from foa_ros.core import topics
from foa_ros.gazebo._cameras import PAN_JOINT, focal_length
from foa_ros.gazebo._classic_cameras import Cameras, Frame
from foa_ros.nodes.support import convert, qos
from foa_ros.nodes.support.base import FoaNode
from foa_ros.scenario import Sensor

_PORTS = {topics.IMAGE: Image, topics.CAMERA_INFO: CameraInfo}


class CameraPorts:
    """Takes the heads' commands at once, and gives images and joint states at each `publish`."""

    def __init__(self, node: FoaNode, cameras: Cameras) -> None:
        self._node, self._cameras = node, cameras
        self._unheard = {sensor.id: sensor for sensor in cameras.sensors}
        self._outputs = {
            (sensor.id, topic): node.output(kind, topics.of(sensor.id, topic), qos.PICTURES)
            for sensor in cameras.sensors
            for topic, kind in _PORTS.items()
        }
        for head in cameras.pans:
            self._outputs[head, topics.JOINT_STATES] = node.output(
                JointState, topics.of(head, topics.JOINT_STATES)
            )
            node.listen(Float64, topics.of(head, topics.PAN_COMMAND), partial(self._hear_command, head))

    def publish(self, time: float) -> None:
        """Send the heads' angles at `time`, and the images that have come."""
        for head, pan in self._cameras.pans.items():
            state = JointState(header=convert.header(time, ""), name=[PAN_JOINT], position=[pan])
            self._outputs[head, topics.JOINT_STATES].publish(state)
        for sensor in self._unheard.values():  # so that the first image finds its lens known
            self._publish_info(sensor, time)
        for frame in self._cameras.frames():
            self._unheard.pop(frame.sensor.id, None)
            self._publish_image(frame, self._publish_info(frame.sensor, frame.time))

    def _hear_command(self, head: str, command: Float64) -> None:
        if math.isfinite(command.data):
            self._cameras.command(head, command.data)
        else:
            self._node.drop("invalid pan command")

    def _publish_info(self, sensor: Sensor, time: float) -> CameraInfo:
        scenario = self._node.scenario
        width, height = scenario.simulation.image_width, scenario.simulation.image_height
        header = convert.header(time, f"{topics.sensor_frame(sensor.id)}/optical")
        f, u, v = focal_length(scenario, sensor), (width - 1) / 2, (height - 1) / 2
        info = CameraInfo(header=header, width=width, height=height, distortion_model="plumb_bob")
        info.k = [f, 0.0, u, 0.0, f, v, 0.0, 0.0, 1.0]
        info.r = [1.0, 0.0, 0.0, 0.0, 1.0, 0.0, 0.0, 0.0, 1.0]
        info.p = [f, 0.0, u, 0.0, 0.0, f, v, 0.0, 0.0, 0.0, 1.0, 0.0]
        self._outputs[sensor.id, topics.CAMERA_INFO].publish(info)
        return info

    def _publish_image(self, frame: Frame, info: CameraInfo) -> None:
        image = Image(
            header=info.header, width=info.width, height=info.height, encoding="mono8", step=info.width
        )
        image.data = array("B", frame.pixels)  # any other type is checked byte by byte
        self._outputs[frame.sensor.id, topics.IMAGE].publish(image)
