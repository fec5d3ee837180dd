import itertools
import math

import numpy as np
import pytest

from foa_ros.allocation.allocator import Allocator
from foa_ros.allocation.costs.covariance import CovarianceCost, covariance_cost
from foa_ros.allocation.outlook import Outlook
from foa_ros.core.estimate import Estimate, LinkBelief, Status
from foa_ros.core.geometry import Pose
from foa_ros.scenario import Scenario, Sensor, Target


def gradient(function, point):
    return np.array(
        [(function(point + step) - function(point - step)) / 2e-6 for step in np.eye(len(point)) * 1e-6]
    )


def reading(sensor, carrier, tag, is_range):
    at = sensor.pose(carrier)
    dx, dy = tag[0] - at.x, tag[1] - at.y
    return math.hypot(dx, dy, sensor.position[2] - 0.3) if is_range else math.atan2(dy, dx) - at.yaw


def kalman_trace(prior, rows, noises):
    rows = np.array(rows)
    gain = prior @ rows.T @ np.linalg.inv(rows @ prior @ rows.T + np.diag(noises))
    return np.trace((prior - gain @ rows @ prior)[:2, :2])


@pytest.mark.parametrize("seed", range(20))
def test_the_cost_is_that_of_a_kalman_filter_with_offsets_and_the_carriers_pose_in_its_state(seed):
    rng = np.random.default_rng(seed)
    kinds = rng.choice(["range", "bearing"], 2).tolist()
    fixed = Sensor("fixed", kinds[0], (*rng.uniform(3, 9, 2), 2.0))
    carried = Sensor("carried", kinds[1], (0.3, -0.2, 0.5), 0.4, carrier="mate")
    site = Scenario((fixed, carried), (Target("t", mount=(0, 0, 0.3)), Target("mate", odometry=True)))
    tag, mate = rng.uniform(-1, 1, 2), np.array([*rng.uniform(-9, -3, 2), 1.0])

    # The state: x, y, the offsets of both links, and the carrier's pose.
    position, pose = (root @ root.T for root in (rng.normal(0, 0.2, (2, 2)), rng.normal(0, 0.03, (3, 3))))
    slopes, rests, noises = rng.normal(0, 0.1, (2, 2)), rng.uniform(1e-4, 1e-2, 2), rng.uniform(1e-4, 1e-2, 2)
    prior, mixing = np.zeros((7, 7)), np.vstack([np.eye(2), slopes])
    prior[:4, :4], prior[4:, 4:] = mixing @ position @ mixing.T + np.diag([0, 0, *rests]), pose

    def both(state):
        carriers = None, Pose(*state[4:])
        values = [reading(s, c, state, s.measures_range) for s, c in zip(site.sensors, carriers, strict=True)]
        return np.array(values) + state[2:4]

    links = tuple(
        LinkBelief(s.id, s.measures_range, noises[i], prior[2 + i, 2 + i], tuple(prior[2 + i, :2]), 0.0)
        for i, s in enumerate(site.sensors)
    )
    allocator = Allocator(site)
    allocator.observe(Estimate("t", 0.0, Status.TRACKING, Pose(*tag), np.pad(position, (0, 1)), links=links))
    allocator.observe(Estimate("mate", 0.0, Status.TRACKING, Pose(*mate), pose))
    (pair,) = allocator.step(0.0).assignments
    assert pair.cost == pytest.approx(
        kalman_trace(prior, gradient(both, np.r_[tag, 0, 0, mate]).T, noises), 1e-5
    )


def test_without_estimates_the_cost_is_the_variance_of_one_fix():
    sensors = (
        Sensor("a", "range", (5, 0, 0)),
        Sensor("b", "range", (0, 5, 0)),
        Sensor("c", "range", (9, 0, 0)),
    )
    cost = covariance_cost(Scenario(sensors, (Target("t"),)), [Pose()])
    crossed, in_line = cost(np.array([0, 0]), np.array([1, 2]), np.array([0, 0]))
    assert crossed == pytest.approx(2 * 2 * 0.1**2, rel=1e-3)  # noise and offset, along both axes
    assert in_line == pytest.approx(10**2, rel=1e-3)  # the prior remains across the line


@pytest.mark.parametrize("seed", range(5))
def test_unsure_links_cost_the_mean_over_which_of_them_report(seed):
    rng = np.random.default_rng(seed)
    root, rows, chance = rng.normal(size=(2, 2)), rng.normal(size=(2, 2)), rng.random(2)
    prior, (gx, gy) = root @ root.T, rows.T
    outlook = Outlook(None, (), np.zeros((2, 3)), np.zeros((1, 2)), prior[None])
    cost = CovarianceCost(outlook, np.array([[gx * gx], [gx * gy], [gy * gy]]), chance[None])
    mean = sum(
        np.prod(np.where(up, chance, 1 - chance)) * kalman_trace(prior, rows * np.c_[up,], [1, 1])
        for up in itertools.product([False, True], repeat=2)
    )
    assert cost(np.array([0, 1]), np.array([1, 0]), np.array([0, 0])) == pytest.approx([mean, mean])
