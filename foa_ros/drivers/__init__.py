"""From what hardware sends to readings and motions, without ROS."""

from foa_ros.drivers._decoder import Decoder
from foa_ros.drivers.camera import Lens, bearing_of
from foa_ros.drivers.odometry import OdometrySample, OdometryTracker

__all__ = ["Decoder", "Lens", "OdometrySample", "OdometryTracker", "bearing_of"]
