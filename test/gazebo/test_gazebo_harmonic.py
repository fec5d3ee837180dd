"""On a real Gazebo Harmonic, through ros_gz_bridge and with none of this package's nodes."""

import math
import time
from collections import defaultdict
from contextlib import contextmanager

import numpy as np
import pytest
import rclpy
from geometry_msgs.msg import Twist
from nav_msgs.msg import Odometry
from rclpy.executors import SingleThreadedExecutor
from sensor_msgs.msg import CameraInfo, Image, JointState
from std_msgs.msg import Float64

from foa_ros.bringup.gazebo import find_route, harmonic_session, prepare
from foa_ros.bringup.runtime.domain import private_domain
from foa_ros.bringup.runtime.messages import ros_environment
from foa_ros.bringup.runtime.processes import ProcessGroup
from foa_ros.core.errors import SetupError
from foa_ros.drivers.camera import Lens, bearing_of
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
STUDIO = """
markers: {dictionary: aruco_4x4_50, size: 0.3}
sensors:
  - {id: fixed, kind: bearing, position: [0, 0, 2.5], yaw: 0.2, pitch: 0.7, roll: 0.1, fov: 1.2}
  - {id: head, kind: bearing, position: [3, -3, 2.5], yaw: 1.9, pitch: 0.6, fov: 2, pan_speed: 1.5}
targets: [{id: seen, address: 7, odometry: true, position: [3, 0], yaw: 1, mount: [0, 0, 0.3]}]
area: {from: [0, -3], to: [6, 3]}
simulation: {image_width: 640, image_height: 480}
"""
SPEEDS = {"free": (0.4, 0.4), "stuck": (0.5, 0.0), "idle": (0.0, 0.0)}


@pytest.fixture(scope="module", autouse=True)
def harmonic_is_installed():
    try:
        find_route("harmonic")
    except SetupError as error:
        pytest.skip(str(error))


@contextmanager
def running(scenario, folder):
    """Start Gazebo and the bridge. Yield a node, and a function that spins it until a condition holds."""
    session = harmonic_session(scenario, folder, namespace="/hall")
    with private_domain() as domain, pytest.MonkeyPatch.context() as patch:
        for name, value in {**domain, "ROS_LOG_DIR": str(folder)}.items():
            patch.setenv(name, value)
        context = rclpy.Context()
        context.init([])
        node = rclpy.create_node("pilot", namespace="/hall", context=context)
        executor = SingleThreadedExecutor(context=context)
        executor.add_node(node)
        with ProcessGroup(ros_environment(), folder) as group:
            for command in session.commands:
                group.start(command[0], command, session.environment)
            deadline = time.monotonic() + 300

            def spin_until(condition):
                while not condition():
                    assert time.monotonic() < deadline and not group.ended()
                    executor.spin_once(0.1)

            yield node, spin_until
        node.destroy_node()
        context.shutdown()


def twist(speed, turn_rate):
    message = Twist()
    message.linear.x, message.angular.z = speed, turn_rate
    return message


@pytest.fixture(scope="module")
def heard(tmp_path_factory):
    """Drive for seven simulated seconds, and return the messages by robot and topic."""
    heard = defaultdict(list)

    def least():
        return min(map(len, heard.values()))

    with running(parse_scenario(ROOM), tmp_path_factory.mktemp("harmonic")) as (node, spin_until):
        commands = {robot: node.create_publisher(Twist, f"{robot}/cmd_vel", qos.RELIABLE) for robot in SPEEDS}
        for key in ((robot, topic) for robot in SPEEDS for topic in ("odom", "ground_truth")):
            node.create_subscription(Odometry, "/".join(key), heard[key].append, qos.RELIABLE)
        spin_until(lambda: least() > 5 and all(c.get_subscription_count() for c in commands.values()))
        enough = least() + 70
        for robot, publisher in commands.items():
            publisher.publish(twist(*SPEEDS[robot]))
        spin_until(lambda: least() >= enough)
    return heard


@pytest.fixture(scope="module")
def filmed(tmp_path_factory):
    """Turn a head and drive a robot for four simulated seconds, and return the messages by topic."""
    pytest.importorskip("cv2", reason="pip install opencv-python-headless")
    kinds, heard = {"head/joint_states": JointState, "seen/ground_truth": Odometry}, defaultdict(list)
    for camera in ("fixed", "head"):
        kinds |= {f"{camera}/image_raw": Image, f"{camera}/camera_info": CameraInfo}
    with running(parse_scenario(STUDIO), tmp_path_factory.mktemp("cameras")) as (node, spin_until):
        pan = node.create_publisher(Float64, "head/pan_command", qos.RELIABLE)
        drive = node.create_publisher(Twist, "seen/cmd_vel", qos.RELIABLE)
        for topic, kind in kinds.items():
            node.create_subscription(kind, topic, heard[topic].append, qos.RELIABLE)
        spin_until(lambda: all(heard.values()) and all(p.get_subscription_count() for p in (pan, drive)))
        pan.publish(Float64(data=-0.6))
        drive.publish(twist(0.1, 0.5))
        spin_until(lambda: heard["head/joint_states"][-1].position[0] < -0.01)
        enough = len(heard["seen/ground_truth"]) + 40
        spin_until(lambda: len(heard["seen/ground_truth"]) >= enough)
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


def stamps(messages):
    return np.array([seconds(m.header.stamp) for m in messages])


def test_a_head_turns_at_its_speed_limit_and_then_stands_still(filmed):
    states = filmed["head/joint_states"]
    times, pans = stamps(states), np.array([state.position[0] for state in states])
    assert {tuple(state.name) for state in states} == {("pan",)}
    assert (np.diff(pans) / np.diff(times)).min() == pytest.approx(-1.5, rel=0.01)
    assert pans.min() > -0.6001  # no overshoot
    assert pans[times > times[pans < -0.01][0] + 1] == pytest.approx(-0.6, abs=1e-4)


@pytest.mark.parametrize("camera", ["fixed", "head"])
def test_images_show_the_marker_at_its_bearing(filmed, camera):
    import cv2

    sensor, states = parse_scenario(STUDIO).sensor_by_id[camera], filmed["head/joint_states"]
    truth, images = filmed["seen/ground_truth"], filmed[f"{camera}/image_raw"]
    path = np.array([planar(m.pose.pose)[:2] for m in truth])
    lens, misses = Lens.from_camera_info(filmed[f"{camera}/camera_info"][-1], False), []
    codes = cv2.aruco.getPredefinedDictionary(cv2.aruco.DICT_4X4_50)
    for image, at in zip(images, stamps(images), strict=True):
        assert (image.encoding, image.width, image.height) == ("mono8", 640, 480)
        if at > stamps(truth)[-1]:
            continue
        pixels = np.reshape(image.data, (480, 640))
        if hasattr(cv2.aruco, "ArucoDetector"):
            corners, ids, _ = cv2.aruco.ArucoDetector(codes).detectMarkers(pixels)
        else:
            corners, ids, _ = cv2.aruco.detectMarkers(pixels, codes)
        assert np.ravel(ids).tolist() == [7]
        pan = np.interp(at, stamps(states), [state.position[0] for state in states]) * sensor.pans
        seen = bearing_of(lens.ray(*corners[0][0].mean(axis=0)), pan, sensor.pitch, sensor.roll)
        x, y = [np.interp(at, stamps(truth), axis) for axis in path.T] - np.array(sensor.position[:2])
        misses.append(seen + sensor.yaw - math.atan2(y, x))
    assert len(misses) > 10 and np.degrees(np.abs(misses)).max() < 0.3
    assert abs(np.mean(misses)) < 0.3 / filmed[f"{camera}/camera_info"][-1].k[0]  # not half a pixel off


def test_a_missing_renderer_is_named_with_the_cure(tmp_path, monkeypatch):
    pytest.importorskip("cv2", reason="pip install opencv-python-headless")
    assert prepare(parse_scenario(STUDIO), tmp_path).route == "harmonic"
    monkeypatch.setenv("__EGL_VENDOR_LIBRARY_FILENAMES", str(tmp_path / "none.json"))  # hides every driver
    with pytest.raises(SetupError, match="apt install libegl1"):
        prepare(parse_scenario(STUDIO), tmp_path)
    assert prepare(parse_scenario(ROOM), tmp_path).route == "harmonic"  # it has no camera
