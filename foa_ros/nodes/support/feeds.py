"""The site's three streams as checked records: plans, estimates and true poses.

Each message is checked and converted once per process, however many of its nodes listen.
"""

import math
from collections.abc import Callable, Iterable
from functools import partial
from typing import Any

from nav_msgs.msg import Odometry

from foa_ros import msg
from foa_ros.core import topics
from foa_ros.core.estimate import Estimate
from foa_ros.core.geometry import Pose
from foa_ros.core.records import Plan
from foa_ros.nodes.support import convert, qos
from foa_ros.nodes.support.base import FoaNode
from foa_ros.nodes.support.transforms import planar

Decoder = Callable[[Any], tuple[Any, ...] | None]


def follow_plans(node: FoaNode, callback: Callable[[Plan], None]) -> None:
    """Call back with each plan, beginning with the one in force."""

    def decode(message: msg.AssignmentArray) -> tuple[Plan] | None:
        if (plan := convert.plan_from(message)) is None:
            node.drop("assignments that use a sensor or target twice")
            return None
        return (plan,)

    _follow(node, msg.AssignmentArray, topics.ASSIGNMENTS, qos.LATCHED, decode, callback)


def follow_estimates(
    node: FoaNode, callback: Callable[[Estimate], None], targets: Iterable[str] | None = None
) -> None:
    """Call back with each estimate of `targets`, by default of all."""

    def decode(target: str, message: msg.TargetEstimate) -> tuple[Estimate] | None:
        if message.target != target or (estimate := convert.estimate_from(message)) is None:
            node.drop("invalid estimate")
            return None
        return None if node.checked_time(message.header.stamp, "estimate") is None else (estimate,)

    for target in node.scenario.target_by_id if targets is None else targets:
        topic = topics.of(target, topics.ESTIMATE)
        _follow(node, msg.TargetEstimate, topic, qos.STREAM, partial(decode, target), callback)


def follow_truth(node: FoaNode, callback: Callable[[str, float, Pose], None]) -> None:
    """Call back with target, time and true pose. Never for an estimator or the allocator."""

    def decode(target: str, message: Odometry) -> tuple[str, float, Pose] | None:
        pose = planar(message.pose.pose)
        if not all(map(math.isfinite, pose)) or max(map(abs, pose)) > 1e9:
            node.drop("invalid true pose")
            return None
        time = node.checked_time(message.header.stamp, "true pose")
        return None if time is None else (target, time, pose)

    for target in node.scenario.target_by_id:
        topic = topics.of(target, topics.GROUND_TRUTH)
        _follow(node, Odometry, topic, qos.STREAM, partial(decode, target), callback)


def _follow(
    node: FoaNode, kind: type, topic: str, profile: Any, decode: Decoder, callback: Callable[..., None]
) -> None:
    def make() -> list[Callable[..., None]]:
        callbacks: list[Callable[..., None]] = []

        def deliver(message: Any) -> None:
            if (arguments := decode(message)) is not None:
                for each in callbacks:
                    each(*arguments)

        node.listen(kind, topic, deliver, profile)
        return callbacks

    node.host.shared(("feed", node.resolve_topic_name(topic)), make).append(node.guarded(callback))
