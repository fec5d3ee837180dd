"""Tell each sensor's driver which target to attend to, and where that target is."""

import math
from typing import Any

from foa_ros.core import topics
from foa_ros.core._duties import Duties
from foa_ros.core.estimate import Estimate, Status
from foa_ros.core.geometry import Pose, wrap
from foa_ros.core.records import Plan
from foa_ros.nodes.support import _formats as formats
from foa_ros.nodes.support._channel import advertise
from foa_ros.nodes.support.base import FoaNode
from foa_ros.nodes.support.feeds import follow_estimates, follow_plans
from foa_ros.nodes.support.host import Host
from foa_ros.scenario import Sensor


class PointerNode(FoaNode):
    """Latches each sensor's Focus when its target changes and, while anyone listens, at each estimate.

    A Focus names one target. A sensor that has several keeps the one it has for as long as it serves it.
    """

    def __init__(self, name: str = "pointer", host: Host | None = None, **options: Any) -> None:
        super().__init__(name, host, **options)
        self._outputs = {
            sensor: advertise(self, formats.FOCUS, topics.of(sensor, topics.FOCUS))
            for sensor in self.scenario.sensor_by_id
        }
        self._focus: dict[str, str] = {}
        self._watchers: dict[str, list[Sensor]] = {}  # the sensors whose focus each target is
        self._estimates: dict[str, Estimate] = {}
        follow_plans(self, self._hear_plan)
        follow_estimates(self, self._hear_estimate)

    def restart(self) -> None:
        self._estimates.clear()

    def _hear_plan(self, plan: Plan) -> None:
        duties, self._watchers = Duties(plan), {}
        for sensor in self.scenario.sensors:
            targets = duties.of(sensor.id) or [""]
            if self._focus.get(sensor.id) not in targets:
                self._focus[sensor.id] = targets[0]
                self._publish(plan.time, sensor)
            self._watchers.setdefault(self._focus[sensor.id], []).append(sensor)

    def _hear_estimate(self, estimate: Estimate) -> None:
        self._estimates[estimate.target] = estimate
        for sensor in self._watchers.get(estimate.target, ()):
            if self._outputs[sensor.id].heard:
                self._publish(estimate.time, sensor)

    def _publish(self, time: float, sensor: Sensor) -> None:
        target = self._focus[sensor.id]
        focus = formats.Focus(time, topics.sensor_frame(sensor.id), target, *self._angles(sensor, target))
        self._outputs[sensor.id].publish(focus)

    def _angles(self, sensor: Sensor, target_id: str) -> tuple[float, float]:
        body, carrier = self._located(target_id), self._located(sensor.carrier or "")
        if body is None or (sensor.carrier and carrier is None):
            return math.nan, math.nan
        target, own = self.scenario.target_by_id[target_id], sensor.pose(carrier)
        x, y = target.tag(body)
        dx, dy, drop = x - own.x, y - own.y, sensor.position[2] - target.mount[2]
        return wrap(math.atan2(dy, dx) - own.yaw), math.atan2(drop, math.hypot(dx, dy))

    def _located(self, target: str) -> Pose | None:
        estimate = self._estimates.get(target)
        return estimate.pose if estimate and estimate.status in (Status.TRACKING, Status.AMBIGUOUS) else None
