import math

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from foa_ros.core.geometry import Pose, wrap
from foa_ros.drivers.odometry import OdometrySample, OdometryTracker


def drive(pose, v, omega, span):
    path = solve_ivp(
        lambda _, s: (v * math.cos(s[2]), v * math.sin(s[2]), omega), (0, span), pose, rtol=1e-11
    )
    x, y, yaw = path.y[:, -1]
    return Pose(x, y, wrap(yaw))


def test_motions_are_those_that_made_the_poses_even_if_speeds_are_left_out():
    rng, tracker = np.random.default_rng(0), OdometryTracker("r")
    time, pose = 0.0, Pose(100.0, -40.0, 3.0)
    tracker.add(OdometrySample(time, pose, 0, 0))
    for v, omega, span in rng.uniform((-1, -2, 0.01), (1, 2, 0.5), (50, 3)):
        time, pose = time + span, drive(pose, v, omega, span)
        motion = tracker.add(OdometrySample(time, pose, 0, 0))
        assert (motion.v, motion.omega) == pytest.approx((v, omega), abs=1e-4)
    assert not tracker.dropped


def test_after_a_jump_the_reported_speeds_stand_in_and_the_old_frame_is_forgotten():
    tracker = OdometryTracker("r")
    tracker.add(OdometrySample(1.0, Pose(8, 3, 1), 0.5, 0))
    motion = tracker.add(OdometrySample(1.1, Pose(), 0.5, 0.1))
    assert (motion.v, motion.omega) == (0.5, 0.1)
    assert tracker.pose_at(1.05) == pytest.approx((-0.025, 0, -0.005))


def test_repeated_and_older_stamps_are_dropped():
    tracker = OdometryTracker("r")
    added = [tracker.add(OdometrySample(time, Pose(), 0, 0)) for time in (1.0, 1.0, 0.9, 1.1)]
    assert [motion and motion.time for motion in added] == [1.0, None, None, 1.1]


def test_the_pose_between_samples_is_interpolated():
    tracker = OdometryTracker("r")
    assert tracker.pose_at(0) is None
    tracker.add(OdometrySample(1.0, Pose(0, 0, 3.1), 0, 0))
    tracker.add(OdometrySample(1.2, Pose(-0.1, 0, -3.1), 0, 0))
    x, y, yaw = tracker.pose_at(1.1)
    assert (x, y, abs(yaw)) == pytest.approx((-0.05, 0, math.pi))
