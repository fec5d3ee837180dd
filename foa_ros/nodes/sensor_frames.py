"""Put the sensors' surveyed poses on /tf_static."""

from typing import Any

from foa_ros.core import topics
from foa_ros.nodes.support import convert
from foa_ros.nodes.support.base import FoaNode
from foa_ros.nodes.support.host import Host
from foa_ros.nodes.support.transforms import Broadcaster, transform


class SensorFramesNode(FoaNode):
    """A fixed sensor hangs from the map frame, a carried one from its robot's base frame."""

    def __init__(self, name: str = "sensor_frames", host: Host | None = None, **options: Any) -> None:
        super().__init__(name, host, **options)
        transforms = [
            transform(
                convert.stamp(self.now() or 0.0),
                topics.base_frame(sensor.carrier) if sensor.carrier else topics.MAP_FRAME,
                topics.sensor_frame(sensor.id),
                sensor.pose(),
                sensor.position[2],
            )
            for sensor in self.scenario.sensors
        ]
        Broadcaster(self, static=True).send(transforms)
