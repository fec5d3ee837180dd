"""Listen to a camera's images, in the form and with the reliability that its driver offers."""

from collections.abc import Callable
from typing import Any

from rclpy.qos import QoSProfile, ReliabilityPolicy
from sensor_msgs.msg import CompressedImage, Image

from foa_ros.nodes.support.base import FoaNode

_DISCOVERY_PERIOD = 0.25  # s
_TYPES = {"sensor_msgs/msg/Image": Image, "sensor_msgs/msg/CompressedImage": CompressedImage}


class ImageFeed:
    """Subscribes to a topic or, if nobody publishes that, to its compressed one. Only the newest waits.

    An image is many datagrams, and best effort loses it with any of them. So the subscription is reliable
    wherever the publishers are.
    """

    def __init__(self, node: FoaNode, topic: str, callback: Callable[[Any], None]) -> None:
        self._node, self.topic, self._callback = node, topic, node.guarded(callback)
        self._choice: tuple[str, type, ReliabilityPolicy] | None = None
        self._subscription: Any = None
        self._discover()
        node.host.wall_timer(node, _DISCOVERY_PERIOD, node.guarded(self._discover))

    def _discover(self) -> None:
        choice = self._offer(self.topic) or self._offer(f"{self.topic}/compressed")
        if choice is None or choice == self._choice:
            return
        if self._subscription is not None:
            self._node.destroy_subscription(self._subscription)
        topic, kind, reliability = self._choice = choice
        profile = QoSProfile(depth=1, reliability=reliability)
        self._subscription = self._node.create_subscription(kind, topic, self._callback, profile)

    def _offer(self, topic: str) -> tuple[str, type, ReliabilityPolicy] | None:
        publishers = [p for p in self._node.get_publishers_info_by_topic(topic) if p.topic_type in _TYPES]
        if not publishers:
            return None
        reliable = all(p.qos_profile.reliability == ReliabilityPolicy.RELIABLE for p in publishers)
        reliability = ReliabilityPolicy.RELIABLE if reliable else ReliabilityPolicy.BEST_EFFORT
        return topic, _TYPES[max(p.topic_type for p in publishers)], reliability
