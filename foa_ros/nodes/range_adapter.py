"""Turn what a ranging driver publishes into Range messages for the assigned target."""

import math
from typing import Any

from builtin_interfaces.msg import Time
from sensor_msgs.msg import Range
from std_msgs.msg import Float64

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
        has_limits = message.max_range > message.min_range  # many drivers leave both at zero
        if has_limits and not message.min_range <= message.range <= message.max_range:
            self.drop("range outside the driver's own limits")
        else:
            self._take(message.header.stamp, subject, message.range)

    def _hear_distance(self, subject: str, message: Float64) -> None:
        self._take(self.get_clock().now().to_msg(), subject, message.data * self._scale)

    def _take(self, stamp: Time, subject: str, distance: float) -> None:
        if not 0 < distance < math.inf:  # REP-117 reports "no echo" as ±inf or NaN, UWB kits as 0 or -1
            self.drop("range that is not a positive number")
        elif (time := self.checked_time(stamp, "range")) is not None:
            self.offer(time, subject, distance)
