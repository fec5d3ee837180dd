"""The records that channels carry, and the message that each becomes for another process."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

from geometry_msgs.msg import Twist, TwistStamped
from nav_msgs.msg import Odometry
from rclpy.qos import QoSProfile, ReliabilityPolicy
from rclpy.serialization import deserialize_message, serialize_message
from rosgraph_msgs.msg import Clock

from foa_ros import msg
from foa_ros.core import topics
from foa_ros.core.records import Link, Reading
from foa_ros.nodes.support import _serialized, convert, qos
from foa_ros.nodes.support._channel import Format, Record

# Ticks wait their turn, since the newest alone would overtake the readings of a busy process. This many are
# less than a stamp may be ahead of the clock.
_TICKS = QoSProfile(depth=40, reliability=ReliabilityPolicy.BEST_EFFORT)


class Command(NamedTuple):
    """A planar cmd_vel. Only the stamped type has the time and the frame, and nothing here reads them."""

    v: float = 0.0
    omega: float = 0.0
    vy: float = 0.0
    time: float = 0.0
    frame: str = ""


class Focus(NamedTuple):
    """What one sensor should attend to; see Focus.msg."""

    time: float
    frame: str
    target: str
    pan: float
    tilt: float


def through_rclpy(
    kind: type,
    to_message: Callable[[Record], Any],
    from_message: Callable[[Any], Record | None],
    fault: str,
    incoming: QoSProfile = qos.STREAM,
) -> Format[Record]:
    """Return the format of a message that rclpy builds and serializes."""
    return Format(
        kind,
        lambda record: serialize_message(to_message(record)),
        lambda data: from_message(deserialize_message(data, kind)),
        fault,
        incoming,
    )


def _command_message(kind: type, command: Command) -> Twist | TwistStamped:
    twist = Twist()
    twist.linear.x, twist.angular.z, twist.linear.y = map(float, command[:3])
    return twist if kind is Twist else kind(header=convert.header(command.time, command.frame), twist=twist)


def _command_from(message: Twist | TwistStamped) -> Command:
    twist = message.twist if isinstance(message, TwistStamped) else message
    return Command(twist.linear.x, twist.angular.z, twist.linear.y)


def _focus_message(focus: Focus) -> msg.Focus:
    header = convert.header(focus.time, focus.frame)
    return msg.Focus(header=header, target=focus.target, pan=float(focus.pan), tilt=float(focus.tilt))


def _focus_from(message: msg.Focus) -> Focus | None:
    time, frame = convert.seconds(message.header.stamp), message.header.frame_id
    focus = Focus(time, frame, message.target, message.pan, message.tilt)
    return None if abs(focus.pan) > math.tau else focus


ODOMETRY = Format(Odometry, _serialized.write_odometry, _serialized.read_odometry, "invalid odometry")
ESTIMATE = Format(
    msg.TargetEstimate, _serialized.write_estimate, _serialized.read_estimate, "invalid estimate"
)
CLOCK: Format[float] = through_rclpy(
    Clock,
    lambda time: Clock(clock=convert.stamp(time)),
    lambda m: convert.seconds(m.clock),
    "invalid clock",
    _TICKS,
)
LINKS: Format[tuple[float, list[Link]]] = through_rclpy(
    msg.LinkArray,
    lambda report: convert.links_message(*report),
    lambda message: (convert.seconds(message.header.stamp), convert.links_from(message)),
    "invalid links",
)
FOCUS = through_rclpy(msg.Focus, _focus_message, _focus_from, "invalid focus", qos.LATCHED)
ASSIGNMENTS = through_rclpy(
    msg.AssignmentArray,
    convert.plan_message,
    convert.plan_from,
    "assignments that use a sensor or target twice",
    qos.LATCHED,
)
READINGS: dict[str, Format[Reading]] = {  # by quantity, which is also the topic's name under a target
    name: Format(
        kind,
        partial(_serialized.write_reading, name),
        partial(_serialized.read_reading, kind, name),
        "invalid reading",
    )
    for name, kind in ((topics.RANGE, msg.Range), (topics.BEARING, msg.Bearing))
}
COMMANDS: dict[type, Format[Command]] = {
    kind: through_rclpy(kind, partial(_command_message, kind), _command_from, "invalid cmd_vel")
    for kind in (Twist, TwistStamped)
}
