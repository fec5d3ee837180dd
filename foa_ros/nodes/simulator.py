"""Simulate wheeled robots behind the topics that Gazebo and real robots use."""

from functools import partial
from typing import Any

from foa_ros.core import topics
from foa_ros.core.records import Motion
from foa_ros.nodes.support import _formats as formats
from foa_ros.nodes.support import convert
from foa_ros.nodes.support._channel import advertise, follow
from foa_ros.nodes.support._nav2 import command_type
from foa_ros.nodes.support._serialized import PlanarOdometry
from foa_ros.nodes.support.base import WARN, FoaNode
from foa_ros.nodes.support.cadence import Cadence
from foa_ros.nodes.support.clock_source import ClockSource
from foa_ros.nodes.support.host import Host
from foa_ros.nodes.support.transforms import Broadcaster, transform
from foa_ros.scenario import _wiring as wiring
from foa_ros.simulation.world import World

_COMMAND_TIMEOUT = 1.0  # s without cmd_vel after which a robot stops, as real bases do
_MOST_SPEED = 30.0  # m/s and rad/s


class SimulatorNode(FoaNode):
    """Takes cmd_vel; gives /clock and, once per cycle, true poses, drifting odometry and odom → base."""

    def __init__(self, name: str = "simulator", host: Host | None = None, **options: Any) -> None:
        super().__init__(name, host, **options)
        self.scenario = self.with_section("simulation")
        self._source = ClockSource(self, self._advance)
        self._world = self.make_world()
        self._cadence = Cadence(self.scenario.rate)
        self._commanded: dict[str, float] = {}
        self._truth = {
            t: advertise(self, formats.ODOMETRY, topics.of(t, topics.GROUND_TRUTH)) for t in self._world.poses
        }
        self._targets = self.scenario.target_by_id
        self._wheels = {
            t: advertise(self, formats.ODOMETRY, wiring.odom_topic(self._targets[t]))
            for t in self._world.odom
        }
        self._broadcaster = Broadcaster(self)
        form = formats.COMMANDS[command_type(self.scenario)]
        for target in self._world.poses:
            follow(self, form, topics.of(target, topics.CMD_VEL), partial(self._hear_command, target))

    def make_world(self) -> Any:
        """Return what moves the targets: a `World`, or anything with its attributes and methods."""
        return World(self.scenario)

    def health(self) -> tuple[bytes, str]:
        """Tell of commands of the other type, which DDS withholds without a word."""
        stamped = self.scenario.simulation.enable_stamped_cmd_vel
        other = "geometry_msgs/msg/Twist" if stamped else "geometry_msgs/msg/TwistStamped"
        kinds = dict(self.get_topic_names_and_types())  # each look at the graph goes through all of it
        for target in self._targets:
            topic = self.resolve_topic_name(topics.of(target, topics.CMD_VEL))
            senders = self.get_publishers_info_by_topic(topic) if other in kinds.get(topic, ()) else ()
            if any(sender.topic_type == other for sender in senders):
                text = f"{topic} is sent as {other}; set enable_stamped_cmd_vel to {str(not stamped).lower()}"
                self.warn(text)
                return WARN, text
        return super().health()

    def _hear_command(self, target: str, command: formats.Command) -> None:
        speeds = command.v, command.omega, command.vy
        if not all(abs(speed) < _MOST_SPEED for speed in speeds):
            self.drop("invalid cmd_vel")
            return
        self._world.command(target, *speeds)
        self._commanded[target] = self._world.time

    def _advance(self, now: float) -> None:
        self._source.publish(now)
        for time in self._cadence.due(now):
            for target in [t for t, last in self._commanded.items() if time - last > _COMMAND_TIMEOUT]:
                self._world.command(target, 0.0, 0.0)
                del self._commanded[target]
            step = time - self._world.time
            self._publish(time, self._world.step(step) if step > 0 else [])

    def _publish(self, time: float, motions: list[Motion]) -> None:
        speeds = {motion.robot: (motion.v, motion.omega, motion.vy) for motion in motions}
        transforms, broadcast = [], self._broadcaster.heard
        for robot, pose in self._world.odom.items():
            frames = wiring.odom_frame(self._targets[robot]), wiring.base_frame(self._targets[robot])
            self._wheels[robot].publish(PlanarOdometry(time, *frames, pose, *speeds.get(robot, ())))
            if broadcast:
                transforms.append(transform(convert.stamp(time), *frames, pose))
        self._broadcaster.send(transforms)
        for target, pose in self._world.poses.items():
            frame = wiring.base_frame(self._targets[target])
            self._truth[target].publish(PlanarOdometry(time, topics.MAP_FRAME, frame, pose))
