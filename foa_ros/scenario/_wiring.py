"""What a robot's odometry and frames are called: as the scenario says, or else after its id."""

from foa_ros.core import topics
from foa_ros.scenario.model import Target


def odom_topic(target: Target) -> str:
    """Return the topic of a robot's wheel odometry."""
    return target.odom_topic or topics.of(target.id, topics.ODOM)


def odom_frame(target: Target) -> str:
    """Return the frame in which that odometry drifts."""
    return target.odom_frame or topics.odom_frame(target.id)


def base_frame(target: Target) -> str:
    """Return a target's body frame."""
    return target.base_frame or topics.base_frame(target.id)
