"""Run Gazebo Classic behind the simulator's topics."""

import signal
from functools import partial
from typing import Any

from foa_ros.core.errors import FoaError
from foa_ros.core.records import Motion
from foa_ros.gazebo.classic import ClassicWorld
from foa_ros.nodes.simulator import SimulatorNode
from foa_ros.nodes.support._classic_cameras import CameraPorts
from foa_ros.nodes.support.host import Host
from foa_ros.nodes.support.parameters import declare_settings
from foa_ros.scenario.settings.nodes import GazeboClassicParameters


class GazeboClassicNode(SimulatorNode):
    """The simulator node with Gazebo's physics. Gazebo and this process end together."""

    def __init__(self, name: str = "gazebo", host: Host | None = None, **options: Any) -> None:
        super().__init__(name, host, **options)
        self._cameras = CameraPorts(self, self._world.cameras)
        self._failure: FoaError | None = None
        self._interrupted = False
        for number in (signal.SIGINT, signal.SIGTERM):
            signal.signal(number, partial(self._interrupt, signal.getsignal(number)))

    def make_world(self) -> ClassicWorld:
        return ClassicWorld(self.scenario, declare_settings(self, GazeboClassicParameters()).headless)

    def finish(self) -> None:
        self._world.close()
        if self._failure and not self._interrupted:
            raise self._failure

    def _advance(self, now: float) -> None:
        try:
            super()._advance(now)
        except FoaError as error:
            self._failure = error
            self.host.finish()

    def _publish(self, time: float, motions: list[Motion]) -> None:
        super()._publish(time, motions)
        self._cameras.publish(time)

    def _interrupt(self, earlier_handler: Any, *arguments: Any) -> None:
        """Let the process end even while Gazebo is paused, which holds this thread inside a step."""
        self._interrupted = True
        self._world.interrupt()
        if callable(earlier_handler):
            earlier_handler(*arguments)
