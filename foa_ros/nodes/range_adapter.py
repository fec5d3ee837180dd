"""Turn what a ranging driver publishes into Range messages for the assigned targets."""

from typing import Any

from builtin_interfaces.msg import Time
from sensor_msgs.msg import Range
from std_msgs.msg import Float64

from foa_ros.drivers._decoder import is_answer
from foa_ros.nodes.support.adapter import AdapterNode
from foa_ros.nodes.support.host import Host
from foa_ros.nodes.support.parameters import declare_settings
from foa_ros.scenario.settings.nodes import RangeAdapterParameters


class RangeAdapterNode(AdapterNode):
    """Takes a sensor_msgs/Range or a bare Float64 per link. A Float64 counts as measured on arrival."""

    QUANTITY = "range"

    def __init__(self, name: str = "range_adapter", host: Host | None = None, **options: Any) -> None:
        super().__init__(name, host, **options)
        parameters = declare_settings(self, RangeAdapterParameters())
        self._scale = parameters.distance_scale
        self.listen_to_links(Range, parameters.range_topic, self._hear_range)
        self.listen_to_links(Float64, parameters.distance_topic, self._hear_distance)

    def _hear_range(self, subject: str, message: Range) -> None:
        self._take(message.header.stamp, subject, message.range, message)

    def _hear_distance(self, subject: str, message: Float64) -> None:
        self._take(self.get_clock().now().to_msg(), subject, message.data * self._scale, message)

    def _take(self, stamp: Time, subject: str, distance: float, message: Any) -> None:
        if not is_answer(distance, message):
            self.drop("range that is not positive, or outside the driver's own limits")
        elif (time := self.checked_time(stamp, "range")) is not None:
            self.offer(time, subject, distance)
