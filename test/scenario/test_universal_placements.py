"""The shorthands `ends` and `ring` keep the promises of §3.4 of the paper."""

import numpy as np
import pytest

from foa_ros.allocation import Problem, solve
from foa_ros.scenario import parse_scenario


def places(layout):
    site = parse_scenario(f"sensors: [{{id: s, kind: range, {layout}}}]")
    return np.array([sensor.position[:2] for sensor in site.sensors])


@pytest.mark.parametrize("seed", range(5))
def test_cameras_at_the_ends_give_each_target_the_whole_baseline(seed):
    targets = np.random.default_rng(seed).uniform((-5, 1), (15, 9), (4, 2))
    cameras = places("ends: {from: [0, 0], to: [10, 0], count: 8}")
    solution = solve(Problem(cameras, targets, "stereo"), algorithm="line")
    np.testing.assert_allclose(solution.costs, targets[:, 1] ** 2 / 10)


@pytest.mark.parametrize("seed", range(5))
def test_a_ring_is_within_root_two_of_a_right_angle_anywhere(seed):
    radius, angle = np.random.default_rng(seed).uniform(0, (5, 2 * np.pi), (6, 2)).T
    targets = np.column_stack([3 + radius * np.cos(angle), 1 + radius * np.sin(angle)])
    anchors = places("ring: {center: [3, 1], radius: 5, count: 12}")
    solution = solve(Problem(anchors, targets, "gdop"), algorithm="circle")
    assert solution.served.all()
    assert solution.costs.max() <= np.sqrt(2)
