import itertools

import numpy as np
import pytest

from foa_ros.allocation.costs.particles import ParticleSheets, particle_cost
from foa_ros.core.errors import InputError
from foa_ros.core.estimate import Estimate, Status
from foa_ros.core.geometry import Pose, wrap
from foa_ros.scenario import Sensor


def cost_of(sensors, mean, covariance, particles=None, horizon=0.0, **motion):
    full = np.eye(3)
    full[:2, :2] = covariance
    estimate = Estimate("t", 0, Status.TRACKING, Pose(*mean), full, particles=particles, **motion)
    poses = np.array([sensor.pose() for sensor in sensors])
    cost = particle_cost(sensors, poses, [estimate], np.zeros(1), horizon)
    return lambda a, b: float(cost(np.array(a), np.array(b), np.array(0)))


def expected_variance(pair, points, rng):
    """Bayes' rule on a large sample, averaged over noisy readings of some of its points."""
    logs = np.zeros((60, len(points)))
    for sensor in pair:
        dx, dy = (points - sensor.position[:2]).T
        if sensor.measures_range:
            ideal = np.sqrt(dx**2 + dy**2 + sensor.position[2] ** 2)
            logs -= ((rng.normal(ideal[:60, None], sensor.sigma_range) - ideal) / sensor.sigma_range) ** 2
        if sensor.measures_bearing:
            ideal, sigma = np.arctan2(dy, dx), sensor.sigma_bearing
            logs -= (wrap(rng.normal(ideal[:60, None], sigma) - ideal) / sigma) ** 2
    weights = np.exp(logs / 2)
    weights /= weights.sum(axis=1, keepdims=True)
    return np.mean(weights @ (points**2).sum(axis=1) - ((weights @ points) ** 2).sum(axis=1))


@pytest.mark.parametrize("seed", range(4))
def test_the_cost_is_the_variance_that_bayes_rule_leaves(seed):
    rng = np.random.default_rng(seed)
    kinds = ("range", "range", "bearing", "range_bearing")
    sensors = [Sensor(str(n), kind, (*rng.uniform(-9, 9, 2), 2)) for n, kind in enumerate(kinds)]
    sensors.append(Sensor("east", "bearing", (7, 0, 0)))  # its bearings wrap across the cloud
    root = rng.normal(0, 0.12, (2, 2))
    points = rng.standard_normal((4000, 2)) @ root.T
    cost = cost_of(sensors, (0, 0), root @ root.T)
    for a, b in itertools.combinations(range(len(sensors)), 2):
        assert cost(a, b) == pytest.approx(expected_variance((sensors[a], sensors[b]), points, rng), rel=0.15)
        assert cost(b, a) == cost(a, b)
    assert cost(1, 1) == np.inf


def test_a_pair_that_cannot_tell_mirror_images_apart_is_costly():
    sensors = [Sensor(str(n), "range", place) for n, place in enumerate([(-3, 0, 0), (3, 0, 0), (0, 9, 0)])]
    half = np.random.default_rng(0).normal((0, 3), 0.05, (16, 2))
    particles = np.vstack([half, half * (1, -1)])
    cost = cost_of(sensors, (0, 0), np.cov(particles.T), particles)
    assert cost(0, 1) == pytest.approx(3**2, rel=0.02)
    assert cost(0, 2) < 0.01


def test_the_cost_is_for_where_the_target_will_be():
    sensors = [Sensor("a", "bearing", (0, 0, 0)), Sensor("b", "bearing", (4, 0, 0))]
    moving = cost_of(sensors, (2, 2), 0.01 * np.eye(2), horizon=2, velocity=(0, 3), growth=(0.01, 0, 0.01))
    assert moving(0, 1) == pytest.approx(cost_of(sensors, (2, 8), 0.03 * np.eye(2))(0, 1))


def test_map_coordinates_lose_no_digits():
    def cost(x):
        sensors = [Sensor("a", "range", (x, x, 0)), Sensor("b", "bearing", (x + 4, x, 0))]
        return cost_of(sensors, (x + 2, x + 3), 0.02 * np.eye(2))(0, 1)

    assert cost(5e6) == pytest.approx(cost(0), rel=1e-4)


@pytest.mark.parametrize("covariance", [np.zeros((2, 2)), np.ones((2, 2)), -np.eye(2), 1e12 * np.eye(2)])
def test_a_degenerate_belief_on_coincident_sensors_has_a_cost(covariance):
    sensors = [Sensor("a", "range_bearing"), Sensor("b", "range")]
    assert 0 <= cost_of(sensors, (0, 0), covariance)(0, 1) < np.inf


def test_a_large_site_is_refused():
    with pytest.raises(InputError, match="use the cost 'covariance'"):
        cost_of([Sensor(str(n), "range") for n in range(1001)], (0, 0), np.eye(2))


def test_a_site_too_large_for_a_cycle_is_renewed_in_turn():
    sensors = [Sensor(f"s{s}", "range", (5.0 * s, s * s, 0.0)) for s in range(3)]
    poses, heights, triples = np.array([s.pose() for s in sensors]), np.zeros(4), (0, 2, np.arange(4))
    sheets = ParticleSheets(sensors)
    for y in (3.0, 9.0):
        estimates = [Estimate("t", 0, Status.TRACKING, Pose(x, y), np.eye(3)) for x in range(4)]
        whole = particle_cost(sensors, poses, estimates, heights, 0)(*triples)
        for renewed in range(1, 5):
            costs = sheets.cost(poses, estimates, heights, 0, units=1)(*triples)
            assert np.all(costs > 0) and np.sum(costs == whole) == renewed
