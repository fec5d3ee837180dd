"""The site's three streams as checked records: plans, estimates and true poses.

Each is checked once per process, however many of its nodes listen.
"""

import math
from collections.abc import Callable, Iterable
from functools import partial
from typing import Any

from foa_ros.core import topics
from foa_ros.core.estimate import Estimate
from foa_ros.core.geometry import Pose
from foa_ros.core.records import Plan
from foa_ros.nodes.support import _formats as formats
from foa_ros.nodes.support._channel import Format, follow
from foa_ros.nodes.support._schedule import grant_life, lapsed, schedule_format
from foa_ros.nodes.support._serialized import PlanarOdometry
from foa_ros.nodes.support.base import FoaNode

Decoder = Callable[[Any], tuple[Any, ...] | None]


def follow_plans(node: FoaNode, callback: Callable[[Plan], None], as_issued: bool = False) -> None:
    """Call back once with each plan, from whichever topic has it, beginning with the pairs in force.

    When grants lapse, their plan comes again without them, unless plans are wanted `as_issued`.
    """
    feed = node.host.shared(("plans", node.resolve_topic_name(topics.ASSIGNMENTS)), lambda: _PlanFeed(node))
    (feed.on_issue if as_issued else feed.on_change).append(node.guarded(callback))


def follow_schedules(node: FoaNode, callback: Callable[[Plan], None]) -> None:
    """Call back with each plan on `schedule`. There are none while `assignments` says it all."""

    def check(plan: Plan) -> tuple[Plan] | None:
        return None if node.checked_time(plan.time, "schedule") is None else (plan,)

    _follow(node, schedule_format(node.scenario), topics.SCHEDULE, check, callback)


class _PlanFeed:
    """Merges the two topics. While schedules come, `assignments` only repeats them or a part of them."""

    def __init__(self, node: FoaNode) -> None:
        self.on_issue: list[Callable[[Plan], None]] = []
        self.on_change: list[Callable[[Plan], None]] = []
        self._node, self._life = node, grant_life(node.scenario)
        self._plan = Plan(0.0, "")
        self._stamped = self._arrived = -math.inf  # of the latest schedule
        follow(node, formats.ASSIGNMENTS, topics.ASSIGNMENTS, self._hear_assignments)
        follow_schedules(node, self._hear_schedule)
        node.on_tick(self._watch)
        node.on_restart(self._restart)

    def _hear_assignments(self, plan: Plan) -> None:
        if (self._node.now() or 0.0) >= self._arrived + self._life:
            self._issue(plan, plan)

    def _hear_schedule(self, plan: Plan) -> None:
        if plan.time <= self._stamped:
            self._node.drop("schedule that is repeated or out of order", "run one allocator for the site")
            return
        self._stamped, self._arrived = plan.time, self._node.now() or 0.0
        if late := bool(plan.grants) and self._arrived > plan.time + self._life:
            self._node.drop("grants that came too late", "synchronize the clocks, or lighten the load")
        self._issue(plan, lapsed(plan) if late else plan)

    def _watch(self, now: float) -> None:
        if self._plan.grants and now > self._plan.time + self._life:
            self._change(lapsed(self._plan))

    def _restart(self) -> None:
        self._stamped = self._arrived = -math.inf
        self._watch(math.inf)

    def _issue(self, issued: Plan, in_force: Plan) -> None:
        for callback in self.on_issue:
            callback(issued)
        self._change(in_force)

    def _change(self, plan: Plan) -> None:
        self._plan = plan
        for callback in self.on_change:
            callback(plan)


def follow_estimates(
    node: FoaNode, callback: Callable[[Estimate], None], targets: Iterable[str] | None = None
) -> None:
    """Call back with each estimate of `targets`, by default of all."""

    def check(target: str, estimate: Estimate) -> tuple[Estimate] | None:
        if estimate.target != target:
            node.drop("invalid estimate")
            return None
        return None if node.checked_time(estimate.time, "estimate") is None else (estimate,)

    for target in node.scenario.target_by_id if targets is None else targets:
        topic = topics.of(target, topics.ESTIMATE)
        _follow(node, formats.ESTIMATE, topic, partial(check, target), callback)


def follow_truth(node: FoaNode, callback: Callable[[str, float, Pose], None]) -> None:
    """Call back with target, time and true pose. Never for an estimator or the allocator."""

    def check(target: str, truth: PlanarOdometry) -> tuple[str, float, Pose] | None:
        if not all(abs(value) <= 1e9 for value in truth.pose):
            node.drop("invalid true pose")
            return None
        time = node.checked_time(truth.time, "true pose")
        return None if time is None else (target, time, truth.pose)

    for target in node.scenario.target_by_id:
        topic = topics.of(target, topics.GROUND_TRUTH)
        _follow(node, formats.ODOMETRY, topic, partial(check, target), callback)


def _follow(
    node: FoaNode, form: Format[Any], topic: str, check: Decoder, callback: Callable[..., None]
) -> None:
    def make() -> list[Callable[..., None]]:
        callbacks: list[Callable[..., None]] = []

        def deliver(record: Any) -> None:
            if (arguments := check(record)) is not None:
                for each in callbacks:
                    each(*arguments)

        follow(node, form, topic, deliver)
        return callbacks

    node.host.shared(("feed", node.resolve_topic_name(topic)), make).append(node.guarded(callback))
