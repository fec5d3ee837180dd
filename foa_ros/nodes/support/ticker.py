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


class Ticker:
    """Follows /clock or the system clock."""

    def __init__(self, host: Host, node: Node, simulated: bool) -> None:
        self.clock = node.get_clock()  # the rclpy clock of all its nodes
        self.on_clock: list[Callable[[Clock], None]] = []  # for time sources of other nodes
        self.on_restart: list[Callable[[], None]] = []
        self.on_tick: list[Callable[[float], None]] = []
        self._simulated = simulated
        self._last: float | None = None
        if simulated:
            # Every tick counts, in its turn: the newest alone would overtake the readings of a busy process.
            follow(node, formats.CLOCK, topics.CLOCK, self._hear_clock)
        else:
            host.wall_timer(node, TICK, lambda: self._tick(time.time()))

    def now(self) -> float | None:
        """Return the time in seconds, or None before the first /clock."""
        return self._last if self._simulated else time.time()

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
        for tick in self.on_tick:
            tick(now)
