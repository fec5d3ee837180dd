"""What the benchmarks of running nodes share: a site of any size, its processes, and a listener."""

import os
import tempfile
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import rclpy
from _sites import ring_yaml
from rclpy.experimental import EventsExecutor
from rclpy.signals import SignalHandlerOptions

from foa_ros import msg
from foa_ros.bringup.runtime.dds import profile_environment
from foa_ros.bringup.runtime.domain import private_domain
from foa_ros.bringup.runtime.messages import ros_environment
from foa_ros.bringup.runtime.processes import ProcessGroup
from foa_ros.nodes.support import qos
from foa_ros.scenario import Scenario, load_scenario


def ring_site(folder: Path, robots: int, sensors: int) -> Scenario:
    """Write the ring of so many robots and sensors into `folder`, and return it."""
    (folder / "site.yaml").write_text(ring_yaml(robots, sensors))
    return load_scenario(folder / "site.yaml")


@contextmanager
def workspace() -> Iterator[tuple[Path, ProcessGroup]]:
    """Yield a scratch folder and a process group, in a DDS domain of their own."""
    with tempfile.TemporaryDirectory() as scratch, private_domain() as domain:
        os.environ.update(domain, **profile_environment(os.environ), ROS_LOG_DIR=scratch)
        with ProcessGroup(ros_environment(), Path(scratch)) as group:
            yield Path(scratch), group


class Listener:
    """A node that keeps what it hears, with the time of arrival. Use it with `with`."""

    def __enter__(self) -> "Listener":
        rclpy.init(args=[], signal_handler_options=SignalHandlerOptions.NO)
        self.node, self._executor = rclpy.create_node("listener"), EventsExecutor()
        self._executor.add_node(self.node)
        return self

    def __exit__(self, *_: object) -> None:
        self._executor.shutdown()
        self.node.destroy_node()
        rclpy.shutdown()

    def collect(self, kind: type, topic: str, raw: bool = False) -> list[tuple[float, Any]]:
        """Return a list that grows with (monotonic time, message)."""
        heard: list[tuple[float, Any]] = []
        self.node.create_subscription(
            kind, topic, lambda message: heard.append((time.monotonic(), message)), qos.STREAM, raw=raw
        )
        return heard

    def wait(self, seconds: float, until: Callable[[], object] | None = None) -> None:
        """Listen for `seconds`, or `until` a condition holds, which it then must within that time."""
        deadline = time.monotonic() + seconds
        while time.monotonic() < deadline:
            if until and until():
                return
            self._executor.spin_once(0.02)
        if until:
            raise SystemExit(f"the nodes did not get there in {seconds:g} s")


def is_served(estimate: msg.TargetEstimate) -> bool:
    """Tell whether a target is tracked, and has just been read by two sensors."""
    return estimate.status == estimate.TRACKING and sum(link.age < 0.15 for link in estimate.links) >= 2


def print_rows(rows: Sequence[Sequence[object]]) -> None:
    """Print a Markdown table."""
    for row in [rows[0], ["---"] * len(rows[0]), *rows[1:]]:
        print("|", " | ".join(map(str, row)), "|", flush=True)
