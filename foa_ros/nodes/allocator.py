"""Share out the sensors among the targets, going by their estimates."""

import math
from collections import Counter, defaultdict
from dataclasses import replace
from typing import Any

from diagnostic_msgs.msg import DiagnosticStatus, KeyValue
from rcl_interfaces.msg import SetParametersResult
from rclpy.parameter import Parameter

from foa_ros.allocation.allocator import Allocator
from foa_ros.core import topics
from foa_ros.core.errors import InputError
from foa_ros.core.estimate import Estimate
from foa_ros.core.records import Assignment, Plan
from foa_ros.nodes.support import _formats as formats
from foa_ros.nodes.support._channel import advertise, follow
from foa_ros.nodes.support._schedule import disjoint_part, schedule_format
from foa_ros.nodes.support.base import ERROR, OK, WARN, FoaNode
from foa_ros.nodes.support.cadence import Cadence
from foa_ros.nodes.support.feeds import follow_estimates
from foa_ros.nodes.support.host import Host
from foa_ros.nodes.support.parameters import declare_settings
from foa_ros.scenario.settings.allocation import AllocationSettings
from foa_ros.scenario.settings.nodes import AllocatorParameters

_PATIENCE = 0.7  # cycles for which a plan waits for the last estimates
_ABSENT = 0.5  # s of silence after which a target is not waited for
_RECENT = 1.0  # s of grants that /diagnostics tells of, which is the time between its reports


class AllocatorNode(FoaNode):
    """Plans once per cycle. Disjoint pairs are latched, and sent when they change and at each heartbeat.

    From the first cycle with a budget, a capacity or an absent target on, each whole plan goes out as a
    schedule too. That is never latched or repeated, so that no grant can be spent twice.
    """

    def __init__(self, name: str = "allocator", host: Host | None = None, **options: Any) -> None:
        super().__init__(name, host, **options)
        self._heartbeat = declare_settings(self, AllocatorParameters()).heartbeat
        self._allocator = Allocator(self.with_section("allocation", changeable=True))
        self._publisher = advertise(self, formats.ASSIGNMENTS, topics.ASSIGNMENTS)
        self._schedules = advertise(self, schedule_format(self.scenario), topics.SCHEDULE)
        self._may_share, self._scheduling = self._has_capacity(), False
        self._followers = 0
        self.restart()
        follow_estimates(self, self._hear_estimate)
        follow(self, formats.LINKS, topics.LINKS, lambda report: self._allocator.hear(report[1]))
        self.add_on_set_parameters_callback(self._reconfigure)
        self.on_tick(self._plan_due)

    def restart(self) -> None:
        self._allocator.reset()
        self._cadence = Cadence(self.scenario.rate, _PATIENCE / self.scenario.rate)
        self._estimates: dict[str, Estimate] = {}
        self._plan: Plan | None = None
        self._sent: Plan | None = None  # on `assignments`
        self._granted: dict[tuple[str, str], float] = {}  # when each link last had a grant
        self._first_heard = math.inf

    def drop_counts(self) -> Counter[str]:
        return self.dropped + self._allocator.dropped

    def health(self) -> tuple[bytes, str]:
        if (plan := self._plan) is None:
            return WARN, "waiting for estimates"
        budget = self._allocator.settings.budget
        work = f"{len(plan.assignments)} pairs" if plan.grants is None else f"{budget:g} readings a second"
        notes = [f"{plan.algorithm}: {work}"]
        if wanting := [target for target in plan.unassigned if target not in plan.absent]:
            notes.append(f"unassigned: {', '.join(wanting)}")
        if plan.absent:
            notes.append(f"{len(plan.absent)} absent")
        return WARN if wanting else OK, "; ".join(notes)

    def diagnose(self) -> list[DiagnosticStatus]:
        """Add an entry for each sensor."""
        served = self._served()
        return super().diagnose() + [
            DiagnosticStatus(
                name=f"{self.get_fully_qualified_name()}: sensor {sensor}",
                hardware_id=sensor,
                level=ERROR if fault else OK,
                message=f"dropped: {fault}" if fault else "in use" if served[sensor] else "idle",
                values=[KeyValue(key="target", value=", ".join(served[sensor]))],
            )
            for sensor, fault in self._allocator.sensor_health().items()
        ]

    def _served(self) -> dict[str, list[str]]:
        """Return each sensor's targets: those of its pairs, or of its recent grants."""
        plan, served = self._plan or Plan(0.0, ""), defaultdict(list)
        recent = sorted(link for link, time in self._granted.items() if time > plan.time - _RECENT)
        for sensor, target in plan.links() if plan.grants is None else recent:
            served[sensor].append(target)
        return served

    def _hear_estimate(self, estimate: Estimate) -> None:
        self._allocator.observe(estimate)
        self._estimates[estimate.target] = estimate
        if (now := self.now()) is not None:
            self._first_heard = min(self._first_heard, now)
            self._plan_due(now, patient=True)

    def _plan_due(self, now: float, patient: bool = False) -> None:
        # Sensors keep their pairs while there is no allocator. One that planned before it had heard the
        # estimators would take them away.
        some_unheard = len(self._estimates) < len(self.scenario.targets)
        if self._sent is None and some_unheard and now < self._first_heard + _ABSENT:
            return
        times = [estimate.time for estimate in self._estimates.values() if estimate.time > now - _ABSENT]
        due = self._cadence.due(now, min(times, default=-math.inf), patient)
        if not due or not self.host.load.keeps(due[-1]):
            return
        if self._sent is None:
            self._allocator.restore(self._pairs_in_use(now))
        self._greet_newcomers()
        self._plan = plan = self._allocator.step(due[-1], time_limit=1 / self.scenario.rate)
        self._granted.update({(grant.sensor, grant.target): plan.time for grant in plan.grants or ()})
        self._scheduling |= plan.grants is not None or self._may_share or bool(plan.absent)
        if self._scheduling:
            self._schedules.publish(plan)
            plan = disjoint_part(plan, self.scenario)
        if self._sent is None or _decision(plan) != _decision(self._sent) or self._is_stale(plan):
            self._publisher.publish(replace(plan, absent=()))
            self._sent = plan

    def _greet_newcomers(self) -> None:
        """A process that starts to follow the plan may host sensors that have been silent."""
        before, self._followers = self._followers, self._publisher.outsiders()
        if self._followers > before:
            self._allocator.retry_silent()

    def _is_stale(self, plan: Plan) -> bool:
        return self._sent is not None and plan.time - self._sent.time > self._heartbeat - 1e-6

    def _pairs_in_use(self, now: float) -> Plan:
        """Read the pairs that an earlier allocator left from the sensors that each target heard last."""
        if self._allocator.settings.budget < math.inf:  # its grants have lapsed
            return Plan(now, "")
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
        self._may_share = self._has_capacity()
        return SetParametersResult(successful=True)

    def _has_capacity(self) -> bool:
        return max(replace(self.scenario, allocation=self._allocator.settings).capacities, default=1) > 1


def _decision(plan: Plan) -> object:
    """Return all of a plan but its time and costs, which change in every cycle."""
    return plan.algorithm, plan.focus(), plan.unassigned, plan.dropped
