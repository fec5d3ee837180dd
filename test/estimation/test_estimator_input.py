"""Records that are late, wrong or absurd, and clocks that jump."""

import math
from dataclasses import replace

import numpy as np
import pytest
from estimator_rig import CORNERS, ROBOT, TAG, UNPLACED, Rig, feed, lengthen

from foa_ros.core.errors import InputError
from foa_ros.core.estimate import Status
from foa_ros.core.geometry import Pose
from foa_ros.core.records import Motion, Reading
from foa_ros.estimation import Estimator, make_estimator


def assert_same(first, second):
    assert (first.status, first.pose, first.links) == (second.status, second.pose, second.links)
    assert np.array_equal(first.covariance, second.covariance)


@pytest.mark.parametrize("target", [ROBOT, UNPLACED, TAG])
def test_late_and_shuffled_records_give_exactly_the_timely_result(target):
    rig, rng, pending = Rig(target), np.random.default_rng(0), []
    late = make_estimator(rig.scenario, "t")
    for step in range(80):
        if step == 40:
            rig.pose = Pose(2, 8, 1)  # so that a search is gone over again too
        records = rig.records()
        feed(rig.estimator, records)
        timely = rig.estimator.estimate(rig.time)
        pending += [(step + rng.integers(7), rng.random(), record) for record in records]
        flush = step % 20 == 19
        feed(late, [record for due, _, record in sorted(pending) if flush or due <= step])
        pending = [entry for entry in pending if not flush and entry[0] > step]
        estimate = late.estimate(rig.time)
        if flush:
            assert_same(estimate, timely)
    assert late.dropped == rig.estimator.dropped


@pytest.mark.parametrize("calm", range(40, 52, 3))
def test_the_first_late_reading_after_a_long_calm_counts_too(calm):
    late, timely = Rig(), Rig()
    late.run(calm / 10), timely.run(calm / 10)
    reading = Reading(late.time + 0.05, "s0", "t", abs(complex(*late.pose[:2]) - complex(*CORNERS[0])))
    timely.estimator.add_reading(reading)
    late.run(0.5), timely.run(0.5)
    assert late.estimate.pose != timely.estimate.pose
    late.estimator.add_reading(reading)
    late.run(0.1), timely.run(0.1)
    assert_same(late.estimate, timely.estimate)


def test_estimators_that_go_in_step_give_what_each_gives_alone():
    kinds = ROBOT, UNPLACED, TAG
    alone, in_step = ([Rig(target, seed=seed) for seed, target in enumerate(kinds)] for _ in range(2))
    for _ in range(15):
        for stamps, rig in [*enumerate(alone), *enumerate(in_step)]:  # each has another number of stamps
            for k, record in enumerate(rig.records()):
                feed(rig.estimator, [replace(record, time=record.time - 0.01 * min(k, stamps))])
        estimates = Estimator.together([rig.estimator for rig in in_step], in_step[0].time)
        for rig, estimate in zip(alone, estimates, strict=True):
            assert_same(rig.estimator.estimate(rig.time), estimate)


def test_asking_for_estimates_does_not_change_them():
    often, seldom = Rig(), Rig()
    often.run(3)
    for _ in range(30):
        feed(seldom.estimator, seldom.records())
    assert_same(seldom.estimator.estimate(seldom.time), often.estimate)


def test_a_reading_from_a_little_ahead_waits_for_its_time():
    early, timely = Rig(), Rig()
    reading = Reading(0.55, "s0", "t", 5.9)
    early.estimator.add_reading(reading)
    early.run(0.5), timely.run(0.5)
    assert_same(early.estimate, timely.estimate)
    timely.estimator.add_reading(reading)
    early.run(0.1), timely.run(0.1)
    assert_same(early.estimate, timely.estimate)


@pytest.mark.parametrize(
    ("record", "reason"),
    [
        (Reading(1.45, "s0", "t", 6.0), "stamp too old"),
        (Reading(0.0, "s0", "t", 6.0), "stamp too old"),
        (Reading(1e9, "s0", "t", 6.0), "stamp in the future"),
        (Reading(math.nan, "s0", "t", 6.0), "invalid stamp"),
        (Reading(2.0, "s0", "t", 6.0), "repeated stamp"),
        (Reading(2.1, "nobody", "t", 6.0), "unknown sensor"),
        (Reading(2.1, "s0", "nobody", 6.0), "unknown subject"),
        (Reading(2.1, "s0", "t", None, 0.5), "value that the sensor does not measure"),
        *((Reading(1.95, "s0", "t", value), "invalid range") for value in (-1, 0, 1e308, math.inf, math.nan)),
        (Motion(2.05, "t", math.nan, 0), "invalid odometry"),
        (Motion(2.05, "t", 0, 1e308), "invalid odometry"),
        (Motion(2.05, "nobody", 1, 0), "unexpected odometry"),
        (Motion(2.0, "t", 1, 0), "repeated stamp"),
    ],
)
def test_a_bad_record_is_counted_and_changes_nothing(record, reason):
    rig, clean = Rig(), Rig()
    rig.run(2)
    feed(rig.estimator, [record])
    rig.run(0.5), clean.run(2.5)
    assert rig.estimator.dropped == {reason: 1}
    assert rig.estimate.pose == pytest.approx(clean.estimate.pose, abs=2e-3)


@pytest.mark.parametrize(
    "spoil",
    [
        lambda r: replace(r, range=-1.0) if r.observer == "s1" else r,
        lambda r: replace(r, range=3.9) if r.observer == "s1" else r,
        lengthen(1.5, {"s1"}),
    ],
    ids=["invalid", "stuck", "misplaced"],
)
def test_a_faulty_sensor_is_named_and_the_track_holds(spoil):
    rig = Rig()
    rig.run(5)
    sound, rig.spoil = rig.spoil, spoil
    assert rig.run(3)[0].max() < 0.2
    assert rig.bad == {"s1"}
    assert rig.estimate.status == Status.TRACKING
    rig.spoil = sound
    rig.run(0.5)
    assert not rig.bad


def test_a_target_at_rest_before_noiseless_sensors_blames_none():
    rig = Rig(TAG)
    rig.noise, rig.speeds = 0.0, (0.0, 0.0)
    assert rig.run(10)[0].max() < 1e-3
    assert not rig.bad and not rig.estimator.dropped


def test_a_clock_that_jumps_back_gives_the_run_of_a_new_estimator():
    rig, fresh = Rig(seed=1), Rig()
    rig.run(3)
    again = Rig()
    again.estimator = rig.estimator
    again.run(2), fresh.run(2)
    assert_same(again.estimate, fresh.estimate)


def test_epoch_stamps_serve_as_well_as_small_ones():
    rig, small = Rig(), Rig()
    rig.time = 1.8e9
    assert rig.run(3)[0] == pytest.approx(small.run(3)[0], abs=1e-3)


@pytest.mark.parametrize("covariance", [None, np.zeros((3, 3)), np.full((3, 3), np.nan), -np.eye(3)])
def test_a_reset_takes_the_pose_whatever_its_covariance(covariance):
    estimator = Rig().estimator
    estimator.reset(1.0, Pose(1, 2, 3), covariance)
    estimate = estimator.estimate(1.0)
    assert estimate.pose == pytest.approx((1, 2, 3))
    assert np.linalg.eigvalsh(estimate.covariance).min() > 0


@pytest.mark.parametrize("target", [ROBOT, UNPLACED, TAG])
def test_any_stream_of_nonsense_leaves_finite_estimates_and_is_recovered_from(target):
    rig, rng = Rig(target), np.random.default_rng(5)
    values = [0.0, 1e-9, 0.5, 7.0, 29.0, -29.0, 999.0, 1e300, math.nan]
    rig.spoil = lambda reading: replace(reading, range=float(rng.choice(values)))
    rig.wheels = lambda motion: replace(motion, v=float(rng.choice(values)), omega=float(rng.choice(values)))
    for _ in range(100):
        rig.run(0.1)
        assert np.isfinite([*rig.estimate.pose, *rig.estimate.velocity, *rig.estimate.growth]).all()
        assert np.linalg.eigvalsh(rig.estimate.covariance[:2, :2]).min() > 0
    rig.spoil = rig.wheels = lambda record: record
    rig.run(6)
    assert rig.error < 0.3


def test_an_unknown_target_is_refused_by_name():
    with pytest.raises(InputError, match="no target 'u'"):
        make_estimator(Rig().scenario, "u")


@pytest.mark.parametrize("ahead", [0.5, 1e6])
def test_a_reset_dated_ahead_costs_no_record(ahead):
    rig = Rig()
    rig.run(1)
    rig.estimator.reset(rig.time + ahead, rig.pose)
    rig.run(2)
    assert not rig.estimator.dropped["stamp too old"]
    assert math.dist(rig.estimator.estimate(rig.time).pose[:2], rig.pose[:2]) < 0.2
