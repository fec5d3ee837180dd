"""Drive simulated robots around, clear of walls and of each other."""

from typing import Any

from foa_ros.core import topics
from foa_ros.core.geometry import Pose
from foa_ros.nodes.support import _formats as formats
from foa_ros.nodes.support._channel import advertise
from foa_ros.nodes.support._nav2 import command_type
from foa_ros.nodes.support.base import FoaNode
from foa_ros.nodes.support.cadence import Cadence
from foa_ros.nodes.support.feeds import follow_truth
from foa_ros.nodes.support.host import Host
from foa_ros.scenario import _wiring as wiring
from foa_ros.simulation.driving import Driver

_PATIENCE = 0.03  # s for the cycle's true poses to arrive
_STALE = 1.0  # s after which a pose is too old to steer by


class DriverNode(FoaNode):
    """Steers by true poses, so the paths do not depend on the estimates. It is not for real robots."""

    def __init__(self, name: str = "driver", host: Host | None = None, **options: Any) -> None:
        super().__init__(name, host, **options)
        self.scenario = self.with_section("simulation")
        targets, form = self.scenario.target_by_id, formats.COMMANDS[command_type(self.scenario)]
        self._commands = {
            target: advertise(self, form, topics.of(target, topics.CMD_VEL)) for target in targets
        }
        self.restart()
        follow_truth(self, self._hear_truth)
        self.on_tick(self._steer)

    def restart(self) -> None:
        self._driver, self._cadence = Driver(self.scenario), Cadence(self.scenario.rate, _PATIENCE)
        self._poses: dict[str, tuple[float, Pose]] = {}

    def finish(self) -> None:
        """Stop the robots: Gazebo's would keep their last command."""
        self._send({})
        self.host.post.deliver()

    def _hear_truth(self, target: str, time: float, pose: Pose) -> None:
        self._poses[target] = time, pose

    def _steer(self, now: float) -> None:
        if due := self._cadence.due(now):
            poses = {target: pose for target, (time, pose) in self._poses.items() if time > now - _STALE}
            self._send(self._driver.commands(due[-1], poses))

    def _send(self, commands: dict[str, tuple[float, ...]]) -> None:
        for target in self._poses:
            v, omega, vy = (*commands.get(target, ()), 0.0, 0.0, 0.0)[:3]
            frame = wiring.base_frame(self.scenario.target_by_id[target])
            self._commands[target].publish(formats.Command(v, omega, vy, self.now() or 0.0, frame))
