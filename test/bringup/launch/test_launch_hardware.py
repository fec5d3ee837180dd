"""site and robot together, with the test in the place of the UWB radios and the robot's base."""

import math
import os
import signal
import subprocess
import time

import pytest
from child_process import running
from launch_support import assert_disjoint_pairs, include, seconds

# isort: split
import launch_pytest
from geometry_msgs.msg import PoseWithCovarianceStamped
from nav_msgs.msg import Odometry
from std_msgs.msg import Float64

from foa_ros import msg
from foa_ros.core.estimate import Status
from foa_ros.core.geometry import Pose, wrap
from foa_ros.nodes.support import convert

ANCHORS = {"a0": (0, 0), "a1": (6, 0), "a2": (6, 6), "a3": (0, 6)}
START = Pose(3, 2, 0)
ODOM_IN_MAP = Pose(-4, 7, 1.0)  # the base's odometry starts far from the map's origin


class Hardware:
    """A robot that drives in a circle, and anchors that range it."""

    def __init__(self, node):
        self.ranging, self.speed, self.pose = True, 0.4, START
        self._time, self._count = time.time(), 0
        self._odom = node.create_publisher(Odometry, "/base/wheels", 10)
        self._links = {a: node.create_publisher(Float64, f"/hall/{a}/rover/distance", 10) for a in ANCHORS}
        node.create_timer(0.05, self._publish)

    def _publish(self):
        last, self._time = self._time, time.time()
        way = self.speed * (self._time - last)
        self.pose, self._count = self.pose.along_arc(way, way), self._count + 1
        in_odom = ODOM_IN_MAP.inverse().compose(self.pose)
        self._odom.publish(
            convert.odometry_message(self._time, "odom", "base", in_odom, self.speed, self.speed)
        )
        for anchor, link in self._links.items() if self.ranging else ():
            link.publish(
                Float64(data=math.dist(ANCHORS[anchor], self.pose[:2]) + 0.02 * math.sin(self._count**2))
            )


@launch_pytest.fixture
def team(watcher, tmp_path):
    site, parameters = tmp_path / "site.yaml", tmp_path / "parameters.yaml"
    sensors = [
        f"{{id: {name}, kind: range, position: {list(at)}, sigma: 0.05}}" for name, at in ANCHORS.items()
    ]
    site.write_text(f"sensors: [{', '.join(sensors)}]\ntargets: [{{id: rover, odometry: true}}]\n")
    parameters.write_text("/hall/allocator:\n  ros__parameters: {algorithm: static, switch_cost: 0.25}\n")
    wiring = {"odom_topic": "/base/wheels", "odom_frame": "odom", "base_frame": "base"}
    return watcher.launch(
        include("site", scenario=site, namespace="hall", params_file=parameters, algorithm="search"),
        include("robot", scenario=site, namespace="/hall/", robot="rover", **wiring),
    )


def ros2_param(watcher, verb, *arguments):
    command = ["ros2", "param", verb, "--no-daemon", "--spin-time", "3", "/hall/allocator", *arguments]
    with running(command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT) as tool:
        watcher.wait_for(lambda: tool.poll() is not None)
        return tool.stdout.read()


@pytest.mark.launch(fixture=team)
def test_a_site_and_a_robot_work_together(watcher):
    hardware, plans = Hardware(watcher.node), watcher.plans("/hall")
    estimates = watcher.listen(msg.TargetEstimate, "/hall/rover/estimate")
    reset = watcher.node.create_publisher(PoseWithCovarianceStamped, "/hall/rover/initialpose", 1)

    def found():
        recent = estimates[-50:]
        return len(recent) == 50 and all(estimate.status == Status.TRACKING for estimate in recent)

    watcher.wait_for(lambda: found() and watcher.transforms["odom"])
    assert_disjoint_pairs(plans, ["rover"])
    assert {name: watcher.frame(name, "map").popitem()[1][:2] for name in ANCHORS} == ANCHORS
    stamp, correction = watcher.frame("odom", "map").popitem()
    assert stamp > seconds(estimates[-2])  # post-dated, as AMCL's is
    by_tf = correction.compose(ODOM_IN_MAP.inverse().compose(hardware.pose))
    assert math.dist(by_tf[:2], hardware.pose[:2]) < 0.3 and abs(wrap(by_tf.yaw - hardware.pose.yaw)) < 0.4

    # The argument wins over the parameter file, which holds for the rest.
    assert plans[-1].algorithm == "search"
    assert "0.25" in ros2_param(watcher, "get", "switch_cost")
    assert "did you mean 'greedy'" in ros2_param(watcher, "set", "algorithm", "gredy")
    assert "successful" in ros2_param(watcher, "set", "algorithm", "greedy")
    watcher.wait_for(lambda: plans[-1].algorithm == "greedy")

    hardware.ranging, hardware.speed = False, 0.0
    silent_from = time.time()
    watcher.wait_for(lambda: seconds(estimates[-1]) > silent_from + 0.5)
    elsewhere = PoseWithCovarianceStamped(header=convert.header(time.time()))
    elsewhere.pose.pose.position.x = elsewhere.pose.pose.position.y = 5.0
    reset.publish(elsewhere)
    watcher.wait_for(lambda: math.dist((estimates[-1].x, estimates[-1].y), (5, 5)) < 0.1)

    # A process that is killed comes back, and the others carry on.
    os.kill(watcher.pids["site"], signal.SIGKILL)
    watcher.wait_for(lambda: plans[-1].algorithm == "search")
    assert [code for _, code in watcher.exits] == [-signal.SIGKILL]
    watcher.exits.clear()
    yield
    watcher.assert_clean_exit()
