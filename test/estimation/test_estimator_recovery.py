"""Finding a target, telling it from its mirror image, and finding it again."""

import math
from dataclasses import replace

import numpy as np
import pytest
from estimator_rig import ROBOT, TAG, UNPLACED, Rig, anchors, lengthen

from foa_ros.core.estimate import Status
from foa_ros.core.geometry import Pose
from foa_ros.scenario.model import Area

AROUND = Area((-2, -10), (12, 10))  # both sides of the line through s0 and s1


def test_before_any_reading_it_is_searching_and_says_how_little_it_knows():
    rig = Rig(UNPLACED)
    rig.heard = []
    assert rig.run(1)[1].max() < 2
    assert rig.estimate.status == Status.SEARCHING


@pytest.mark.parametrize("kind", ["range", "bearing", "range_bearing"])
def test_position_is_found_at_once_and_heading_within_three_metres(kind):
    for seed, (x, y, yaw) in enumerate(
        np.random.default_rng(0).uniform((2, 2, -3), (8, 8, 3), (5, 3)).tolist()
    ):
        rig = Rig(UNPLACED, anchors(kind=kind), seed, Pose(x, y, yaw))
        errors, nees = rig.run(6)
        assert errors.max() < 0.4
        assert nees.mean() < 4
        assert rig.yaw_error < 0.15
        assert rig.estimate.status == Status.TRACKING


def test_a_robot_that_has_not_moved_claims_no_heading():
    rig = Rig(UNPLACED)
    rig.speeds = 0.0, 0.0
    rig.run(10)
    assert rig.error < 0.1
    assert rig.estimate.covariance[2, 2] > 3


@pytest.mark.parametrize("side", [1, -1])
def test_two_ranges_are_ambiguous_until_a_third_decides(side):
    rig = Rig(replace(TAG, position=None), pose=Pose(4, 3 * side, 0), area=AROUND)
    rig.heard, rig.speeds = ["s0", "s1"], (0.3, 0.0)
    assert rig.run(3)[1].max() < 12  # the covariance covers the other side
    assert rig.estimate.status == Status.AMBIGUOUS
    rig.heard = ["s0", "s2"]
    rig.run(0.5)
    assert rig.estimate.status == Status.TRACKING
    assert rig.error < 0.4


@pytest.mark.parametrize("side", [1, -1])
def test_a_turn_decides_between_mirror_images(side):
    rig = Rig(UNPLACED, pose=Pose(2, 4 * side, 0), area=AROUND)
    rig.heard, rig.speeds = ["s0", "s1"], (0.5, 0.0)
    rig.run(5)
    assert rig.estimate.status == Status.AMBIGUOUS
    rig.speeds = 0.5, 0.5
    rig.run(6)
    assert rig.estimate.status == Status.TRACKING
    assert rig.error < 0.25


def test_a_tag_that_crosses_the_line_of_its_two_anchors_is_not_confidently_on_the_wrong_side():
    for seed in range(4):
        rig = Rig(TAG, seed=seed, pose=Pose(5, 2.5, -math.pi / 2), area=AROUND)
        rig.heard, rig.speeds = ["s0", "s1"], (0.7, 0.0)
        assert rig.run(9)[1, -10:].max() < 25
        rig.heard = ["s0", "s2"]
        rig.run(1)
        assert rig.error < 0.5


@pytest.mark.parametrize("target", [ROBOT, TAG])
@pytest.mark.parametrize("place", [Pose(2, 8, 2.5), Pose(8.5, 4.5, -2.0)])
def test_a_target_that_is_picked_up_is_found_within_three_seconds(target, place):
    rig = Rig(target)
    rig.run(5)
    rig.pose = place
    errors, nees = rig.run(6)
    assert errors[29:].max() < 0.3
    assert nees[10:].max() < 25  # and it admits its doubt sooner than that
    assert rig.estimate.status == Status.TRACKING
    assert not rig.bad


def test_a_robot_that_is_turned_on_the_spot_recovers_its_heading():
    rig = Rig()
    rig.run(5)
    rig.pose = rig.pose._replace(yaw=rig.pose.yaw + 2)
    assert rig.run(6)[0].max() < 0.8
    assert rig.yaw_error < 0.2


def test_a_wrong_start_is_given_up():
    rig = Rig(pose=Pose(8, 7, 2))
    assert rig.run(2)[0, 5:].max() < 0.3


def test_a_stale_start_that_the_first_pair_nearly_fits_does_not_pass_for_bias():
    ring = anchors([(10 * math.cos(k * math.pi / 8), 10 * math.sin(k * math.pi / 8)) for k in range(16)])
    errors = []
    for seed, x in enumerate(np.linspace(5.2, 6.6, 15)):
        rig = Rig(replace(ROBOT, position=(5, 0)), ring, seed, Pose(x, 3, 1))
        for pair in ((8, 0), (12, 6), (13, 7), *[(10, 4)] * 7):
            rig.heard = [f"s{k}" for k in pair]
            rig.run(0.1)
        errors.append(rig.error)
    assert max(errors) < 0.5


def test_one_wild_reading_does_not_cost_a_good_start_its_side_of_the_mirror():
    for seed in range(5):
        rig = Rig(seed=seed, area=AROUND)
        rig.heard, rig.speeds = ["s0", "s1"], (0.5, 0.0)
        rig.run(0.1 * (1 + seed))
        rig.spoil = lengthen(3.0, ["s0"])
        rig.run(0.1)
        rig.spoil = lambda reading: reading
        assert rig.run(3)[0, 5:].max() < 0.5


def test_one_wild_reading_among_the_first_does_not_hold_up_a_slow_start():
    for wild in range(3):
        rig = Rig(UNPLACED, seed=wild)
        for step in range(25):
            rig.heard, rig.spoil = [f"s{step % 4}"], lengthen(4.0 * (step == wild))
            rig.run(0.1)
        assert rig.error < 0.4


def test_readings_that_fit_nowhere_make_it_lost_until_they_fit_again():
    rig = Rig()
    rig.run(5)
    rig.spoil = lambda reading: replace(reading, range=reading.range / 10)
    rig.run(1)
    assert rig.estimate.status == Status.LOST
    rig.spoil = lambda reading: reading
    rig.run(1.5)
    assert rig.estimate.status == Status.TRACKING
    assert rig.error < 0.2


@pytest.mark.parametrize("target", [ROBOT, TAG])
def test_in_a_long_blackout_the_covariance_keeps_up_and_the_target_is_found_after(target):
    rig = Rig(target)
    rig.run(5)
    everyone, rig.heard = rig.heard, []
    assert rig.run(90)[1].max() < 15
    assert rig.estimate.status == Status.LOST
    rig.heard = everyone
    assert rig.run(3)[0, 10:].max() < 0.3
    assert rig.estimate.status == Status.TRACKING


def test_tracking_goes_on_when_odometry_stops_and_returns():
    rig = Rig()
    rig.run(5)
    working, rig.wheels, rig.speeds = rig.wheels, lambda motion: None, (0.4, 0.6)
    assert rig.run(8)[0].max() < 0.3
    rig.wheels = working
    assert rig.run(8)[0].max() < 0.3
    assert rig.yaw_error < 0.15
