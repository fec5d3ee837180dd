"""Publish one target's estimate in its three forms: TargetEstimate, nav_msgs/Odometry and /tf."""

import numpy as np
from nav_msgs.msg import Odometry

from foa_ros import msg
from foa_ros.core import topics
from foa_ros.core.estimate import Estimate, Status
from foa_ros.core.geometry import Pose
from foa_ros.drivers.odometry import OdometryTracker
from foa_ros.nodes.support import convert
from foa_ros.nodes.support.base import FoaNode
from foa_ros.nodes.support.transforms import Broadcaster, transform
from foa_ros.scenario import Target
from foa_ros.scenario.settings.nodes import EstimatorParameters

_FLAT = 1e-6  # variance of height, roll and pitch; a zero would make the matrix singular
_UNSTATED = 1.0  # variance of the speeds, whose covariance the estimator does not report


class PoseOutput:
    """The publishers of one estimator."""

    def __init__(self, node: FoaNode, target: Target, parameters: EstimatorParameters) -> None:
        self._node, self._target, self._tolerance = node, target, parameters.transform_tolerance
        self._odom_frame = parameters.odom_frame or topics.odom_frame(target.id)
        self._base_frame = parameters.base_frame or topics.base_frame(target.id)
        self._estimates = node.output(msg.TargetEstimate, topics.of(target.id, topics.ESTIMATE))
        self._poses = node.output(Odometry, topics.of(target.id, topics.MAP_ODOMETRY))
        broadcaster = Broadcaster(node) if parameters.publish_tf else None
        self._broadcaster = broadcaster if broadcaster and broadcaster.enabled else None
        if broadcaster and not broadcaster.enabled:
            text = "tf2_msgs is not installed: everything but /tf and /tf_static is published"
            node.host.shared("no tf", lambda: node.get_logger().info(text))

    def check_frames(self, odometry: Odometry) -> None:
        """Warn if wheel odometry is in a frame that the broadcast transform does not lead to."""
        frame = odometry.header.frame_id.lstrip("/")
        if self._broadcaster and frame not in ("", self._odom_frame):
            self._node.warn(
                f"odometry is not in the frame '{self._odom_frame}', so the TF tree is split",
                f"set the parameter odom_frame to '{frame[:80]}'",
            )

    def publish(self, estimate: Estimate, odometry: OdometryTracker) -> None:
        """Publish an estimate. There is no transform until the target has been found."""
        self._estimates.publish(convert.estimate_message(estimate))
        if self._poses.get_subscription_count():
            self._poses.publish(self._as_odometry(estimate))
        if self._broadcaster is None or estimate.status == Status.SEARCHING:
            return
        if not self._target.odometry:
            stamp = convert.stamp(estimate.time)
            self._broadcaster.send([transform(stamp, topics.MAP_FRAME, self._base_frame, estimate.pose)])
        elif (in_odom := odometry.pose_at(estimate.time)) is not None:
            # REP-105. Post-dated as AMCL's is, so that a look-up at the newest odometry need not wait.
            stamp = convert.stamp(estimate.time + self._tolerance)
            correction = estimate.pose.compose(in_odom.inverse())
            self._broadcaster.send([transform(stamp, topics.MAP_FRAME, self._odom_frame, correction)])

    def _as_odometry(self, estimate: Estimate) -> Odometry:
        forward, left, _ = Pose(yaw=-estimate.pose.yaw).compose(Pose(*estimate.velocity))
        message = convert.odometry_message(
            estimate.time, topics.MAP_FRAME, self._base_frame, estimate.pose, forward, estimate.yaw_rate
        )
        message.twist.twist.linear.y = float(left)
        covariance = _FLAT * np.eye(6)
        covariance[convert.PLANAR_AXES] = estimate.covariance
        message.pose.covariance = covariance.ravel()
        message.twist.covariance = _UNSTATED * np.eye(6).ravel()
        return message
