"""Pace and publish /clock, for the nodes that are a run's source of time."""

import math
import time
from collections.abc import Callable

from diagnostic_msgs.msg import DiagnosticArray
from rclpy.subscription import Subscription

from foa_ros.core import topics
from foa_ros.nodes.support import _formats as formats
from foa_ros.nodes.support import qos
from foa_ros.nodes.support._channel import advertise
from foa_ros.nodes.support.base import FoaNode
from foa_ros.nodes.support.parameters import declare_settings
from foa_ros.nodes.support.ticker import TICK
from foa_ros.scenario.settings.nodes import ClockParameters

_LONGEST_WAIT = 60.0  # s
_SETTLING = 0.5  # s after the last node is heard, for DDS to match the remaining endpoints
_MOST_TICKS_AT_ONCE = 5  # then the messages that have come meanwhile get their turn
_MOST_TICKS_BEHIND = 25  # beyond that the run slows down, rather than flood nodes that are behind as well


class ClockSource:
    """Holds the clock at `start` until the `wait_for` nodes report, then calls `advance` once per tick.

    `advance(time)` publishes what happens up to `time`, and calls `publish` for the clock itself.
    """

    def __init__(self, node: FoaNode, advance: Callable[[float], None], start: float = 0.0) -> None:
        parameters = declare_settings(node, ClockParameters())
        self._node, self._advance, self._start = node, advance, start
        self._period = TICK / parameters.real_time_factor
        self._ticks = 0
        self._publisher = advertise(node, formats.CLOCK, topics.CLOCK)
        prefix = node.get_namespace().rstrip("/")
        self._awaited = {
            f"{prefix}/{name.strip()}" for name in parameters.wait_for.split(",") if name.strip()
        }
        self._reports: Subscription | None = None
        self._due = math.inf  # of the next tick, in real time
        if self._awaited:
            hear = node.guarded(self._hear_diagnostics)
            self._reports = node.create_subscription(
                DiagnosticArray, topics.DIAGNOSTICS, lambda report: hear(report), qos.STREAM
            )
        node.host.wall_timer(node, self._period, node.guarded(self._on_timer))

    def publish(self, now: float) -> None:
        """Publish the time in seconds."""
        self._publisher.publish(now)

    def rewind(self) -> None:
        """Start over, with the clock jumping back."""
        self._ticks = 0

    def _hear_diagnostics(self, message: DiagnosticArray) -> None:
        if self._awaited:
            self._awaited -= {status.name for status in message.status}
            if not self._awaited:
                self._due = time.monotonic() + _SETTLING

    def _on_timer(self) -> None:
        now = time.monotonic() + self._period / 2  # so that the timer's jitter skips no tick
        if self._due == math.inf:  # the process's other nodes may have taken long to make
            self._due = now + (_LONGEST_WAIT if self._awaited else 0.0)
        if now < self._due:
            if not self._ticks:
                self.publish(self._start)
            return
        if not self._node.host.load.speed:
            self._begin()
        self._due = max(self._due, now - _MOST_TICKS_BEHIND * self._period)
        for _ in range(min(1 + int((now - self._due) / self._period), _MOST_TICKS_AT_ONCE)):
            self._due += self._period
            self._ticks += 1
            self._advance(round(self._start + (self._ticks - 1) * TICK, 6))
            self._node.host.post.deliver()

    def _begin(self) -> None:
        if self._awaited:
            self._node.warn(f"starting without {', '.join(sorted(self._awaited))}")
            self._awaited.clear()
        if self._reports:  # reports that nobody hears are not made
            self._node.destroy_subscription(self._reports)
        self._node.host.load.speed, self._due = TICK / self._period, time.monotonic()
