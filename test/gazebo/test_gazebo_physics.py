"""On a real Gazebo. `make test-gazebo` installs one."""

import json
import math
import subprocess
import sys
from contextlib import closing

import pytest

from foa_ros.bringup.gazebo import find_route
from foa_ros.core.errors import FoaError, SetupError
from foa_ros.gazebo.classic import ClassicWorld
from foa_ros.scenario import parse_scenario

ROOM = """
sensors: [{id: a, kind: range, grid: {from: [-3, -3], to: [3, 3], count: [2, 2]}}]
targets:
  - {id: free, odometry: true, position: [0, -2], yaw: 0}
  - {id: stuck, odometry: true, position: [0, 2], yaw: 0}
walls: [{from: [1, 1.5], to: [1, 2.5], thickness: 0.2}]
simulation: {odometry_scale: 0}
"""


def require(route):
    try:
        find_route(route)
    except SetupError as error:
        pytest.skip(str(error))


def drive(seconds, **speeds):
    require("classic")
    with closing(ClassicWorld(parse_scenario(ROOM))) as world:
        starts = dict(world.poses)
        for robot, (v, omega) in speeds.items():
            world.command(robot, v, omega)
        motions = [world.step(0.1) for _ in range(10 * seconds)][-1]
        return (
            {robot: starts[robot].inverse().compose(world.poses[robot]) for robot in starts},
            world.odom,
            motions,
        )


def test_robots_obey_wheels_slip_and_runs_repeat():
    moved, odom, motions = run = drive(5, free=(0.4, 0.4), stuck=(0.5, 0))
    # Two radians of a unit circle to the left, less what the start from rest costs.
    assert moved["free"] == pytest.approx((math.sin(2), 1 - math.cos(2), 2), abs=0.08)
    assert odom["free"] == pytest.approx(moved["free"], abs=0.03)
    assert (motions[0].time, motions[0].v, motions[0].omega) == pytest.approx((5, 0.4, 0.4), abs=0.01)
    # The wall stops the body, and the wheels count on.
    assert moved["stuck"].x == pytest.approx(0.7, abs=0.03) and odom["stuck"].x > 2
    assert drive(5, free=(0.4, 0.4), stuck=(0.5, 0)) == run


def test_a_gazebo_that_dies_is_an_error_and_no_hang():
    require("classic")
    with closing(ClassicWorld(parse_scenario(ROOM))) as world:
        world._gazebo.kill()
        with pytest.raises(FoaError, match="Gazebo has ended"):
            for _ in range(1000):
                world.step(0.1)


def test_the_demo_localizes_robots_in_gazebo(tmp_path):
    require("auto")
    pytest.importorskip("rclpy")
    (tmp_path / "room.yaml").write_text(ROOM.replace("odometry_scale: 0", "odometry_scale: 0.05"))
    command = [sys.executable, "-m", "foa_ros.cli", "demo", "room.yaml", "--simulator", "gazebo", "--json"]
    run = subprocess.run(
        [*command, "--duration", "8"], cwd=tmp_path, capture_output=True, text=True, timeout=600
    )
    assert run.returncode == 0 and "Traceback" not in run.stderr, run.stderr
    result = json.loads(run.stdout)
    assert result["rmse"] < 0.3 and result["lost_tracks"] == 0 and result["samples"] > 80
