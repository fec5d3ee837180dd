"""The sensors' surveyed poses as static transforms."""

from collections.abc import Mapping

from geometry_msgs.msg import TransformStamped

from foa_ros.core import topics
from foa_ros.nodes.support import convert
from foa_ros.nodes.support.base import FoaNode
from foa_ros.nodes.support.transforms import transform


def mounts(node: FoaNode, base_frames: Mapping[str, str]) -> list[TransformStamped]:
    """Return the frames of the fixed sensors, and of those on the robots whose base frames are given."""
    stamp = convert.stamp(node.now() or 0.0)
    return [
        transform(stamp, parent, topics.sensor_frame(sensor.id), sensor.pose(), sensor.position[2])
        for sensor in node.scenario.sensors
        if (parent := base_frames.get(sensor.carrier) if sensor.carrier else topics.MAP_FRAME)
    ]
