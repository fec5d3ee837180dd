"""What the nodes of one process share: ports, channels, the clock, scenarios, and one report of health.

rclpy pays for every message at every endpoint, and DDS discovery for every pair of endpoints. Without
sharing, n sensors that may each serve any of n targets would cost n². So a process has one subscription
and one publisher per topic, which `ros2 node info` lists under the first node that asked for it. Between
its own nodes, the frequent records go by channels, and no message is made.
"""

import time
from collections.abc import Callable, Hashable
from typing import Any, TypeVar

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus
from rclpy.clock import Clock, ClockType
from rclpy.node import Node
from rclpy.publisher import Publisher
from rclpy.qos import QoSProfile
from rclpy.task import Future
from std_msgs.msg import String

from foa_ros.core import topics
from foa_ros.nodes.support import qos
from foa_ros.nodes.support._channel import Post
from foa_ros.nodes.support._load import Load

Shared = TypeVar("Shared")

DIAGNOSTICS_PERIOD = 1.0  # s


class Host:
    """The nodes of one process. They start and end together."""

    def __init__(self) -> None:
        self.nodes: list[Node] = []  # each a FoaNode
        self.finished = Future()  # done once a node or a signal asks the process to end
        self.post = Post()
        self._shared: dict[Hashable, Any] = {}
        self.steady = Clock(clock_type=ClockType.STEADY_TIME)

    def shared(self, key: Hashable, make: Callable[[], Shared]) -> Shared:
        """Return the process's one object for `key`, made on first use."""
        if key not in self._shared:
            self._shared[key] = make()
        return self._shared[key]

    def publisher(self, node: Node, kind: type, topic: str, profile: QoSProfile) -> Publisher:
        """Return the process's publisher on a topic."""
        key = ("publisher", kind, node.resolve_topic_name(topic))
        return self.shared(key, lambda: node.create_publisher(kind, topic, profile))

    def subscribe(
        self, node: Node, kind: type, topic: str, callback: Callable[[Any], None], profile: QoSProfile
    ) -> None:
        """Add a callback to the process's subscription on a topic. It must not change the message."""

        def make() -> list[Callable[[Any], None]]:
            callbacks: list[Callable[[Any], None]] = []

            def spread(message: Any) -> None:
                for each in callbacks:
                    each(message)

            node.create_subscription(kind, topic, self.post.delivering(node, spread), profile)
            return callbacks

        self.shared(("subscription", kind, node.resolve_topic_name(topic), id(profile)), make).append(
            callback
        )

    def wall_timer(self, node: Node, period: float, callback: Callable[[], None]) -> None:
        """Call back every `period` real seconds, whatever /clock and the system clock do."""

        def make() -> list[Callable[[], None]]:  # one timer for each period, since waking up costs most
            callbacks: list[Callable[[], None]] = []

            def call() -> None:  # Kilted hands a TimerInfo to any callback whose signature would take one
                for each in callbacks:
                    each()
                    self.post.deliver()

            node.create_timer(period, call, clock=self.steady)
            return callbacks

        self.shared(("timer", period), make).append(callback)

    def add(self, node: Node) -> None:
        """Count a node in, and report its health from now on."""
        if not self.nodes:
            self._diagnostics = self.publisher(node, DiagnosticArray, topics.DIAGNOSTICS, qos.RELIABLE)
            self.wall_timer(node, DIAGNOSTICS_PERIOD, node.guarded(self._report))
            self._overloads = self.publisher(node, String, topics.OVERLOAD, qos.RELIABLE)
            self.load = Load(node.scenario.rate)
            self.wall_timer(node, self.load.period, node.guarded(self._beat))
        self.nodes.append(node)

    def finish(self) -> None:
        """Ask the process to end."""
        if not self.finished.done():
            self.finished.set_result(None)

    def _beat(self) -> None:
        if (now := self.nodes[0].now()) is not None:
            self.load.beat(time.monotonic(), now)
        self.post.greet()

    def _report(self) -> None:
        load = self._load_status()
        if not self._diagnostics.get_subscription_count():
            for node in self.nodes:
                node._review()
            return
        report = DiagnosticArray(
            status=[*(status for node in self.nodes for status in node.diagnose()), load]
        )
        report.header.stamp = self.nodes[0].get_clock().now().to_msg()
        self._diagnostics.publish(report)

    def _load_status(self) -> DiagnosticStatus:
        """Return the process's own entry. An overload also goes to the log, and to its topic."""
        first = self.nodes[0]
        status = DiagnosticStatus(name=f"{first.get_fully_qualified_name()}: process", message="keeps up")
        if self.load.overloaded:
            problem = f"the process of {first.get_name()} is overloaded"
            detail = self.load.verdict(simulated=first.get_parameter("use_sim_time").value is True)
            status.level, status.message = DiagnosticStatus.WARN, f"overloaded: {detail}"
            first.warn(problem, detail)
            self._overloads.publish(String(data=f"{problem}: {detail}"))
        return status
