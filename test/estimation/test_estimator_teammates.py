"""Robots that measure each other."""

import math
from dataclasses import replace

import numpy as np
import pytest
from estimator_rig import anchors, ideal, nees, rms

from foa_ros.core.estimate import Estimate, Status
from foa_ros.core.geometry import Pose
from foa_ros.core.records import Motion, Reading
from foa_ros.estimation import make_estimator
from foa_ros.scenario import Scenario, Sensor, Target

STARTS = {"a": Pose(3, 2, 0), "b": Pose(7, 3, 1.5), "c": Pose(5, 8, 3)}
CAMERAS = tuple(Sensor(f"cam_{name}", "range_bearing", (0.1, 0, 0), carrier=name) for name in STARTS)
ROBOTS = tuple(Target(name, True, pose[:2], pose.yaw) for name, pose in STARTS.items())
SITE = Scenario(CAMERAS + anchors(), ROBOTS)


def drive(seed, seconds, anchored=(), teammates=True, speed=0.5, post=lambda estimate, rng: [(0, estimate)]):
    """Return the error, NEES and position variance of each robot in each cycle, as (3, cycles, robots).

    `post` gives what a teammate gets of an estimate, and how many cycles late.
    """
    site, rng, poses = SITE.with_settings("estimation", teammates=teammates), np.random.default_rng(seed), {}
    estimators = {name: make_estimator(site, name) for name in STARTS}
    for name, pose in STARTS.items():
        poses[name] = Pose(*rng.normal(pose, 0.1).tolist())
    rows, mail, chance = [], [], np.random.default_rng(seed)
    for time in (np.arange(10 * seconds) / 10 + 0.1).tolist():
        for name, estimator in estimators.items():
            poses[name] = poses[name].along_arc(0.1 * speed, 0.1 * speed)
            estimator.add_motion(
                Motion(time, name, *rng.normal(speed, 0.03 * math.sqrt(10 * speed), 2).tolist())
            )
        for sensor in site.sensors:
            for name in sorted(STARTS.keys() - {sensor.carrier}) if sensor.carrier else anchored:
                exact = ideal(sensor, sensor.pose(poses.get(sensor.carrier)), complex(*poses[name][:2]))
                distance, bearing = rng.normal(exact, (0.1, 0.017)).tolist()
                reading = Reading(time, sensor.id, name, distance, bearing if sensor.carrier else None)
                for target in site.concerned(sensor.id, name):
                    estimators[target].add_reading(reading)
        estimates = [estimator.estimate(time) for estimator in estimators.values()]
        for estimator in estimators.values():
            for estimate in estimates:
                mail += [(len(rows) + late, estimator, sent) for late, sent in post(estimate, chance)]
        for due, estimator, sent in mail:
            if due == len(rows):
                estimator.add_teammate(sent)
        mail = [letter for letter in mail if letter[0] > len(rows)]
        rows.append(
            [
                (
                    math.dist(e.pose[:2], poses[e.target][:2]),
                    nees(e, poses[e.target]),
                    e.covariance[:2, :2].trace(),
                )
                for e in estimates
            ]
        )
    return np.moveaxis(rows, -1, 0)


POSTS = {
    "prompt": lambda estimate, rng: [(0, estimate)],
    "lossy": lambda estimate, rng: [(0, estimate)] * (rng.random() > 0.3),
    "late": lambda estimate, rng: [(0, replace(estimate, team=None)), (rng.integers(3), estimate)],
    "without reports": lambda estimate, rng: [(0, replace(estimate, team=None))],
}


@pytest.mark.parametrize("post", POSTS)
def test_robots_out_of_the_anchors_reach_stay_localized_through_one_that_is_not(post):
    errors, honesty, _ = drive(0, 8, anchored=["a"], post=POSTS[post])[:, 50:, 1:]
    alone = drive(0, 8, anchored=["a"], teammates=False)[0, 50:, 1:]
    assert rms(errors) < min(0.13, rms(alone))
    assert honesty.mean() < 4


@pytest.mark.parametrize(("speed", "post"), [(0.0, "prompt"), *((0.5, post) for post in POSTS)])
def test_looking_at_each_other_never_makes_a_group_surer_than_its_starts_allow(speed, post):
    # Nothing but the three starts of 0.1 m ties the group to the map, so their mean is the limit.
    _, honesty, variances = np.mean(
        [drive(seed, 4, speed=speed, post=POSTS[post]) for seed in range(3)], axis=0
    )
    assert variances.min() > 2 * 0.1**2 / 3
    assert honesty.mean() < 4


@pytest.mark.parametrize("spoil", [np.negative, np.zeros_like, np.ravel, lambda matrix: matrix * math.nan])
@pytest.mark.parametrize("part", ["prior_covariance", "covariance"])
def test_a_spoiled_report_does_no_harm(part, spoil):
    def post(estimate, rng):
        if estimate.team and rng.random() < 0.3:
            spoiled = replace(estimate.team, **{part: spoil(getattr(estimate.team, part))})
            estimate = replace(estimate, team=spoiled)
        return [(0, estimate)]

    errors, _, variances = drive(0, 1, post=post)
    assert errors.max() < 0.5
    assert variances.min() > 2 * 0.1**2 / 3


@pytest.mark.parametrize(
    ("time", "status", "variance", "reason"),
    [
        (1.9, Status.AMBIGUOUS, 1e-4, "teammate not localized"),
        (0.5, Status.TRACKING, 1e-4, "teammate not localized"),
        (2.0, Status.TRACKING, 1e-4, "teammate not localized"),  # it may hold this very reading
        (1.9, Status.TRACKING, math.nan, "invalid teammate estimate"),
        (1.9, Status.TRACKING, 1e-4, None),
    ],
)
def test_a_teammate_counts_only_with_a_sound_estimate_from_just_before_the_reading(
    time, status, variance, reason
):
    estimator = make_estimator(SITE, "a")
    estimator.add_teammate(Estimate("b", time, status, Pose(7, 2, math.pi), variance * np.eye(3)))
    estimator.add_reading(Reading(2.0, "cam_b", "a", 3.7, 0.0))
    moved = estimator.estimate(2.0).pose.x - 3
    assert estimator.dropped == ({reason: 1} if reason else {})
    assert moved == 0 if reason else 0.03 < moved < 0.2
