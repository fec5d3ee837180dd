"""Assign disjoint pairs of sensors to targets, going by their estimates."""

import math
from collections import Counter
from dataclasses import replace
from typing import Any

from diagnostic_msgs.msg import DiagnosticStatus, KeyValue
from rcl_interfaces.msg import SetParametersResult
from rclpy.parameter import Parameter

from foa_ros import msg
from foa_ros.allocation.allocator import Allocator
from foa_ros.core import topics
from foa_ros.core.errors import InputError
from foa_ros.core.estimate import Estimate
from foa_ros.core.records import Assignment, Plan
from foa_ros.nodes.support import convert, qos
from foa_ros.nodes.support.base import ERROR, OK, WARN, FoaNode
from foa_ros.nodes.support.cadence import Cadence
from foa_ros.nodes.support.feeds import follow_estimates
from foa_ros.nodes.support.host import Host
from foa_ros.nodes.support.parameters import declare_settings
from foa_ros.scenario.settings.allocation import AllocationSettings
from foa_ros.scenario.settings.nodes import AllocatorParameters

_PATIENCE = 0.7  # cycles for which a plan waits for the last estimates
_ABSENT = 0.5  # s of silence after which a target is not waited for


class AllocatorNode(FoaNode):
    """Plans once per cycle. The plan is latched, and sent when it changes and at each heartbeat."""

    def __init__(self, name: str = "allocator", host: Host | None = None, **options: Any) -> None:
        super().__init__(name, host, **options)
        self._heartbeat = declare_settings(self, AllocatorParameters()).heartbeat
        self._allocator = Allocator(self.with_section("allocation", changeable=True))
        self._publisher = self.output(msg.AssignmentArray, topics.ASSIGNMENTS, qos.LATCHED)
        self._followers = 0
        self.restart()
        follow_estimates(self, self._hear_estimate)
        self.listen(
            msg.LinkArray, topics.LINKS, lambda links: self._allocator.hear(convert.links_from(links))
        )
        self.add_on_set_parameters_callback(self._reconfigure)
        self.on_tick(self._plan_due)

    def restart(self) -> None:
        self._allocator.reset()
        self._cadence = Cadence(self.scenario.rate, _PATIENCE / self.scenario.rate)
        self._estimates: dict[str, Estimate] = {}
        self._sent: Plan | None = None
        self._first_heard = math.inf

    def drop_counts(self) -> Counter[str]:
        return self.dropped + self._allocator.dropped

    def health(self) -> tuple[bytes, str]:
        if (plan := self._sent) is None:
            return WARN, "waiting for estimates"
        text = f"{plan.algorithm}: {len(plan.assignments)} pairs"
        return (WARN, f"{text}; unassigned: {', '.join(plan.unassigned)}") if plan.unassigned else (OK, text)

    def diagnose(self) -> list[DiagnosticStatus]:
        """Add an entry for each sensor."""
        focus = self._sent.focus() if self._sent else {}
        return super().diagnose() + [
            DiagnosticStatus(
                name=f"{self.get_fully_qualified_name()}: sensor {sensor}",
                hardware_id=sensor,
                level=ERROR if fault else OK,
                message=f"dropped: {fault}" if fault else "in use" if sensor in focus else "idle",
                values=[KeyValue(key="target", value=focus.get(sensor, ""))],
            )
            for sensor, fault in self._allocator.sensor_health().items()
        ]

    def _hear_estimate(self, estimate: Estimate) -> None:
        self._allocator.observe(estimate)
        self._estimates[estimate.target] = estimate
        if (now := self.now()) is not None:
            self._first_heard = min(self._first_heard, now)
            self._plan_due(now)

    def _plan_due(self, now: float) -> None:
        # Sensors keep their pairs while there is no allocator. One that planned before it had heard the
        # estimators would take them away.
        some_unheard = len(self._estimates) < len(self.scenario.targets)
        if self._sent is None and some_unheard and now < self._first_heard + _ABSENT:
            return
        times = (estimate.time for estimate in self._estimates.values() if estimate.time > now - _ABSENT)
        if not (due := self._cadence.due(now, min(times, default=-math.inf))):
            return
        if self._sent is None:
            self._allocator.restore(self._pairs_in_use(now))
        self._greet_newcomers()
        plan = self._allocator.step(due[-1])
        if self._sent is None or _decision(plan) != _decision(self._sent) or self._is_stale(plan):
            self._publisher.publish(convert.plan_message(plan))
            self._sent = plan

    def _greet_newcomers(self) -> None:
        """A process that starts to follow the plan may host sensors that have been silent."""
        before, self._followers = self._followers, self._publisher.get_subscription_count()
        if self._followers > before:
            self._allocator.retry_silent()

    def _is_stale(self, plan: Plan) -> bool:
        return self._sent is not None and plan.time - self._sent.time > self._heartbeat - 1e-6

    def _pairs_in_use(self, now: float) -> Plan:
        """Read the pairs that an earlier allocator left from the sensors that each target heard last."""
        pairs = []
        for estimate in self._estimates.values():
            heard = {link.sensor: link.heard for link in estimate.links if link.heard > now - _ABSENT}
            if len(heard) >= 2:
                first, second = sorted(heard, key=heard.__getitem__)[-2:]
                pairs.append(Assignment(estimate.target, (first, second)))
        return Plan(now, "", tuple(pairs))

    def _reconfigure(self, parameters: list[Parameter]) -> SetParametersResult:
        changes = {p.name: p.value for p in parameters if p.name in AllocationSettings.specs()}
        try:
            self._allocator.configure(replace(self._allocator.settings, **changes))
        except InputError as error:
            return SetParametersResult(successful=False, reason=str(error))
        return SetParametersResult(successful=True)


def _decision(plan: Plan) -> object:
    """Return all of a plan but its time and costs, which change in every cycle."""
    return plan.algorithm, plan.focus(), plan.unassigned, plan.dropped
