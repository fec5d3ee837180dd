"""A simulated range sensor."""

from typing import Any

from foa_ros.nodes.support.host import Host
from foa_ros.nodes.support.simulated_sensor import SimulatedSensor


class RangeSensorNode(SimulatedSensor):
    """Publishes the range of each assigned target once per cycle."""

    QUANTITY = "range"

    def __init__(self, name: str = "range_sensor", host: Host | None = None, **options: Any) -> None:
        super().__init__(name, host, **options)
