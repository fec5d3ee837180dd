"""A robot on mecanum wheels, from the simulator through files and odometry to the filters."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from foa_ros.core import Pose
from foa_ros.drivers import OdometrySample, OdometryTracker
from foa_ros.recording import read_recording
from foa_ros.report import score
from foa_ros.scenario import parse_scenario
from foa_ros.simulation import Simulation, simulate

SITE = """
sensors: [{id: a, kind: range, ring: {radius: 6, count: 4}}]
targets: [{id: r, odometry: true, mount: [0.2, 0, 0], holonomic: %s}]
area: {radius: 5}
"""


def test_an_arc_with_a_sideways_part_follows_the_kinematics_and_is_read_back_from_poses():
    for v, omega, vy in np.random.default_rng(0).uniform(-1, 1, (10, 3)):

        def rates(_, pose, v=v, omega=omega, vy=vy):
            cos, sin = np.cos(pose[2]), np.sin(pose[2])
            return v * cos - vy * sin, v * sin + vy * cos, omega

        start, tracker = Pose(1, 2, 0.5), OdometryTracker("r")
        end = start.along_arc(v, omega, vy)
        assert end == pytest.approx(solve_ivp(rates, (0, 1), start, rtol=1e-9).y[:, -1], abs=1e-5)
        tracker.add(OdometrySample(1.0, start, 0, 0))
        motion = tracker.add(OdometrySample(2.0, end, 0, 0))
        assert (motion.v, motion.omega, motion.vy) == pytest.approx((v, omega, vy))


def test_a_holonomic_robot_does_drive_sideways():
    simulation, speeds = Simulation(parse_scenario(SITE % "true")), []
    for _ in range(300):
        before = simulation.world.poses["r"]
        simulation.step()
        speeds.append(before.inverse().compose(simulation.world.poses["r"])[:2])
    forward, left = np.abs(speeds).mean(axis=0)
    assert left > forward / 2


@pytest.mark.parametrize(("kind", "seeds"), [("kalman", 6), ("particle", 2)])
def test_it_is_localized_as_well_as_a_differential_one(kind, seeds):
    def figures(holonomic):
        site = parse_scenario(SITE % holonomic).with_settings("estimation", filter=kind)
        site = site.with_settings("allocation", algorithm="all")
        scores = [score(simulate(site.with_settings("simulation", seed=seed), 300)) for seed in range(seeds)]
        return np.mean([(own.rmse, own.nees) for own in scores], axis=0)

    (rmse, nees), (usual, _) = figures("true"), figures("false")
    assert rmse < 1.2 * usual
    assert kind == "particle" or 1 < nees < 4  # the particle filter knows no offsets


def test_the_column_vy_is_optional_and_so_are_its_cells(folder):
    assert {motion.vy for motion in read_recording(folder).motions} == {0}
    (folder / "odometry.csv").write_text(
        "time,robot,v,vy (mm/s),omega\n0.1,robot,0.5,-250,0\n0.2,robot,0.5,,0\n"
    )
    assert [motion.vy for motion in read_recording(folder).motions] == [-0.25, 0]
