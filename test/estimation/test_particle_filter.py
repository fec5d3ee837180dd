import math

import numpy as np
import pytest

from foa_ros.core.estimate import Status
from foa_ros.core.geometry import Pose
from foa_ros.core.records import Motion, Reading
from foa_ros.estimation import make_estimator
from foa_ros.report.scores import score
from foa_ros.scenario import parse_scenario
from foa_ros.simulation.loop import simulate

SITE = parse_scenario("""
sensors:
  - {id: a, kind: range, grid: {from: [0, 0, 2], to: [8, 8, 2], count: [2, 2]}, sigma: 0.1}
  - {id: c, kind: bearing, position: [4, -3], yaw: 1, sigma: 0.02}
targets: [{id: tag}, {id: robot, odometry: true, mount: [0.3, 0]}]
area: {from: [0, -8], to: [8, 8]}
estimation: {filter: particle}
""")


def ideal(name, x, y):
    sensor = SITE.sensor_by_id[name]
    dx, dy = x - sensor.position[0], y - sensor.position[1]
    return np.sqrt(dx**2 + dy**2 + 4) if sensor.measures_range else np.arctan2(dy, dx) - sensor.yaw


def reading(time, name, target, point, error=0.0):
    kind = SITE.sensor_by_id[name].kind
    return Reading(time, name, target, **{kind: float(ideal(name, *point)) + error})


def watch(estimator, steps, names, point):
    for time in np.divide(steps, 10).tolist():
        for name in names:
            estimator.add_reading(reading(time, name, "tag", point))
        estimate = estimator.estimate(time)
    return estimate


@pytest.mark.parametrize("seed", range(5))
def test_an_update_agrees_with_bayes_rule_on_a_grid(seed):
    rng = np.random.default_rng(seed)
    prior = rng.uniform(1, 7, 2)
    point = rng.normal(prior, 0.1)
    estimator = make_estimator(SITE, "tag")
    estimator.reset(0, Pose(*prior), 0.2**2 * np.eye(3))
    grid = np.reshape(np.meshgrid(*np.linspace(prior - 1, prior + 1, 201).T), (2, -1))
    weights = np.exp(-((grid.T - prior) ** 2).sum(axis=1) / (2 * 0.2**2))
    for name, sigma in (("a0", 0.1), ("c", 0.02)):
        error = rng.normal(0, sigma)
        estimator.add_reading(reading(0, name, "tag", point, error))
        misses = (ideal(name, *point) + error - ideal(name, *grid)) / sigma
        weights *= (1 + misses**2 / 4) ** -2.5  # Student's t with four degrees of freedom
    estimate = estimator.estimate(0)
    covariance = np.cov(grid, aweights=weights)
    assert math.dist(estimate.pose[:2], np.average(grid, 1, weights)) < 0.15 * np.trace(covariance) ** 0.5
    assert np.linalg.norm(estimate.covariance[:2, :2] - covariance) < 0.2 * np.linalg.norm(covariance)


def test_two_ranges_leave_both_mirror_images_until_a_third_decides():
    estimator = make_estimator(SITE, "tag")
    estimate = watch(estimator, range(3), ("a0", "a1"), (3, 4))
    assert estimate.status == Status.AMBIGUOUS
    assert np.abs(np.abs(estimate.particles) - (3, 4)).max() < 0.6
    assert 0.2 < np.mean(estimate.particles[:, 1] > 0) < 0.8
    estimate = watch(estimator, range(3, 8), ("a0", "a3"), (3, 4))
    assert estimate.status == Status.TRACKING
    assert math.dist(estimate.pose[:2], (3, 4)) < 0.15


def test_a_robot_finds_its_heading_and_then_its_body():
    estimator, body = make_estimator(SITE, "robot"), Pose(2, 2, -2.5)
    for time in (np.arange(80) / 10).tolist():
        body = body.compose(Pose(0.05 * math.cos(0.02), 0.05 * math.sin(0.02), 0.04))
        estimator.add_motion(Motion(time, "robot", 0.5, 0.4))
        for name in ("a2", "c"):
            estimator.add_reading(reading(time, name, "robot", body.compose(Pose(0.3, 0))[:2]))
        estimate = estimator.estimate(time)
    assert estimate.pose == pytest.approx(body, abs=0.08)


def test_a_target_that_is_carried_off_is_found_again():
    estimator = make_estimator(SITE, "tag")
    watch(estimator, range(20), ("a0", "c"), (3, 4))
    assert math.dist(watch(estimator, range(20, 50), ("a0", "c"), (7, 1)).pose[:2], (7, 1)) < 0.1


@pytest.mark.parametrize("error", [5.0, math.nan, math.inf])
def test_a_bad_reading_is_reported_and_moves_nothing(error):
    estimator = make_estimator(SITE, "tag")
    watch(estimator, range(20), ("a0", "c"), (3, 4))
    for step in range(20, 31):
        estimator.add_reading(reading(step / 10, "a3", "tag", (3, 4), error))
        estimate = watch(estimator, [step], ("a0", "c"), (3, 4))
    assert math.dist(estimate.pose[:2], (3, 4)) < 0.05
    assert {link.sensor: link.bad_for for link in estimate.links} == {"a0": 0, "c": 0, "a3": pytest.approx(1)}
    assert sum(estimator.dropped.values()) == 11


def test_late_readings_give_the_same_particles():
    timely, late = make_estimator(SITE, "tag"), make_estimator(SITE, "tag")
    expected = watch(timely, range(14), ("a0", "c"), (3, 4))
    watch(late, range(10), ("a0", "c"), (3, 4))
    watch(late, range(10, 14), ("a0",), (3, 4))
    for step in range(10, 14):
        late.add_reading(reading(step / 10, "c", "tag", (3, 4)))
    np.testing.assert_array_equal(late.estimate(expected.time).particles, expected.particles)


def test_the_third_experiment_runs_in_the_closed_loop():
    site = parse_scenario("""
sensors: [{id: c, kind: bearing, grid: {from: [0, 0], to: [12, 8], count: [3, 2]}}]
targets: [{id: t, count: 3}]
estimation: {filter: particle}
allocation: {algorithm: local_packing, cost: particles, threshold: 0.5}
simulation: {bias: 0}
""")
    result = score(simulate(site, 150))
    assert result.rmse < 0.2
    assert 0.8 < result.nees < 3
