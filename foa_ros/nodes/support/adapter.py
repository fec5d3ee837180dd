"""The base of adapters: a driver may report every link of its sensor; those of the plan are passed on."""

from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Any

from rclpy.exceptions import NameValidationException

from foa_ros.allocation.policy.links import LinkMonitor
from foa_ros.core import topics
from foa_ros.core.errors import InputError
from foa_ros.drivers._templates import spellings
from foa_ros.nodes.support import _formats as formats
from foa_ros.nodes.support._channel import advertise
from foa_ros.nodes.support._driver_feed import DriverFeed
from foa_ros.nodes.support.base import WARN, FoaNode
from foa_ros.nodes.support.cadence import Cadence
from foa_ros.nodes.support.host import Host
from foa_ros.nodes.support.sensor import SensorNode

_SILENCE = 2.0  # s without a usable message before /diagnostics says so


class AdapterNode(SensorNode):
    """Subclasses subscribe with `listen_to_links`, and hand each value to `offer`."""

    def __init__(self, name: str, host: Host | None, **options: Any) -> None:
        super().__init__(name, host, **options)
        self._links = self.host.shared(("links", self.get_namespace()), lambda: _LinkReporter(self))
        self._heard: float | None = None
        self._drivers: DriverFeed | None = None
        if self.scenario.drivers:
            self._drivers = self.host.shared(("drivers", self.get_namespace()), lambda: DriverFeed(self))
            self._drivers.takers[self.sensor.id, self.QUANTITY] = self.offer

    def driver_topic(self, template: str, subject: str = "") -> str:
        """Fill in a topic parameter's {sensor} and {target}. Raises InputError."""
        return self._topics(template, subject)[0]

    def listen_to_links(self, kind: type, template: str, callback: Callable[[str, Any], None]) -> None:
        """Subscribe to one topic per target or landmark, unless `template` is empty."""
        if template and "{target}" not in template and len(self.subjects) > 1:
            raise InputError(f"topic '{template}' does not say which target it is of; put {{target}} in it")
        for subject in self.subjects if template else ():
            self._listen_to(kind, template, partial(callback, subject), subject)

    def offer(self, time: float, subject: str, value: float) -> None:
        """Take a valid reading. That the link is alive goes to the allocator in any case."""
        self._heard = time
        if subject in self.scenario.target_by_id:
            self._links.monitor.hear(self.sensor.id, subject, time)
            measured = min(time - self.sensor.delay, self.now() or 0.0)  # a driver's clock may be ahead
            wanted = subject != self.sensor.carrier and self._orders.admit(self.sensor.id, subject, measured)
        else:
            wanted = subject in self._landmarks
        if wanted:
            self.send(time, subject, value)

    def health(self) -> tuple[bytes, str]:
        level, text = super().health()
        now, since = self.now() or 0.0, self._heard
        if since is not None and self._orders.budgeted:  # a radio that follows the schedule speaks when asked
            since = self._orders.unanswered.get(self.sensor.id, now)
        if since is None or abs(now - since) > _SILENCE:
            faults = list(self._drivers.faults.values()) if self._drivers else []
            return WARN, "; ".join([text, "nothing usable from the driver", *faults[:1]])
        return level, text

    def _listen_to(
        self, kind: type, template: str, callback: Callable[[Any], None], subject: str = ""
    ) -> None:
        """Subscribe to each spelling of a topic, unless the `drivers` section reads that template."""
        if all(template != driver.topic for driver in self.scenario.drivers):
            for topic in self._topics(template, subject):
                self.listen(kind, topic, callback)

    def _topics(self, template: str, subject: str) -> list[str]:
        target = self.scenario.target_by_id.get(subject) or self.scenario.landmark_by_id.get(subject)
        topics = []
        for topic in spellings(template, sensor=self.sensor, **({"target": target} if target else {})):
            with suppress(NameValidationException, RuntimeError):
                topics.append(str(self.resolve_topic_name(topic)))
        if not topics:
            raise InputError(f"'{template}' is no topic name; use letters, digits, _ and /")
        return topics


class _LinkReporter:
    """Publishes the live links of all adapters of the process, once per cycle."""

    def __init__(self, node: FoaNode) -> None:
        self._rate = node.scenario.rate
        self._publisher = advertise(node, formats.LINKS, topics.LINKS)
        self._restart()
        node.on_restart(self._restart)
        node.on_tick(self._report)

    def _restart(self) -> None:
        self.monitor, self._cadence = LinkMonitor(), Cadence(self._rate)

    def _report(self, now: float) -> None:
        if self._cadence.due(now) and (links := self.monitor.links(now)):
            self._publisher.publish((now, links))
