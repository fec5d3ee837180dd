"""Publish one target's estimate in all its forms: TargetEstimate, nav_msgs/Odometry, amcl_pose and /tf."""

import math
from dataclasses import replace

import numpy as np
from geometry_msgs.msg import PoseWithCovarianceStamped
from nav_msgs.msg import Odometry

from foa_ros.core import topics
from foa_ros.core.estimate import Estimate, Status
from foa_ros.core.geometry import Pose
from foa_ros.drivers.odometry import OdometryTracker
from foa_ros.estimation._correction import Correction
from foa_ros.nodes.support import _formats as formats
from foa_ros.nodes.support import convert, qos
from foa_ros.nodes.support._channel import advertise
from foa_ros.nodes.support._mounts import mounts
from foa_ros.nodes.support._nav2 import nav2_prefix
from foa_ros.nodes.support._serialized import PlanarOdometry
from foa_ros.nodes.support.base import FoaNode
from foa_ros.nodes.support.transforms import Broadcaster, transform
from foa_ros.scenario import Target
from foa_ros.scenario import _wiring as wiring
from foa_ros.scenario.settings.nodes import EstimatorParameters

_FLAT = 1e-6  # variance of height, roll and pitch; a zero would make the matrix singular
_UNSTATED = 1.0  # variance of the speeds, whose covariance the estimator does not report
_PATIENCE = 2.0  # s without a transform before the log says so
_WAYS_OUT = (
    "state the robot's position and yaw in the scenario, give it a pose with rviz's 2D Pose Estimate, "
    "or drive it a metre or two by hand"
)


class PoseOutput:
    """The publishers of one estimator."""

    def __init__(self, node: FoaNode, target: Target, parameters: EstimatorParameters) -> None:
        self._node, self._target, self._tolerance = node, target, parameters.transform_tolerance
        self._odom_frame = parameters.odom_frame or wiring.odom_frame(target)
        self._base_frame = parameters.base_frame or wiring.base_frame(target)
        self._estimates = advertise(node, formats.ESTIMATE, topics.of(target.id, topics.ESTIMATE))
        self._poses = node.output(Odometry, topics.of(target.id, topics.MAP_ODOMETRY))
        prefix = nav2_prefix(parameters)
        self._amcl_poses = None
        if prefix is not None:
            self._amcl_poses = node.output(PoseWithCovarianceStamped, f"{prefix}/amcl_pose", qos.LATCHED)
        if prefix:  # this robot's tree does not hear sensor_frames
            Broadcaster(node, static=True, namespace=prefix).send(mounts(node, {target.id: self._base_frame}))
        broadcaster = Broadcaster(node, namespace=prefix or "") if parameters.publish_tf else None
        self._broadcaster = broadcaster if broadcaster and broadcaster.enabled else None
        if broadcaster and not broadcaster.enabled:
            text = "tf2_msgs is not installed: everything but /tf and /tf_static is published"
            node.host.shared("no tf", lambda: node.get_logger().info(text))
        self.restart()

    def restart(self) -> None:
        """Forget that the heading was known."""
        self._correction = Correction(self._node.scenario, self._target.id)
        self._withheld_since = math.inf
        self.withheld = False  # a robot has had no transform for a while

    def take_as_given(self) -> None:
        """Send the transform from the next estimate on: a person has just set the pose."""
        self._correction.take_as_given()

    def check_frames(self, odometry: Odometry | PlanarOdometry) -> None:
        """Warn if wheel odometry is in a frame that the broadcast transform does not lead to."""
        frame = (odometry.header.frame_id if isinstance(odometry, Odometry) else odometry.frame).lstrip("/")
        if self._broadcaster and frame not in ("", self._odom_frame):
            self._node.warn(
                f"odometry is not in the frame '{self._odom_frame}', so the TF tree is split",
                f"set the parameter odom_frame to '{frame[:80]}'",
            )

    def publish(self, estimate: Estimate, odometry: OdometryTracker) -> None:
        """Publish an estimate. A robot has no transform and no amcl_pose without a heading."""
        self._estimates.publish(replace(estimate, team=None) if estimate.team else estimate)
        if self._poses.get_subscription_count():
            self._poses.publish(self._as_odometry(estimate))
        if not self._target.odometry:
            if estimate.status != Status.SEARCHING:
                self._send(estimate.time, self._base_frame, estimate.pose)
        elif (in_odom := odometry.pose_at(estimate.time)) is not None:
            self._publish_correction(estimate, self._correction.update(estimate, in_odom))

    def _publish_correction(self, estimate: Estimate, correction: Pose | None) -> None:
        if correction is None:
            self._withheld_since = min(self._withheld_since, estimate.time)
            self.withheld = self._broadcaster is not None and estimate.time > self._withheld_since + _PATIENCE
            if self.withheld:
                self._explain(estimate)
            return
        if self.withheld:
            self._node.get_logger().info(f"the heading is known; sending map -> {self._odom_frame}")
        self._withheld_since, self.withheld = math.inf, False
        # REP-105. Post-dated as AMCL's is, so that a look-up at the newest odometry need not wait.
        self._send(estimate.time + self._tolerance, self._odom_frame, correction)
        if self._amcl_poses:
            message = self._as_odometry(estimate)
            self._amcl_poses.publish(PoseWithCovarianceStamped(header=message.header, pose=message.pose))

    def _explain(self, estimate: Estimate) -> None:
        text = f"no transform map -> {self._odom_frame} until the heading is known"
        if estimate.status == Status.TRACKING and estimate.links:
            self._node.warn(text, _WAYS_OUT)
        else:
            self._node.warn(text, f"see on /diagnostics that readings arrive; then {_WAYS_OUT}")

    def _send(self, time: float, child: str, pose: Pose) -> None:
        if self._broadcaster and self._broadcaster.heard:
            self._broadcaster.send([transform(convert.stamp(time), topics.MAP_FRAME, child, pose)])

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
