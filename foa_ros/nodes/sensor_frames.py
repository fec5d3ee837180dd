"""Put the sensors' surveyed poses on /tf_static."""

from functools import partial
from typing import Any

from nav_msgs.msg import Odometry

from foa_ros.core import topics
from foa_ros.nodes.support._mounts import mounts
from foa_ros.nodes.support.base import FoaNode
from foa_ros.nodes.support.host import Host
from foa_ros.nodes.support.parameters import declare_settings
from foa_ros.nodes.support.transforms import Broadcaster
from foa_ros.scenario import _wiring as wiring
from foa_ros.scenario.settings.nodes import _SensorFramesParameters


class SensorFramesNode(FoaNode):
    """A fixed sensor hangs from the map frame, a carried one from its robot's base frame.

    That frame may be set on the robot alone, so its estimator has the last word on the name.
    """

    def __init__(self, name: str = "sensor_frames", host: Host | None = None, **options: Any) -> None:
        super().__init__(name, host, **options)
        stated = declare_settings(self, _SensorFramesParameters()).base_frame
        carriers = {sensor.carrier for sensor in self.scenario.sensors if sensor.carrier}
        self._bases = {c: stated or wiring.base_frame(self.scenario.target_by_id[c]) for c in carriers}
        self._broadcaster = Broadcaster(self, static=True)
        self._broadcaster.send(mounts(self, self._bases))
        for carrier in carriers:
            self.listen(Odometry, topics.of(carrier, topics.MAP_ODOMETRY), partial(self._hear_pose, carrier))

    def _hear_pose(self, carrier: str, message: Odometry) -> None:
        if message.child_frame_id not in ("", self._bases[carrier]):
            self._bases[carrier] = message.child_frame_id
            self._broadcaster.send(mounts(self, self._bases))
