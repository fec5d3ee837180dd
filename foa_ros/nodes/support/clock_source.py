"""Pace and publish /clock, for the nodes that are a run's source of time."""

import time
from collections.abc import Callable

from diagnostic_msgs.msg import DiagnosticArray
from rosgraph_msgs.msg import Clock

from foa_ros.core import topics
from foa_ros.nodes.support import convert
from foa_ros.nodes.support.base import FoaNode
from foa_ros.nodes.support.parameters import declare_settings
from foa_ros.nodes.support.ticker import TICK
from foa_ros.scenario.settings.nodes import ClockParameters

_LONGEST_WAIT = 60.0  # s
_SETTLING = 0.5  # s after the last node is heard, for DDS to match the remaining endpoints
_MOST_TICKS_AT_ONCE = 3  # beyond that the run slows down, rather than flood nodes that are behind as well


class ClockSource:
    """Holds the clock at `start` until the `wait_for` nodes report, then calls `advance` once per tick.

    `advance(time)` publishes what happens up to `time`, and calls `publish` for the clock itself.
    """

    def __init__(self, node: FoaNode, advance: Callable[[float], None], start: float = 0.0) -> None:
        parameters = declare_settings(node, ClockParameters())
        self._node, self._advance, self._start = node, advance, start
        self._period = TICK / parameters.real_time_factor
        self._ticks = 0
        self._publisher = node.output(Clock, topics.CLOCK)
        prefix = node.get_namespace().rstrip("/")
        self._awaited = {
            f"{prefix}/{name.strip()}" for name in parameters.wait_for.split(",") if name.strip()
        }
        self._due = time.monotonic() + (_LONGEST_WAIT if self._awaited else 0.0)
        if self._awaited:
            node.listen(DiagnosticArray, topics.DIAGNOSTICS, self._hear_diagnostics)
        node.host.wall_timer(node, self._period, node.guarded(self._on_timer))

    def publish(self, now: float) -> None:
        """Publish the time in seconds."""
        self._publisher.publish(Clock(clock=convert.stamp(now)))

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
        if now < self._due and not self._ticks:
            self.publish(self._start)
        if now >= self._due and self._awaited:
            self._node.warn(f"starting without {', '.join(sorted(self._awaited))}")
            self._awaited.clear()
        self._due = max(self._due, now - _MOST_TICKS_AT_ONCE * self._period)
        while now >= self._due:
            self._due += self._period
            self._ticks += 1
            self._advance(round(self._start + (self._ticks - 1) * TICK, 6))
