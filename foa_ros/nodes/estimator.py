"""Localize one target from its readings and odometry."""

import math
from collections import Counter
from collections.abc import Iterable
from dataclasses import replace
from typing import Any

from geometry_msgs.msg import PoseWithCovarianceStamped

from foa_ros.core import topics
from foa_ros.core.estimate import Estimate, Status
from foa_ros.core.records import Plan, Reading
from foa_ros.drivers.odometry import OdometrySample, OdometryTracker
from foa_ros.estimation import make_estimator
from foa_ros.nodes.support import _formats as formats
from foa_ros.nodes.support import convert
from foa_ros.nodes.support._channel import follow
from foa_ros.nodes.support._lockstep import Lockstep
from foa_ros.nodes.support._nav2 import nav2_prefix
from foa_ros.nodes.support._serialized import PlanarOdometry
from foa_ros.nodes.support._team_reports import TeamReports
from foa_ros.nodes.support.base import ERROR, OK, WARN, FoaNode
from foa_ros.nodes.support.cadence import Cadence
from foa_ros.nodes.support.feeds import follow_estimates, follow_schedules
from foa_ros.nodes.support.host import Host
from foa_ros.nodes.support.parameters import declare_settings
from foa_ros.nodes.support.pose_output import PoseOutput
from foa_ros.scenario import _wiring as wiring
from foa_ros.scenario.settings.nodes import EstimatorParameters

_SILENCE = 1.0  # s without odometry or readings before /diagnostics says so


class EstimatorNode(FoaNode):
    """Publishes once per cycle: when the readings and the odometry are in, or else after `patience`."""

    def __init__(self, name: str = "estimator", host: Host | None = None, **options: Any) -> None:
        super().__init__(name, host, **options)
        parameters = declare_settings(self, EstimatorParameters())
        self._patience = parameters.patience
        self._target = self.look_up("target", parameters.target, self.scenario.target_by_id)
        self._turn = self.scenario.targets.index(self._target)
        self.scenario = self.with_section("estimation")
        self._output = PoseOutput(self, self._target, parameters)
        self._estimator = make_estimator(self.scenario, self._target.id)
        self._lockstep = self.host.shared(("lockstep", self._ticker), lambda: Lockstep(self))
        self._start()

        own = self._target.id
        for quantity, form in formats.READINGS.items():
            follow(self, form, topics.of(own, quantity), self._hear_reading)
        for topic in self._initial_pose_topics(nav2_prefix(parameters)):
            self.listen(PoseWithCovarianceStamped, topic, self._hear_initial_pose)
        if self._target.odometry:
            wheels = parameters.odom_topic or wiring.odom_topic(self._target)
            follow(self, formats.ODOMETRY, wheels, self._hear_odometry)
        follow_estimates(self, self._hear_teammate, self._teammates())
        self._reports = TeamReports(self, own, self._hear_teammate)
        follow_schedules(self, self._hear_schedule)
        self._ticker.on_cycle(self.scenario.rate, self._patience, self.guarded(self._publish_due))

    def restart(self) -> None:
        self.dropped += self._estimator.dropped
        self._estimator = make_estimator(self.scenario, self._target.id)
        self._output.restart()
        self._start()

    def drop_counts(self) -> Counter[str]:
        return self.dropped + self._estimator.dropped

    def health(self) -> tuple[bytes, str]:
        if (latest := self._latest) is None:
            return WARN, "starting"
        plan = self._schedule if self._schedule.time > latest.time - _SILENCE else Plan(0.0, "")
        if self._target.id in plan.absent and not self._target.odometry:  # a robot is meant to be there
            return OK, "absent"
        # Under a budget, readings are missed only once they have been asked for.
        newest = {"readings": self._newest[1][0] if plan.grants is None else self._asked}
        if self._target.odometry:
            newest["odometry"] = self._odometry_time
        notes = [f"no {stream}" for stream, time in newest.items() if time < latest.time - _SILENCE]
        notes += ["no transform"] if self._output.withheld else []
        notes += [trouble.message for trouble in self._estimator.troubles()]
        level = OK if latest.status == Status.TRACKING and not notes else WARN
        return ERROR if latest.status == Status.LOST else level, "; ".join(
            [latest.status.name.lower(), *notes]
        )

    def _start(self) -> None:
        self._cadence = Cadence(self.scenario.rate, self._patience)
        self._odometry = OdometryTracker(self._target.id, self.dropped)
        self._odometry_time = -math.inf if self._target.odometry else math.inf
        self._newest = [(-math.inf, ""), (-math.inf, "")]  # time and id of the two sensors heard last
        self._latest: Estimate | None = None
        self._schedule = Plan(0.0, "")
        self._asked = math.inf  # when the target had its first grant since its last reading

    def _initial_pose_topics(self, nav2: str | None) -> Iterable[str]:
        names = [topics.of(self._target.id, topics.INITIAL_POSE)]
        if len(self.scenario.targets) == 1:  # where rviz sends it
            names.append(topics.INITIAL_POSE)
        if nav2 is not None:
            names.append(f"{nav2}/{topics.INITIAL_POSE}")
        return {self.resolve_topic_name(name): name for name in names}.values()

    def _teammates(self) -> list[str]:
        """Return the targets whose poses this one's readings depend on."""
        carriers = {sensor.carrier for sensor in self.scenario.sensors if sensor.carrier}
        others = self.scenario.target_by_id.keys() if self._target.id in carriers else carriers
        return sorted(others - {self._target.id}) if self.scenario.estimation.teammates else []

    def _hear_schedule(self, plan: Plan) -> None:
        self._schedule, own = plan, self._target.id
        if own in plan.unassigned or any(grant.target == own for grant in plan.grants or ()):
            self._asked = min(self._asked, plan.time)

    def _hear_teammate(self, estimate: Estimate) -> None:
        self._estimator.add_teammate(estimate)

    def _hear_reading(self, reading: Reading) -> None:
        if (time := self.checked_time(reading.time, "reading")) is None:
            return
        if self.host.load.keeps(time, self._turn):
            self._estimator.add_reading(reading if reading.time else replace(reading, time=time))
        else:
            self.dropped["reading skipped under overload"] += 1
        self._asked = math.inf
        others = [entry for entry in self._newest if entry[1] != reading.observer]
        self._newest = sorted([*others, (time, reading.observer)])[-2:]
        self._publish_due(self.now(), patient=True)

    def _hear_odometry(self, wheels: PlanarOdometry) -> None:
        if (time := self.checked_time(wheels.time, "odometry")) is None:
            return
        self._output.check_frames(wheels)
        sample = OdometrySample(time, wheels.pose, wheels.v, wheels.omega, wheels.vy)
        if motion := self._odometry.add(sample):
            self._estimator.add_motion(motion)
            self._odometry_time = time
            self._publish_due(self.now(), patient=True)

    def _hear_initial_pose(self, message: PoseWithCovarianceStamped) -> None:
        start, now = convert.start_from(message), self.now()
        if message.header.frame_id.lstrip("/") not in ("", topics.MAP_FRAME):
            self.drop("initial pose in another frame", f"give it in '{topics.MAP_FRAME}'")
        elif start is None:
            self.drop("invalid initial pose")
        else:
            self._estimator.reset(now or 0.0, *start)  # not at its stamp: rviz may run on another clock
            self._output.take_as_given()
            self.get_logger().info("reset to x {:.2f} m, y {:.2f} m, yaw {:.2f} rad".format(*start[0]))

    def _publish_due(self, now: float | None, patient: bool = False) -> None:
        assert now is not None  # `checked_time` lets nothing through before the clock runs
        for time in self._cadence.due(now, min(self._newest[0][0], self._odometry_time), patient):
            if self.host.load.keeps(time, self._turn):
                self._lockstep.request(self._estimator, time, self.guarded(self._publish))

    def _publish(self, estimate: Estimate) -> None:
        self._latest = estimate
        self._output.publish(estimate, self._odometry)
        self._reports.publish(estimate)
