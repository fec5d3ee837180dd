"""Rotations and /tf, through whichever libraries this ROS 2 has."""

import math
from collections.abc import Sequence
from typing import Any

from builtin_interfaces.msg import Time
from geometry_msgs.msg import Quaternion, TransformStamped
from rclpy.node import Node

from foa_ros.core import topics
from foa_ros.core.geometry import Pose
from foa_ros.nodes.support import qos

try:
    from tf2_msgs.msg import TFMessage
except ImportError:
    TFMessage = None


def quaternion_from_euler(roll: float, pitch: float, yaw: float) -> tuple[float, float, float, float]:
    """Return x, y, z, w of the rotation about the fixed axes x, y and z in turn."""
    cr, cp, cy = (math.cos(angle / 2) for angle in (roll, pitch, yaw))
    sr, sp, sy = (math.sin(angle / 2) for angle in (roll, pitch, yaw))
    x, y = sr * cp * cy - cr * sp * sy, cr * sp * cy + sr * cp * sy
    return x, y, cr * cp * sy - sr * sp * cy, cr * cp * cy + sr * sp * sy


def euler_from_quaternion(quaternion: Sequence[float]) -> tuple[float, float, float]:
    """Return roll, pitch and yaw of x, y, z, w, which may have any length.

    SciPy's Rotation refuses the zeros of an unset message, and Ubuntu's transforms3d fails with NumPy 2.
    """
    x, y, z, w = quaternion
    forward, left = w * w + x * x - y * y - z * z, 2 * (w * z + x * y)
    roll = math.atan2(2 * (w * x + y * z), w * w - x * x - y * y + z * z)
    return roll, math.atan2(2 * (w * y - x * z), math.hypot(forward, left)), math.atan2(left, forward)


def quaternion(yaw: float) -> Quaternion:
    """Return the rotation by `yaw` about z."""
    x, y, z, w = map(float, quaternion_from_euler(0.0, 0.0, yaw))
    return Quaternion(x=x, y=y, z=z, w=w)


def planar(pose: Any) -> Pose:
    """Project a geometry_msgs/Pose onto the floor. A rotation that is not finite gives a yaw of NaN."""
    turn = pose.orientation
    return Pose(pose.position.x, pose.position.y, _yaw((turn.x, turn.y, turn.z, turn.w)))


def _yaw(quaternion: Sequence[float]) -> float:
    """Return the yaw of x, y, z, w, or NaN if they are not finite."""
    return euler_from_quaternion(quaternion)[2] if all(abs(part) < 1e3 for part in quaternion) else math.nan


def transform(stamp: Time, parent: str, child: str, pose: Pose, z: float = 0.0) -> TransformStamped:
    """Return where `child` is in `parent`."""
    message = TransformStamped(child_frame_id=child)
    message.header.stamp, message.header.frame_id = stamp, parent
    offset = message.transform.translation
    offset.x, offset.y, offset.z = float(pose.x), float(pose.y), float(z)
    message.transform.rotation = quaternion(pose.yaw)
    return message


class Broadcaster:
    """Publishes on /tf or /tf_static. Without tf2_msgs it does nothing.

    A `namespace` goes in front of the topic, where a Nav2 that runs in it listens.
    """

    def __init__(self, node: Node, static: bool = False, namespace: str = "") -> None:
        self.enabled = TFMessage is not None
        if self.enabled:
            topic, profile = (topics.TF_STATIC, qos.LATCHED) if static else (topics.TF, qos.RELIABLE)
            self._publisher = node.output(TFMessage, namespace + topic, profile)

    @property
    def heard(self) -> bool:
        """Tell whether anybody listens."""
        return self.enabled and self._publisher.get_subscription_count() > 0

    def send(self, transforms: list[TransformStamped]) -> None:
        """Publish transforms as one message."""
        if self.enabled and transforms:
            self._publisher.publish(TFMessage(transforms=transforms))
