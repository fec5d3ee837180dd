"""Turn a sensor's focus into the angle that the position controller of its pan joint takes."""

import math
from typing import Any

from std_msgs.msg import Float64

from foa_ros.core import topics
from foa_ros.nodes.support import _formats as formats
from foa_ros.nodes.support._channel import follow
from foa_ros.nodes.support.base import FoaNode
from foa_ros.nodes.support.cadence import Cadence
from foa_ros.nodes.support.host import Host
from foa_ros.nodes.support.parameters import declare_settings
from foa_ros.scenario.settings.nodes import SensorParameters


class PanHeadNode(FoaNode):
    """The head follows its target, sweeps its `fov` while that is missing, and stays put while idle."""

    def __init__(self, name: str = "pan_head", host: Host | None = None, **options: Any) -> None:
        super().__init__(name, host, **options)
        cameras = {sensor.id: sensor for sensor in self.scenario.sensors if sensor.measures_bearing}
        sensor = self.look_up("sensor", declare_settings(self, SensorParameters()).sensor, cameras)
        self._reach, self._step = min(sensor.fov, math.tau) / 2, sensor.pan_speed / self.scenario.rate
        self._command = self.output(Float64, topics.of(sensor.id, topics.PAN_COMMAND))
        self._pan, self._direction, self._searching = 0.0, 1, False
        self.restart()
        follow(self, formats.FOCUS, topics.of(sensor.id, topics.FOCUS), self._hear_focus)
        self.on_tick(self._sweep)

    def restart(self) -> None:
        self._cadence = Cadence(self.scenario.rate)

    def _hear_focus(self, focus: formats.Focus) -> None:
        self._searching = bool(focus.target) and math.isnan(focus.pan)
        if focus.target and not self._searching:
            self._turn_to(focus.pan)

    def _sweep(self, now: float) -> None:
        if self._cadence.due(now) and self._searching:
            if abs(self._pan) >= self._reach:
                self._direction = -1 if self._pan > 0 else 1
            self._turn_to(self._pan + self._direction * self._step)

    def _turn_to(self, pan: float) -> None:
        self._pan = min(max(pan, -self._reach), self._reach)
        self._command.publish(Float64(data=self._pan))
