"""One clock for all nodes of a process: it ticks, and it tells when time has started over."""

import time
from collections.abc import Callable

from rclpy.node import Node
from rclpy.time import Time
from rosgraph_msgs.msg import Clock

from foa_ros.core import topics
from foa_ros.nodes.support import _formats as formats
from foa_ros.nodes.support import convert
from foa_ros.nodes.support._channel import follow
from foa_ros.nodes.support.host import Host

TICK = 0.02  # s between ticks of the wall clock, and of this package's own simulated clocks
RESTART = 1.0  # s; a longer step back is a new run, as when a bag loops. A shorter one is waited out.
_FINEST = 0.0095  # s; Gazebo sends /clock at every physics step, which is more than anyone here needs
_MARGIN = 0.001  # s by which the timer aims late, since it runs on another clock


class Ticker:
    """Follows /clock or the system clock."""

    def __init__(self, host: Host, node: Node, simulated: bool) -> None:
        self.clock = node.get_clock()  # the rclpy clock of all its nodes
        self.on_clock: list[Callable[[Clock], None]] = []  # for time sources of other nodes
        self.on_restart: list[Callable[[], None]] = []
        self.on_tick: list[Callable[[float], None]] = []
        self._on_cycle: list[Callable[[float], None]] = []
        self._phases: set[tuple[float, float]] = set()  # their periods and delays
        self._simulated = simulated
        self._last: float | None = None
        if simulated:
            follow(node, formats.CLOCK, topics.CLOCK, self._hear_clock)
        else:
            self._post = host.post
            self._timer = node.create_timer(TICK, self._wake, clock=host.steady)

    def on_cycle(self, rate: float, delay: float, callback: Callable[[float], None]) -> None:
        """Call back `delay` seconds after each multiple of 1 / `rate`, and at any other tick."""
        self._on_cycle.append(callback)
        self._phases.add((1 / rate, delay))

    def now(self) -> float | None:
        """Return the time in seconds, or None before the first /clock."""
        return self._last if self._simulated else time.time()

    def _wake(self) -> None:
        """Tick, and sleep through the ticks that nobody needs: on a robot they cost as much as the filter."""
        self._tick(time.time())
        self._post.deliver()
        if self.on_tick or not self._phases:
            wait = TICK
        else:
            # A new period holds from the next call on. Each `reset` would make the events executor queue all
            # timers once more, so that under a backlog they fire in bursts and then stop.
            following = time.time() + self._timer.time_until_next_call() / 1e9
            wait = min((delay - following) % period for period, delay in self._phases) + _MARGIN
        self._timer.timer_period_ns = round(1e9 * wait)

    def _hear_clock(self, now: float) -> None:
        if now < 0 or (self._last is not None and 0 <= now - self._last < _FINEST):
            return
        self.clock.set_ros_time_override(Time(seconds=now, clock_type=self.clock.clock_type))
        for callback in self.on_clock:
            callback(Clock(clock=convert.stamp(now)))
        self._tick(now)

    def _tick(self, now: float) -> None:
        last, self._last = self._last, now
        if last is not None and now < last - RESTART:
            for restart in self.on_restart:
                restart()
        for tick in self.on_tick + self._on_cycle:
            tick(now)
