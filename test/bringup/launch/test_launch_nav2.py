"""The robot's launch files under a Nav2 bring-up, with the test in the place of each robot's base."""

import math
import time
from pathlib import Path

import pytest
from launch_support import include, pose_of, seconds

# isort: split
import launch_pytest
from ament_index_python.packages import get_package_share_directory, get_packages_with_prefixes
from geometry_msgs.msg import PoseWithCovarianceStamped
from launch.actions import GroupAction, SetLaunchConfiguration
from launch_ros.actions import PushRosNamespace, SetParameter
from nav_msgs.msg import Odometry
from rosgraph_msgs.msg import Clock
from tf2_msgs.msg import TFMessage

from foa_ros import msg
from foa_ros.core.geometry import Pose
from foa_ros.nodes.support import convert, qos
from foa_ros.nodes.support.transforms import quaternion

POSES = {"tb1": Pose(1, -1, 0.5), "tb2": Pose(-2, 1, 2)}


@pytest.fixture
def nav2_file(tmp_path):
    """nav2_bringup's own parameter file where it is installed, with a section of ours added."""
    text = "amcl:\n  ros__parameters: {alpha1: 0.2}\n"
    if "nav2_bringup" in get_packages_with_prefixes():
        text = Path(get_package_share_directory("nav2_bringup"), "params/nav2_params.yaml").read_text()
    own = "/**/estimator_tug_2:\n  ros__parameters: {odom_frame: wheels}\n"
    (tmp_path / "nav2.yaml").write_text(f"{text}\n{own}")
    return tmp_path / "nav2.yaml"


@launch_pytest.fixture
def two_robots(watcher, site, nav2_file):
    first = include("nav2", scenario=site, robot="rover", namespace="tb1", site_namespace="hall")
    second = include("nav2", scenario=site, robot="tug-2", namespace="tb2", site_namespace="hall")
    return watcher.launch(
        SetLaunchConfiguration("params_file", str(nav2_file)),
        GroupAction([PushRosNamespace("tb1"), first]),
        second,
    )


@pytest.mark.launch(fixture=two_robots)
def test_two_namespaced_robots_each_get_their_own_transform(watcher):
    node = watcher.node
    trees = {name: watcher.listen(TFMessage, f"/{name}/tf") for name in POSES}
    wheels = [node.create_publisher(Odometry, f"/{name}/odom", 10) for name in POSES]
    resets = {
        name: node.create_publisher(PoseWithCovarianceStamped, f"/{name}/initialpose", 1) for name in POSES
    }

    def publish():
        for publisher in wheels:
            publisher.publish(convert.odometry_message(time.time(), "", "", Pose()))
        for name, pose in POSES.items():
            message = PoseWithCovarianceStamped()
            place = message.pose.pose
            place.position.x, place.position.y = float(pose.x), float(pose.y)
            place.orientation = quaternion(pose.yaw)
            if not trees[name]:
                resets[name].publish(message)

    node.create_timer(0.2, publish)
    poses = {n: watcher.listen(PoseWithCovarianceStamped, f"/{n}/amcl_pose", qos.LATCHED) for n in POSES}
    sensors = watcher.listen(TFMessage, "/tb2/tf_static", qos.LATCHED)
    estimates = watcher.listen(msg.TargetEstimate, "/hall/rover/estimate")
    watcher.wait_for(lambda: all(len(heard) > 9 for heard in (*trees.values(), *poses.values(), estimates)))
    watcher.wait_for(lambda: sensors)
    for name, frame in (("tb1", "odom"), ("tb2", "wheels")):
        sent = [transform for message in trees[name] for transform in message.transforms]
        assert {(t.header.frame_id, t.child_frame_id) for t in sent} == {("map", frame)}
        last, said = sent[-1].transform, poses[name][-1].pose.pose
        assert pose_of(last.translation, last.rotation) == pytest.approx(POSES[name], abs=0.01)
        assert pose_of(said.position, said.orientation) == pytest.approx(POSES[name], abs=0.01)
        assert seconds(sent[-1]) - seconds(poses[name][-1]) == pytest.approx(1.0, abs=0.35)
    assert len(sensors[0].transforms) == 6 and not watcher.transforms
    yield
    watcher.assert_clean_exit()


@launch_pytest.fixture
def simulated_time(watcher, site, nav2_file, tmp_path):
    (tmp_path / "own.yaml").write_text("/**:\n  ros__parameters: {use_sim_time: true}\n")
    return watcher.launch(
        SetLaunchConfiguration("params_file", str(nav2_file)),
        GroupAction([SetParameter("use_sim_time", True), include("robot", scenario=site, robot="rover")]),
        include("robot", scenario=site, robot="tug-2", params_file=tmp_path / "own.yaml"),
    )


@pytest.mark.launch(fixture=simulated_time)
def test_a_leaked_file_loads_and_use_sim_time_comes_from_wherever_it_is_set(watcher):
    clock, start = watcher.node.create_publisher(Clock, "/clock", 1), math.floor(time.time())
    watcher.node.create_timer(0.05, lambda: clock.publish(Clock(clock=convert.stamp(time.time() - start))))
    heard = [watcher.listen(msg.TargetEstimate, f"/{robot}/estimate") for robot in ("rover", "tug_2")]
    watcher.wait_for(lambda: all(heard))
    assert all(seconds(estimates[0]) < 1000 for estimates in heard)
    yield
    watcher.assert_clean_exit()
