import math
from collections import deque

import numpy as np
import pytest
from scipy.spatial.distance import pdist

from foa_ros.core.errors import InputError
from foa_ros.core.geometry import Pose, blocked
from foa_ros.scenario import load_scenario, parse_scenario
from foa_ros.scenario.floor import is_free
from foa_ros.simulation.driving import ROBOT_RADIUS, Driver
from foa_ros.simulation.sensing import SensorModel
from foa_ros.simulation.world import World, start_poses

ROBOTS = """
sensors: [{id: a, kind: range, position: [0, 0]}]
targets: [{id: r, odometry: true, yaw: 0, row: {from: [1, 2], to: [1, 400], count: 200}}, {id: walker}]
"""


def test_a_target_drives_an_exact_arc_and_perfect_odometry_agrees():
    world = World(parse_scenario(ROBOTS).with_settings("simulation", odometry_scale=0, odometry_noise=0))
    world.command("r0", 1.0, math.pi / 2)
    world.command("r1", math.nan, 0.0)
    world.command("ghost", 1.0, 0.0)
    for _ in range(10):
        motions = world.step(0.1)
    assert world.time == 1.0
    assert world.poses["r0"] == pytest.approx((1 + 2 / math.pi, 2 + 2 / math.pi, math.pi / 2))
    assert world.odom["r0"] == pytest.approx((2 / math.pi, 2 / math.pi, math.pi / 2))
    assert world.poses["r1"] == (1, 4, 0)
    assert (motions[0].v, motions[0].omega) == pytest.approx((1, math.pi / 2))
    assert len(motions) == 200 and "walker" not in world.odom


@pytest.mark.parametrize("steps", [2, 40])
def test_odometry_drifts_by_the_way_covered_whatever_the_step(steps):
    world = World(parse_scenario(ROBOTS).with_settings("simulation", odometry_scale=0))
    for robot in world.odom:
        world.command(robot, 1.0, 0.0)
    for _ in range(steps):
        world.step(4 / steps)
    assert np.std([pose.x for pose in world.odom.values()]) == pytest.approx(0.03 * 4**0.5, rel=0.15)


def test_wheels_notice_neither_rest_nor_being_carried():
    world = World(parse_scenario(ROBOTS))
    world.place("r0", Pose(7, 8, 1))
    world.step(1.0)
    assert world.poses["r0"] == (7, 8, 1) and world.odom["r0"] == (0, 0, 0)


def test_missing_starts_are_seeded_and_free():
    site = load_scenario("warehouse")
    starts = [start_poses(site.with_settings("simulation", seed=seed)) for seed in (0, 0, *range(1, 20))]
    assert starts[0] == starts[1] and starts[0]["worker0"] != starts[2]["worker0"]
    for poses in starts:
        points = np.array(list(poses.values()))[:, :2]
        assert is_free(site, points, ROBOT_RADIUS).all() and pdist(points).min() > 2 * ROBOT_RADIUS
    assert not is_free(site, np.array([[5.0, 7.0]]), ROBOT_RADIUS)[0]  # inside a shelf
    with pytest.raises(InputError, match="no free floor for 'walker'"):
        start_poses(parse_scenario(ROBOTS + "area: {radius: 0.1}"))


@pytest.mark.parametrize(("name", "delay"), [("warehouse", 0), ("warehouse", 2), ("circle", 2), ("line", 2)])
def test_the_driver_roams_without_touching_anything(name, delay):
    site = load_scenario(name)
    world, driver = World(site), Driver(site)
    queue, speeds, path = deque([{}] * delay), dict.fromkeys(world.poses, 0.0), []
    for _ in range(900):
        queue.append(driver.commands(world.time, world.poses))
        for target, (v, omega) in queue.popleft().items():
            speeds[target] += np.clip(v - speeds[target], -0.1, 0.1)  # 1 m/s²
            world.command(target, speeds[target], omega)
        world.step(0.1)
        path.append([pose[:2] for pose in world.poses.values()])
    path = np.array(path)
    assert min(pdist(points).min() for points in path) > 2 * ROBOT_RADIUS
    assert is_free(site, path.reshape(-1, 2), ROBOT_RADIUS).all()
    assert not blocked(path[:-1], path[1:], site.wall_faces).any()
    assert np.linalg.norm(np.diff(path, axis=0), axis=-1).sum(axis=0).min() > 0.7 * 0.5 * 90


def test_a_seed_gives_the_motion_and_the_readings_that_it_gave_in_the_release():
    site = parse_scenario("""
    sensors: [{id: a, kind: range, ring: {radius: 4, count: 12}}]
    targets: [{id: r, odometry: true, ring: {radius: 2.5, count: 12}}]
    area: {radius: 5}
    simulation: {seed: 7, speed: 1.5, outliers: 0.5}
    """)
    world, driver, sensor = World(site), Driver(site), SensorModel(site, "a0")
    for _ in range(60):
        for name, speeds in driver.commands(world.time, world.poses).items():
            world.command(name, *speeds)
        world.step(0.1)
    assert np.sum(list(world.odom.values()), axis=0)[:2] == pytest.approx([24.88367, -6.34804], abs=1e-4)
    ranges = [sensor.measure(time, "r3", world.poses).range for time in (6, 30, 6.1)]
    assert ranges == pytest.approx([2.89863, 4.37843, 1.48966], abs=1e-4)
