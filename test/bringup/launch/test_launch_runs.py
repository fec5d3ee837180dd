"""sim, gazebo and replay: each runs to its end and is scored."""

import math
import re
from collections import Counter
from pathlib import Path

import pytest
from launch_support import assert_disjoint_pairs, include, pose_of, seconds

# isort: split
import launch_pytest
import numpy as np
from launch_ros.actions import PushRosNamespace
from nav_msgs.msg import Odometry
from visualization_msgs.msg import MarkerArray

from foa_ros import msg
from foa_ros.bringup.gazebo import find_route
from foa_ros.core.errors import SetupError

TARGETS = {"rover": "rover", "tug-2": "tug_2", "visitor": "visitor"}  # id: name in ROS
RECORDING = Path(__file__).parents[2] / "files" / "version1"


def in_gazebo(route):
    try:
        find_route(route)
    except SetupError as error:
        return pytest.param(None, id=f"gazebo-{route}", marks=pytest.mark.skip(reason=str(error)))
    return pytest.param(("gazebo", "/hall", route), id=f"gazebo-{route}")


@launch_pytest.fixture(
    params=[
        pytest.param(("sim", "", None), id="sim"),
        pytest.param(("sim", "/hall/one", None), id="sim-in-a-namespace"),
        in_gazebo("classic"),
        in_gazebo("harmonic"),
    ]
)
def simulation(request, watcher, site, tmp_path):
    file, namespace, route = request.param
    more = {"headless": True, "gazebo": route} if route else {}
    run = include(file, scenario=site, namespace=namespace, duration=10, out=tmp_path / "out", **more)
    return watcher.launch(run), namespace


@pytest.mark.launch(fixture=simulation)
def test_a_simulation_localizes_the_team_and_ends(simulation, watcher, tmp_path):
    namespace = simulation[1]
    plans, markers = watcher.plans(namespace), watcher.listen(MarkerArray, f"{namespace}/markers")
    truth = {t: watcher.listen(Odometry, f"{namespace}/{t}/ground_truth") for t in TARGETS.values()}
    estimates = {t: watcher.listen(msg.TargetEstimate, f"{namespace}/{t}/estimate") for t in TARGETS.values()}
    watcher.wait_for_the_end()
    yield
    watcher.assert_clean_exit()
    assert_disjoint_pairs(plans, TARGETS)
    assert {"sensors", "pairs", "covariances", "trails", "true_trails"} <= {m.ns for m in markers[-1].markers}
    assert (tmp_path / "out" / "estimates.csv").stat().st_size > 1000
    assert watcher.frame("a0", "map").popitem()[1][:2] == pytest.approx((5, 0))

    for target in TARGETS.values():
        track = {seconds(m): pose_of(m.pose.pose.position, m.pose.pose.orientation) for m in truth[target]}
        times, poses = list(track), np.array(list(track.values()))
        assert np.ptp(poses[:, :2], axis=0).max() > 1  # it was driven

        def error(time, x, y, times=times, poses=poses):
            return math.dist((x, y), [np.interp(time, times, poses[:, axis]) for axis in (0, 1)])

        errors = [
            error(seconds(e), e.x, e.y) for e in estimates[target] if times[-1] - 6 < seconds(e) < times[-1]
        ]
        assert len(errors) > 30 and math.sqrt(np.mean(np.square(errors))) < 0.3
        if target == "visitor":
            time, pose = watcher.frame("visitor/base_link", "map").popitem()
        else:  # REP-105: map -> odom -> base_link
            time, in_odom = watcher.frame(f"{target}/base_link", f"{target}/odom").popitem()
            pose = watcher.frame(f"{target}/odom", "map").popitem()[1].compose(in_odom)
        assert error(time, pose.x, pose.y) < 0.5


@launch_pytest.fixture
def budgeted(watcher, site):
    return watcher.launch(include("sim", scenario=site, duration=4, budget=90, capacity=2))


@pytest.mark.launch(fixture=budgeted)
def test_budget_and_capacity_reach_the_allocator(watcher):
    schedules = watcher.listen(msg.Schedule, "schedule")
    watcher.wait_for_the_end()
    yield
    watcher.assert_clean_exit()
    loads = [Counter(grant.sensor for grant in schedule.grants) for schedule in schedules]
    assert max(load.total() for load in loads) == 9  # more than the six sensors could take one at a time
    assert max(count for load in loads for count in load.values()) == 2


@launch_pytest.fixture
def replay(watcher):
    run = include("replay", recording=RECORDING, namespace="lab", visualizer=False)
    return watcher.launch(PushRosNamespace("campus"), run)


@pytest.mark.launch(fixture=replay)
def test_a_recording_plays_to_its_end(watcher):
    plans = watcher.plans("/campus/lab")
    watcher.wait_for_the_end()
    yield
    watcher.assert_clean_exit()
    assert_disjoint_pairs(plans, ["robot", "visitor"])
    assert float(re.search(r"RMSE ([\d.]+) m", watcher.output)[1]) < 0.3
    in_odom = watcher.frame("robot/base_link", "robot/odom").popitem()[1]
    end = watcher.frame("robot/odom", "map").popitem()[1].compose(in_odom)
    assert math.dist(end[:2], (4.1037, 3.1492)) < 0.4  # the last row of truth.csv
    assert watcher.frame("cam", "robot/base_link")
