"""Start a launch file as `ros2 launch` does, and listen to it as any other node would."""

import math
import time
from collections import defaultdict
from pathlib import Path

import rclpy
from ament_index_python.packages import get_package_share_directory
from launch.actions import GroupAction, IncludeLaunchDescription, RegisterEventHandler
from launch.event_handlers import OnProcessExit, OnProcessIO, OnProcessStart
from launch.launch_description import LaunchDescription
from rclpy.executors import SingleThreadedExecutor
from tf2_msgs.msg import TFMessage

from foa_ros import msg
from foa_ros.core.geometry import Pose
from foa_ros.nodes.support import qos

FILES = Path(get_package_share_directory("foa_ros")) / "launch"
PATIENCE = 120  # s; only a failing test waits that long


def include(name, **arguments):
    given = [(key, str(value)) for key, value in arguments.items()]
    return GroupAction([IncludeLaunchDescription(str(FILES / f"{name}.launch.py"), launch_arguments=given)])


def pose_of(position, rotation):
    return Pose(position.x, position.y, 2 * math.atan2(rotation.z, rotation.w))


def seconds(message):
    return round(message.header.stamp.sec + message.header.stamp.nanosec / 1e9, 3)


class Watcher:
    """A node beside the launch, and a record of what the launch's processes said and returned."""

    def __init__(self):
        self.output, self.pids, self.exits = "", {}, []
        self.heard = defaultdict(list)  # by topic
        self.transforms = defaultdict(list)  # by child frame
        self._context = rclpy.Context()
        self._context.init([])
        self.node = rclpy.create_node("watcher", context=self._context)
        self._executor = SingleThreadedExecutor(context=self._context)
        self._executor.add_node(self.node)
        self.node.create_subscription(TFMessage, "/tf", self._hear_transforms, qos.RELIABLE)
        self.node.create_subscription(TFMessage, "/tf_static", self._hear_transforms, qos.LATCHED)

    def launch(self, *includes):
        handlers = [
            OnProcessStart(
                on_start=lambda event, _: self.pids.update({event.process_name.split("-")[0]: event.pid})
            ),
            OnProcessIO(on_stdout=self._hear_output, on_stderr=self._hear_output),
            OnProcessExit(on_exit=lambda event, _: self.exits.append((event.process_name, event.returncode))),
        ]
        return LaunchDescription([*map(RegisterEventHandler, handlers), *includes])

    def listen(self, kind, topic, profile=qos.STREAM):
        self.node.create_subscription(kind, topic, self.heard[topic].append, profile)
        return self.heard[topic]

    def plans(self, namespace):
        return self.listen(msg.AssignmentArray, f"{namespace}/assignments", qos.LATCHED)

    def wait_for(self, condition):
        deadline = time.monotonic() + PATIENCE
        while not condition():
            assert time.monotonic() < deadline, self.output
            self._executor.spin_once(0.05)

    def wait_for_the_end(self):
        self.wait_for(lambda: self.exits)

    def frame(self, child, parent):
        """Return a frame's poses in its one parent, by stamp."""
        history = self.transforms[child]
        assert {each.header.frame_id for each in history} == {parent}
        return {seconds(t): pose_of(t.transform.translation, t.transform.rotation) for t in history}

    def assert_clean_exit(self):
        assert self.exits and not [name for name, code in self.exits if code], (self.exits, self.output)
        assert "Traceback" not in self.output

    def close(self):
        self._executor.shutdown()
        self.node.destroy_node()
        self._context.try_shutdown()

    def _hear_transforms(self, message):
        for transform in message.transforms:
            self.transforms[transform.child_frame_id].append(transform)

    def _hear_output(self, event):
        self.output += event.text.decode(errors="replace")


def assert_disjoint_pairs(plans, targets):
    for plan in plans:
        sensors = [sensor for pair in plan.assignments for sensor in (pair.sensor_a, pair.sensor_b)]
        assert len(set(sensors)) == len(sensors)
    assert {pair.target for pair in plans[-1].assignments} == set(targets)
