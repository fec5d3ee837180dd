"""On a real Gazebo Harmonic, through ros_gz_bridge and with none of this package's nodes."""

import math
import time
from collections import defaultdict

import numpy as np
import pytest
import rclpy
from geometry_msgs.msg import Twist
from nav_msgs.msg import Odometry
from rclpy.executors import SingleThreadedExecutor

from foa_ros.bringup.gazebo import find_route, harmonic_session
from foa_ros.bringup.runtime.domain import private_domain
from foa_ros.bringup.runtime.messages import ros_environment
from foa_ros.bringup.runtime.processes import ProcessGroup
from foa_ros.core.errors import SetupError
from foa_ros.nodes.support import qos
from foa_ros.nodes.support.convert import seconds
from foa_ros.nodes.support.transforms import planar
from foa_ros.scenario import parse_scenario

ROOM = """
sensors: [{id: a, kind: range, grid: {from: [-4, -4], to: [4, 4], count: [2, 2]}}]
targets:
  - {id: free, odometry: true, position: [0, -2], yaw: 0.5}
  - {id: stuck, odometry: true, position: [0, 2], yaw: 0}
  - {id: idle, odometry: true, position: [-2, 1], yaw: -2}
walls: [{from: [1, 1.5], to: [1, 2.5], thickness: 0.2}]
simulation: {odometry_scale: 0}
"""
SPEEDS = {"free": (0.4, 0.4), "stuck": (0.5, 0.0), "idle": (0.0, 0.0)}


@pytest.fixture(scope="module", autouse=True)
def harmonic_is_installed():
    try:
        find_route("harmonic")
    except SetupError as error:
        pytest.skip(str(error))


@pytest.fixture(scope="module")
def heard(tmp_path_factory):
    """Drive for seven simulated seconds, and return the messages by robot and topic."""
    folder, heard = tmp_path_factory.mktemp("harmonic"), defaultdict(list)
    session = harmonic_session(parse_scenario(ROOM), folder, namespace="/hall")
    with private_domain() as domain, pytest.MonkeyPatch.context() as patch:
        for name, value in {**domain, "ROS_LOG_DIR": str(folder)}.items():
            patch.setenv(name, value)
        context = rclpy.Context()
        context.init([])
        node = rclpy.create_node("pilot", namespace="/hall", context=context)
        executor = SingleThreadedExecutor(context=context)
        executor.add_node(node)
        commands = {robot: node.create_publisher(Twist, f"{robot}/cmd_vel", qos.RELIABLE) for robot in SPEEDS}
        for key in ((robot, topic) for robot in SPEEDS for topic in ("odom", "ground_truth")):
            node.create_subscription(Odometry, "/".join(key), heard[key].append, qos.RELIABLE)
        with ProcessGroup(ros_environment(), folder) as group:
            for command in session.commands:
                group.start(command[0], command, session.environment)
            deadline, enough = time.monotonic() + 300, math.inf
            while (least := min(map(len, heard.values()))) < enough:
                assert time.monotonic() < deadline and not group.ended()
                executor.spin_once(0.1)
                if (
                    enough == math.inf
                    and least > 5
                    and all(c.get_subscription_count() for c in commands.values())
                ):
                    enough = least + 70
                    for robot, publisher in commands.items():
                        message = Twist()
                        message.linear.x, message.angular.z = SPEEDS[robot]
                        publisher.publish(message)
        node.destroy_node()
        context.shutdown()
    return heard


def poses(messages):
    return {round(seconds(m.header.stamp), 1): planar(m.pose.pose) for m in messages}


def test_poses_have_their_frames_and_the_rate_of_the_scenario(heard):
    for (robot, topic), messages in heard.items():
        parent = f"{robot}/odom" if topic == "odom" else "map"
        assert {(m.header.frame_id, m.child_frame_id) for m in messages} == {(parent, f"{robot}/base_link")}
        assert np.median(np.diff([seconds(m.header.stamp) for m in messages])) == pytest.approx(0.1)


def test_a_robot_stands_where_it_was_put(heard):
    for pose in poses(heard["idle", "ground_truth"]).values():
        assert pose == pytest.approx((-2, 1, -2), abs=1e-3)
    for pose in poses(heard["idle", "odom"]).values():
        assert pose == pytest.approx((0, 0, 0), abs=1e-3)


def test_a_robot_obeys_and_its_wheels_say_so(heard):
    truth, wheels = poses(heard["free", "ground_truth"]), poses(heard["free", "odom"])
    end = min(max(truth), max(wheels))
    for track in (truth, wheels):  # two radians of a unit circle to the left
        moved = track[round(end - 5, 1)].inverse().compose(track[end])
        assert moved == pytest.approx((math.sin(2), 1 - math.cos(2), 2), abs=0.03)
    assert truth[min(truth)].compose(wheels[end])[:2] == pytest.approx(truth[end][:2], abs=0.03)


def test_a_wall_stops_the_body_and_the_wheels_count_on(heard):
    assert heard["stuck", "ground_truth"][-1].pose.pose.position.x == pytest.approx(0.7, abs=0.03)
    assert heard["stuck", "odom"][-1].pose.pose.position.x > 2
