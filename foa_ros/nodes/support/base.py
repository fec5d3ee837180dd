"""The base of every node: its scenario, guarded callbacks, checked stamps, and health."""

import time
import traceback
from collections import Counter
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any, TypeVar

from builtin_interfaces.msg import Time
from diagnostic_msgs.msg import DiagnosticStatus, KeyValue
from rcl_interfaces.msg import SetParametersResult
from rclpy.node import Node
from rclpy.parameter import Parameter
from rclpy.publisher import Publisher
from rclpy.qos import QoSProfile
from rosgraph_msgs.msg import Clock

from foa_ros.core.errors import InputError, suggest
from foa_ros.nodes.support import qos
from foa_ros.nodes.support.host import Host
from foa_ros.nodes.support.parameters import declare_settings
from foa_ros.nodes.support.ticker import Ticker
from foa_ros.scenario import Scenario, load_scenario
from foa_ros.scenario.settings.nodes import CommonParameters

Item = TypeVar("Item")

OK, WARN, ERROR = DiagnosticStatus.OK, DiagnosticStatus.WARN, DiagnosticStatus.ERROR
MAX_LEAD = 1.0  # s by which a stamp may be ahead of the clock
_WARNING_PERIOD = 10.0  # s between warnings of one kind
# These are counted, but are no faults of the node. Of an overload, its process tells.
_ROUTINE = ("outlier", "teammate not localized", "before the first /clock", "skipped under overload")


class FoaNode(Node):
    """A node of one site. Subclasses override `restart`, `health` and `finish` as they need.

    Nodes that are given the same `host` share ports. `options` are those of rclpy's Node.
    """

    _UNSURVEYED = False  # whether it works on a site whose sensors have no positions yet

    def __init__(self, name: str, host: Host | None = None, **options: Any) -> None:
        self.host = host or Host()
        self.dropped: Counter[str] = Counter()
        self._warned: dict[str, float] = {}
        self._reported: Counter[str] = Counter()
        self._is_made = False
        super().__init__(name, **options)
        self._is_made = True
        simulated = self.get_parameter("use_sim_time").value is True
        self._ticker = self.host.shared(("ticker", simulated), lambda: Ticker(self.host, self, simulated))
        self._clock = self._ticker.clock  # in place of one that each node would have to set at every tick
        self.on_restart(self.restart)
        self.scenario = self._load_scenario()
        self.add_on_set_parameters_callback(self._keep_time_base)
        self.host.add(self)

    def restart(self) -> None:
        """Forget the run so far: the clock has jumped back."""

    def health(self) -> tuple[bytes, str]:
        """Return the level and the message for /diagnostics."""
        return OK, "running"

    def finish(self) -> None:
        """Do what is left to do before the process ends."""

    def listen(
        self, kind: type, topic: str, callback: Callable[[Any], None], profile: QoSProfile = qos.STREAM
    ) -> None:
        """Subscribe. The node survives whatever the callback raises."""
        self.host.subscribe(self, kind, topic, self.guarded(callback), profile)

    def output(self, kind: type, topic: str, profile: QoSProfile = qos.RELIABLE) -> Publisher:
        """Return a publisher."""
        return self.host.publisher(self, kind, topic, profile)

    def on_tick(self, callback: Callable[[float], None]) -> None:
        """Call back with the time in seconds whenever the clock advances, 50 to 100 times a second."""
        self._ticker.on_tick.append(self.guarded(callback))

    def on_restart(self, callback: Callable[[], None]) -> None:
        """Call back when the clock has jumped back, before the tick of the new time."""
        self._ticker.on_restart.append(self.guarded(callback))

    def now(self) -> float | None:
        """Return the time in seconds, or None before the first /clock."""
        return self._ticker.now()

    def checked_time(self, stamp: Time | float, what: str) -> float | None:
        """Return a stamp in seconds, or None if its message must be dropped. Zero stands for now."""
        now, seconds = self.now(), stamp.sec + stamp.nanosec / 1e9 if isinstance(stamp, Time) else stamp
        if now is None:
            self.dropped[f"{what} before the first /clock"] += 1
        elif seconds > now + MAX_LEAD:
            self.drop(f"{what} stamped in the future", "check use_sim_time and synchronize the clocks")
        else:
            if not seconds and now > MAX_LEAD:
                self.warn(f"{what} without a stamp is taken as measured on arrival")
            return seconds or now
        return None

    def look_up(self, parameter: str, wanted: str, things: Mapping[str, Item]) -> Item:
        """Return the sensor or target that a parameter names. Raises InputError."""
        if wanted not in things:
            problem = f"{self.scenario.source} has no {parameter} '{wanted}'" if wanted else "is not set"
            raise InputError(f"parameter {parameter}: {problem}; {suggest(wanted, things)}")
        return things[wanted]

    def with_section(self, section: str, changeable: bool = False) -> Scenario:
        """Declare one section of the scenario as parameters, and return the scenario that they give."""
        settings = declare_settings(self, getattr(self.scenario, section), changeable)
        return replace(self.scenario, **{section: settings})

    def drop(self, reason: str, cure: str = "") -> None:
        """Count an unusable message. `reason` is fixed text, never a part of the message."""
        self.dropped[reason] += 1
        self.warn(f"dropped: {reason}", cure)

    def warn(self, text: str, detail: str = "") -> None:
        """Log a warning, at most once in ten seconds for each `text`."""
        if time.monotonic() >= self._warned.get(text, 0.0):
            self._warned[text] = time.monotonic() + _WARNING_PERIOD
            self.get_logger().warning(f"{text}; {detail}" if detail else text)

    def guarded(self, callback: Callable[..., None]) -> Callable[..., None]:
        """Wrap a callback, so that a fault in it costs one message and not the process."""

        def call(*arguments: Any) -> None:
            try:
                callback(*arguments)
            except Exception:
                if self.context.ok():  # else it only tried to publish during shutdown
                    self.drop("internal error", traceback.format_exc())

        return call

    def drop_counts(self) -> Counter[str]:
        """Return how many messages were dropped, by reason."""
        return self.dropped

    def _review(self) -> tuple[bytes, str]:
        """Return `health`, with the drops since the last review. Those are logged, and raise the level."""
        level, message = self.health() if self.now() is not None else (WARN, "waiting for /clock")
        counts = self.drop_counts()
        fresh, self._reported = counts - self._reported, counts.copy()
        faults = [reason for reason in fresh if not reason.endswith(_ROUTINE)]
        for reason in faults:
            self.warn(f"dropped: {reason}")
        if faults:
            level, message = max(level, WARN), f"{message}; dropped: {', '.join(faults)}"
        return level, message

    def diagnose(self) -> list[DiagnosticStatus]:
        """Review this node, and return its entries for /diagnostics."""
        (level, message), counts = self._review(), self.drop_counts()
        values = [KeyValue(key="dropped", value=str(counts.total()))]
        values += [KeyValue(key=f"dropped: {reason}", value=str(n)) for reason, n in sorted(counts.items())]
        return [
            DiagnosticStatus(
                name=self.get_fully_qualified_name(), level=level, message=message, values=values
            )
        ]

    def create_subscription(self, msg_type: type, topic: str, callback: Any, *more: Any, **named: Any) -> Any:
        """Do what rclpy does, but for the /clock subscription that it would give each new node."""
        if msg_type is Clock and not self._is_made:
            return None
        return super().create_subscription(msg_type, topic, callback, *more, **named)

    def _load_scenario(self) -> Scenario:
        name = declare_settings(self, CommonParameters()).scenario
        if not name:
            raise InputError("parameter scenario is not set; add --ros-args -p scenario:=FILE")
        return self.host.shared(
            ("scenario", name, self._UNSURVEYED), lambda: load_scenario(name, self._UNSURVEYED)
        )

    def _keep_time_base(self, parameters: list[Parameter]) -> SetParametersResult:
        if any(parameter.name == "use_sim_time" for parameter in parameters):
            return SetParametersResult(successful=False, reason="use_sim_time is fixed; restart the node")
        return SetParametersResult(successful=True)
