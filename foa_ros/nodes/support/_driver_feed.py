"""Listen to the topics of the scenario's `drivers` section, once for all adapters of a process."""

import importlib
from collections.abc import Callable
from functools import partial
from typing import Any

from foa_ros.core.errors import InputError
from foa_ros.drivers import Decoder
from foa_ros.drivers._decoder import stamp_of
from foa_ros.drivers._mounted_camera import MountedCamera
from foa_ros.drivers._templates import is_valid
from foa_ros.nodes.support.base import MAX_LEAD, FoaNode

_DISCOVERY_PERIOD = 0.2  # s between looks for the publishers of topics whose type is not stated


class DriverFeed:
    """Subscribes to each topic once its type is known, and hands each value to its sensor's adapter."""

    def __init__(self, node: FoaNode) -> None:
        self.takers: dict[tuple[str, str], Callable[[float, str, float], None]] = {}  # by sensor and quantity
        self.cameras: dict[str, MountedCamera] = {}
        self.faults: dict[str, str] = {}  # what keeps a topic from being read
        self._node = node
        self._decoder: Decoder | None = None  # made once all adapters of the process are
        self._waiting: dict[str, str] = {}  # the full name of each topic that is not subscribed to yet
        node.host.wall_timer(node, _DISCOVERY_PERIOD, node.guarded(self._discover))

    def _discover(self) -> None:
        if self._decoder is None:
            self._decoder = Decoder(self._node.scenario, self._node.drop, self.cameras)
            self._waiting = {t: self._node.resolve_topic_name(t) for t in self._decoder.types if is_valid(t)}
        if not self._waiting:
            return
        offered = dict(self._node.get_topic_names_and_types())
        for topic, name in list(self._waiting.items()):
            stated = self._decoder.types[topic]
            publishers = self._node.get_publishers_info_by_topic(name) if name in offered else ()
            kinds = sorted({publisher.topic_type for publisher in publishers})
            if stated and kinds and _parts(stated) not in map(_parts, kinds):
                self._node.warn(f"{name} is a {kinds[0]}, not a {stated}", "correct the driver's 'type'")
            if kinds or stated:
                del self._waiting[topic]
                self._subscribe(self._decoder, topic, kinds[0] if kinds else stated)

    def _subscribe(self, decoder: Decoder, topic: str, kind: str) -> None:
        package, name = _parts(kind)
        try:
            message_class = getattr(importlib.import_module(f"{package}.msg"), name)
        except (ImportError, AttributeError):
            self._refuse(
                topic, f"{topic}: the type {kind} is not installed; source the workspace that has it"
            )
        else:
            self._node.listen(message_class, topic, partial(self._hear, decoder, topic))

    def _hear(self, decoder: Decoder, topic: str, message: Any) -> None:
        if (now := self._node.now()) is None:
            self._node.dropped["reading before the first /clock"] += 1
            return
        if self._is_early(stamp_of(message), now):
            return
        try:
            readings = decoder.decode(topic, message, now)
        except InputError as error:
            self._refuse(topic, str(error))
            return
        self.faults.pop(topic, None)
        for reading in readings:
            if self._is_early(reading.time, now):
                continue
            for quantity, value in (("range", reading.range), ("bearing", reading.bearing)):
                if value is not None and (take := self.takers.get((reading.observer, quantity))):
                    take(reading.time, reading.subject, value)

    def _is_early(self, time: float, now: float) -> bool:
        if early := time > now + MAX_LEAD:
            self._node.drop("message stamped in the future", "check use_sim_time and synchronize the clocks")
        return early

    def _refuse(self, topic: str, problem: str) -> None:
        self.faults[topic] = problem
        self._node.drop("message that does not fit the scenario's drivers", problem)


def _parts(kind: str) -> tuple[str, str]:
    """Return the package and the name of a type, which may be written with or without `/msg`."""
    return kind.partition("/")[0], kind.rpartition("/")[2]
