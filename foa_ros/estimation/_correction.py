"""Decide when a robot may steer by its estimate. Ranges place a parked robot, but do not orient it."""

import math

from foa_ros.core._link_beliefs import BAD_FOR, LinkBeliefs
from foa_ros.core.estimate import Estimate, Status
from foa_ros.core.geometry import Pose, wrap
from foa_ros.scenario import Scenario

# Standard deviations of the heading.
_KNOWN = math.radians(6)  # from which it counts as known: 20° is then over three of them
_KEPT = math.radians(20)  # up to which it stays so: turning on the spot must not strand a robot
_GIVEN = math.radians(30)  # up to which a person's word is taken; rviz sends 15°

_SETTLE = 1.0  # s for which it must be known first, in which readings refute a stale start
_REFUSED = 0.25  # s of bad readings from which a link speaks against the estimate, and not an outlier
_SAME = math.radians(10)  # between two headings that are taken for one hypothesis's


class Correction:
    """The transform from the map to one robot's odometry frame, while its heading is known or given."""

    def __init__(self, scenario: Scenario, target: str) -> None:
        self._sees = any(sensor.carrier == target for sensor in scenario.sensors)
        self._stated = scenario.target_by_id[target].yaw is not None  # and never in doubt since
        self._limit = 0.0  # of the heading's standard deviation; zero while the transform is withheld
        self._known_since = math.inf
        self._yaw: float | None = None  # of the transform, when the heading was last known or given

    def take_as_given(self) -> None:
        """Trust the next estimates at once: a person has just set the pose."""
        self._limit, self._known_since, self._yaw = _GIVEN, math.inf, None

    def update(self, estimate: Estimate, in_odom: Pose) -> Pose | None:
        """Return the odometry frame in the map, or None. `in_odom` is the robot's pose at the same time."""
        correction = estimate.pose.compose(in_odom.inverse())
        sigma, tracking = math.sqrt(max(estimate.covariance[2, 2], 0.0)), estimate.status == Status.TRACKING
        self._stated &= estimate.status != Status.LOST and sigma < _KEPT
        known = tracking and (self._stated or sigma < _KNOWN) and self._is_borne_out(estimate)
        self._known_since = min(self._known_since, estimate.time) if known else math.inf
        if estimate.time - self._known_since >= _SETTLE:
            self._limit = _KEPT
        # A mirror image is as sure of its heading as the truth, but odometry has not turned with it.
        unturned = self._yaw is None or abs(wrap(correction.yaw - self._yaw)) < _SAME
        if sigma >= self._limit or not (tracking or (estimate.status == Status.AMBIGUOUS and unturned)):
            self._limit, self._yaw = 0.0, None
            return None
        if self._yaw is None or (tracking and (sigma < _KNOWN or self._limit == _GIVEN)):
            self._yaw = correction.yaw
        # A vague heading swings with every reading, so odometry carries the last known one on.
        return Pose(*estimate.pose[:2], wrap(self._yaw + in_odom.yaw)).compose(in_odom.inverse())

    def _is_borne_out(self, estimate: Estimate) -> bool:
        if not estimate.links:
            return self._sees  # links leave out the robot's own sensors
        bad_for = LinkBeliefs.of(estimate.links).table[:, BAD_FOR].tolist()
        return 2 * sum(time < _REFUSED for time in bad_for) > len(bad_for)
