"""Between ROS messages and the package's records.

Values are cast with float(): the generated code aborts the process on an int or a NumPy scalar.
"""

import numpy as np
from builtin_interfaces.msg import Time
from geometry_msgs.msg import PoseWithCovarianceStamped
from nav_msgs.msg import Odometry
from rclpy.serialization import deserialize_message, serialize_message
from std_msgs.msg import Header

from foa_ros import msg
from foa_ros.core import topics
from foa_ros.core.estimate import Estimate
from foa_ros.core.geometry import Floats, Pose
from foa_ros.core.records import Assignment, Link, Plan
from foa_ros.nodes.support._serialized import read_estimate, write_estimate
from foa_ros.nodes.support.transforms import planar, quaternion

PLANAR_AXES = np.ix_((0, 1, 5), (0, 1, 5))  # x, y and yaw in a 6 x 6 covariance
_RVIZ_COVARIANCE = np.diag([0.5, 0.5, np.pi / 12]) ** 2  # what its 2D Pose Estimate tool sends


def stamp(time: float) -> Time:
    """Return seconds as a stamp, to the microsecond."""
    whole, micro = divmod(round(time * 1e6), 10**6)
    return Time(sec=whole, nanosec=micro * 1000)


def seconds(time: Time) -> float:
    """Return a stamp as seconds."""
    return time.sec + time.nanosec / 1e9


def header(time: float, frame: str = topics.MAP_FRAME) -> Header:
    """Return a header, by default in the map frame."""
    return Header(stamp=stamp(time), frame_id=frame)


def odometry_message(
    time: float, frame: str, child: str, pose: Pose, v: float = 0, omega: float = 0, vy: float = 0
) -> Odometry:
    """Return a planar pose and its speeds, with no covariance."""
    message = Odometry(header=header(time, frame), child_frame_id=child)
    place, twist = message.pose.pose, message.twist.twist
    place.position.x, place.position.y, place.orientation = float(pose.x), float(pose.y), quaternion(pose.yaw)
    twist.linear.x, twist.angular.z, twist.linear.y = float(v), float(omega), float(vy)
    return message


def truth_message(time: float, target: str, pose: Pose, frame: str = "") -> Odometry:
    """Return a target's true pose in the map. `frame` replaces the usual name of its body frame."""
    return odometry_message(time, topics.MAP_FRAME, frame or topics.base_frame(target), pose)


def estimate_message(estimate: Estimate) -> msg.TargetEstimate:
    """Return an estimate as a message."""
    return deserialize_message(write_estimate(estimate), msg.TargetEstimate)


def estimate_from(message: msg.TargetEstimate) -> Estimate | None:
    """Return the estimate in a message, or None if its status, pose or covariance is not valid."""
    return read_estimate(serialize_message(message))


def start_from(message: PoseWithCovarianceStamped) -> tuple[Pose, Floats] | None:
    """Return an initial pose and its (3, 3) covariance, or None if they are not valid."""
    pose, covariance = planar(message.pose.pose), message.pose.covariance.reshape(6, 6)[PLANAR_AXES]
    if not np.all(np.abs([*pose, *covariance.ravel()]) < 1e9):
        return None
    if not covariance.any():  # left out, as `ros2 topic pub` does
        return pose, _RVIZ_COVARIANCE
    covariance = (covariance + covariance.T) / 2 + 1e-6 * np.eye(3)
    return (pose, covariance) if np.linalg.eigvalsh(covariance)[0] > 0 else None


def plan_message(plan: Plan) -> msg.AssignmentArray:
    """Return a plan as a message."""
    return msg.AssignmentArray(
        header=header(plan.time),
        algorithm=plan.algorithm,
        assignments=[
            msg.Assignment(target=a.target, sensor_a=a.sensors[0], sensor_b=a.sensors[1], cost=float(a.cost))
            for a in plan.assignments
        ],
        unassigned=list(plan.unassigned),
        dropped=list(plan.dropped),
    )


def plan_from(message: msg.AssignmentArray) -> Plan | None:
    """Return the plan in a message, or None if it uses a sensor or a target twice."""
    pairs = tuple(Assignment(a.target, (a.sensor_a, a.sensor_b), a.cost) for a in message.assignments)
    time = seconds(message.header.stamp)
    plan = Plan(time, message.algorithm, pairs, tuple(message.unassigned), tuple(message.dropped))
    return plan if len(plan.focus()) == 2 * len({pair.target for pair in pairs}) == 2 * len(pairs) else None


def links_message(time: float, links: list[Link]) -> msg.LinkArray:
    """Return live links as a message."""
    entries = [
        msg.Link(sensor=k.sensor, target=k.target, heard=stamp(k.time), period=float(k.period)) for k in links
    ]
    return msg.LinkArray(header=header(time, ""), links=entries)


def links_from(message: msg.LinkArray) -> list[Link]:
    """Return the links in a message."""
    return [Link(link.sensor, link.target, seconds(link.heard), link.period) for link in message.links]
