"""A simulated bearing sensor."""

from typing import Any

from foa_ros.nodes.support.host import Host
from foa_ros.nodes.support.simulated_sensor import SimulatedSensor


class BearingSensorNode(SimulatedSensor):
    """Publishes the bearing of each assigned target once per cycle."""

    QUANTITY = "bearing"

    def __init__(self, name: str = "bearing_sensor", host: Host | None = None, **options: Any) -> None:
        super().__init__(name, host, **options)
