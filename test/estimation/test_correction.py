"""A robot gets map → odom only while its heading is right."""

import math

import numpy as np
import pytest

from foa_ros.core.estimate import Estimate, LinkBelief, Status
from foa_ros.core.geometry import Pose, wrap
from foa_ros.estimation._correction import Correction
from foa_ros.scenario import parse_scenario
from foa_ros.simulation.loop import Simulation

LINK = LinkBelief("a0", True, 0.01, 0.01, (0.0, 0.0), 0.0)


def site(start="", seed=0, kind="range", filter="kalman"):
    return parse_scenario(f"""
sensors: [{{id: a, kind: {kind}, ring: {{radius: 6, count: 6}}}}]
targets: [{{id: r, odometry: true, {start}}}]
area: {{radius: 4}}
simulation: {{seed: {seed}}}
estimation: {{filter: {filter}}}
""")


def stand_then_drive(scenario, pose, seconds=24):
    """Return the heading error in degrees of each transform that is sent, by time."""
    simulation, correction, errors = Simulation(scenario), Correction(scenario, "r"), {}
    world = simulation.world
    world.poses["r"], command = pose, world.command
    world.command = lambda *speeds: command(*speeds) if world.time >= 10 else None
    while world.time < seconds:
        simulation.step()
        if (sent := correction.update(simulation.estimates[0], world.odom["r"])) is not None:
            off = wrap(sent.compose(world.odom["r"]).yaw - world.poses["r"].yaw)
            errors[world.time] = abs(math.degrees(off))
    return errors


def anywhere(seed):
    return Pose(*np.random.default_rng(seed).uniform([-2, -2, -math.pi], [2, 2, math.pi]).tolist())


@pytest.mark.parametrize("seed", range(20))
def test_a_parked_robot_gets_no_transform_and_a_driving_one_a_right_one(seed):
    errors = stand_then_drive(site(seed=seed), anywhere(seed))
    assert min(errors) > 10 and max(errors) > 23.9 and max(errors.values()) < 20


@pytest.mark.parametrize("filter", ["kalman", "particle"])
def test_a_stated_start_serves_while_parked_unless_the_robot_is_elsewhere(filter):
    scenario = site("position: [3, 0], yaw: 1", filter=filter)
    errors = stand_then_drive(scenario, Pose(3, 0, 1), 10)
    assert min(errors) < 2 and max(errors) > 9.9 and max(errors.values()) < 20
    assert not stand_then_drive(scenario, Pose(-1, 1, -2), 10)


def test_a_heading_that_is_lost_must_be_found_again():
    correction, times = Correction(site(), "r"), iter(range(99))

    def sent(status=Status.TRACKING, yaw=0.0, degrees=2.0):
        covariance = math.radians(degrees) ** 2 * np.eye(3)
        estimate = Estimate("r", next(times), status, Pose(1, 2, yaw), covariance, links=(LINK,))
        return correction.update(estimate, Pose()) is not None

    for doubt in ({"status": Status.LOST}, {"degrees": 25}, {"status": Status.AMBIGUOUS, "yaw": 1.0}):
        assert [sent(), sent(), sent(degrees=8), sent(Status.AMBIGUOUS)] == [False, True, True, True]
        assert [sent(**doubt), sent(degrees=8)] == [False, False]
    correction.take_as_given()
    assert sent(yaw=2.0, degrees=15)
    correction.take_as_given()
    assert not sent(degrees=90)
