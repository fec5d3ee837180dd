"""The cameras of a running Gazebo Classic: their images, and the servos of their heads."""

from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from foa_ros.gazebo._cameras import model_name, rendered
from foa_ros.scenario import Scenario, Sensor

# Classic renders only with an X server, even for a camera. The sandbox has one of its own.
XVFB = "xvfb-run --server-num=199 --server-args='-screen 0 64x64x24'"

_GAIN = 15.0  # rad/s for each rad that a head is off: within a cycle, and no overshoot at 50 Hz


class Frame(NamedTuple):
    """One image."""

    sensor: Sensor
    time: float
    pixels: bytes  # a byte of grey each, row by row


class Cameras:
    """Gazebo's plugin leaves each camera's newest image in `folder`."""

    def __init__(self, scenario: Scenario, folder: Path) -> None:
        self.sensors = rendered(scenario)
        self._folder = folder
        self._heads = [sensor for sensor in self.sensors if sensor.pans]
        self.pans = {head.id: 0.0 for head in self._heads}  # rad, as the joints report them
        self._wanted = self.pans.copy()

    def command(self, sensor: str, pan: float) -> None:
        """Set the angle in rad that a head turns to."""
        self._wanted[sensor] = pan

    def speeds(self) -> list[float]:
        """Return the rad/s at which each head is to turn now."""
        wanted = (_GAIN * (self._wanted[head.id] - self.pans[head.id]) for head in self._heads)
        return [
            min(max(speed, -head.pan_speed), head.pan_speed)
            for head, speed in zip(self._heads, wanted, strict=True)
        ]

    def frames(self) -> Iterator[Frame]:
        """Yield the images that have come since the last call."""
        for sensor in self.sensors:
            if (newest := self._folder / model_name(sensor)).exists():
                data = newest.replace(self._folder / "taken").read_bytes()
                yield Frame(sensor, float(np.frombuffer(data, count=1)[0]), data[8:])
