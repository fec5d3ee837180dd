"""Carry the records of one topic: as they are within a process, and over DDS only for those outside it.

Each `node` is a FoaNode.
"""

import struct
from collections import deque
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any, Generic, TypeVar

from rclpy.node import Node
from rclpy.publisher import Publisher
from rclpy.qos import QoSProfile

from foa_ros.nodes.support import qos

Record = TypeVar("Record")
Mail = deque[tuple[Sequence[Callable[[Any], None]], Any]]  # each record that waits, with its listeners


@dataclass(frozen=True)
class Format(Generic[Record]):
    """How one kind of record travels as a serialized ROS message."""

    kind: type
    encode: Callable[[Record], bytes]
    decode: Callable[[bytes], Record | None]  # None for a message that is not valid
    fault: str  # the name under which such a message is counted
    incoming: QoSProfile = field(default_factory=lambda: qos.STREAM)

    @property
    def latched(self) -> bool:
        """Tell whether a late subscriber gets the last record."""
        return self.incoming is qos.LATCHED


class Channel(Generic[Record]):
    """One topic as a process sees it. Its listeners hear each record once, whoever published it.

    Records go into `mail`, which is delivered once the publisher's callback has returned. What is sent
    for outsiders comes back on the process's own subscription. rclpy can neither ignore local messages nor
    name their sender, so these echoes are known by their content.
    """

    def __init__(self, form: Format[Record], mail: Mail) -> None:
        self._format, self._mail = form, mail
        self._publisher: Publisher | None = None
        self._listeners: list[Callable[[Record], None]] = []
        self._echoes: deque[bytes] = deque(maxlen=2 * qos.STREAM.depth)
        self._latched: Record | None = None
        self._latching = False  # DDS holds a latched message, which must then be kept up to date

    def advertise(self, node: Node, topic: str) -> None:
        """Make the process a publisher. `topic` is this node's name for it."""
        if self._publisher is None:
            profile = qos.LATCHED if self._format.latched else qos.RELIABLE
            self._publisher = node.create_publisher(self._format.kind, topic, profile)
            self._senders = [node.guarded(self._send)]

    def listen(self, node: Node, topic: str, listener: Callable[[Record], None]) -> None:
        """Add a listener. It must not raise, nor change a record."""
        if not self._listeners:
            receive = node.host.post.delivering(node, node.guarded(partial(self._receive, node)))
            node.create_subscription(self._format.kind, topic, receive, self._format.incoming, raw=True)
        self._listeners = [*self._listeners, listener]  # mail that waits keeps the listeners that it had
        if self._latched is not None:
            self._mail.append(([listener], self._latched))

    @property
    def heard(self) -> bool:
        """Tell whether anybody listens."""
        return bool(self._listeners or self.outsiders())

    def outsiders(self) -> int:
        """Return the number of subscriptions that only DDS reaches."""
        assert self._publisher is not None
        return max(0, int(self._publisher.get_subscription_count()) - bool(self._listeners))

    def publish(self, record: Record) -> None:
        """Hand a record to all who listen."""
        if self._format.latched:
            self._latched = record
        if self._latching or self.outsiders():
            self._post_out(record)
        self._post(record)

    def greet(self) -> None:
        """Send the latched record if its first subscriber outside has turned up."""
        if self._latched is not None and not self._latching and self.outsiders():
            self._post_out(self._latched)

    def _post(self, record: Record) -> None:
        if self._listeners:
            self._mail.append((self._listeners, record))

    def _post_out(self, record: Record) -> None:
        """Messages wait in the mail too, so they leave in a burst, which wakes their receiver less often."""
        self._latching = self._format.latched
        self._mail.append((self._senders, record))

    def _send(self, record: Record) -> None:
        assert self._publisher is not None
        data = self._format.encode(record)
        if self._listeners or self._latching:
            self._echoes.append(_content(data))
        self._publisher.publish(data)

    def _receive(self, node: Node, data: bytes) -> None:
        if self._echoes and (content := _content(data)) in self._echoes:
            self._echoes.remove(content)
            return
        try:
            record = self._format.decode(data)
        except (ValueError, RuntimeError, struct.error):  # rclpy's own errors are RuntimeErrors
            record = None
        if record is None:
            node.drop(self._format.fault)
        else:
            self._post(record)


class Post:
    """The channels of one process, and their mail."""

    def __init__(self) -> None:
        self._mail: Mail = deque()
        self._deferred: dict[Callable[[], None], None] = {}  # an ordered set
        self._channels: dict[tuple[type, str], Channel[Any]] = {}

    def channel(self, node: Node, form: Format[Record], topic: str) -> Channel[Record]:
        """Return the channel of what a node calls `topic`, in its namespace and after its remappings."""
        key = form.kind, node.resolve_topic_name(topic)
        if key not in self._channels:
            self._channels[key] = Channel(form, self._mail)
        return self._channels[key]

    def defer(self, work: Callable[[], None]) -> None:
        """Do some work once, after the mail and the messages that are waiting now. It must not raise."""
        self._deferred[work] = None

    def deliver(self) -> None:
        """Hand out the records in the order of publishing, do what was deferred, and all that follows."""
        self._hand_out()
        while self._deferred:
            work = next(iter(self._deferred))
            del self._deferred[work]
            work()
            self._hand_out()

    def delivering(self, node: Node, callback: Callable[[Any], None]) -> Callable[[Any], None]:
        """Wrap a subscription's callback, so that the records it publishes are delivered after it."""

        def call(message: Any) -> None:
            queued = bool(self._deferred)
            callback(message)
            self._hand_out()
            if len(node.host.nodes) == 1:  # it has nobody to wait for
                self.deliver()
            elif self._deferred and not queued:
                node.executor.create_task(self.deliver)

        return call

    def _hand_out(self) -> None:
        while self._mail:
            listeners, record = self._mail.popleft()
            for listener in listeners:
                listener(record)

    def greet(self) -> None:
        """Send latched records to their first subscribers. Not every rclpy tells when one turns up."""
        for channel in self._channels.values():
            channel.greet()


def advertise(node: Node, form: Format[Record], topic: str) -> Channel[Record]:
    """Do as `node.output`, for records."""
    channel = node.host.post.channel(node, form, topic)
    channel.advertise(node, topic)
    return channel


def follow(node: Node, form: Format[Record], topic: str, callback: Callable[[Record], None]) -> None:
    """Do as `node.listen`, for records."""
    node.host.post.channel(node, form, topic).listen(node, topic, node.guarded(callback))


def _content(data: bytes) -> bytes:
    """Return a serialized message without the header and the padding, which a middleware may change."""
    return data[4:].rstrip(b"\0")
