"""The costs against their definitions, and the oracle of the other tests against plain enumeration."""

import math
from itertools import permutations, product

import numpy as np
import pytest
from pytest import approx
from solver_oracle import COSTS, frontier, optimum_by_milp, plain_site, seeded

from foa_ros.allocation import geometric_cost

PAIR = np.array([0]), np.array([1]), np.array([0])


def cost_of(name, a, b, target, kinds=None):
    return geometric_cost(name, [a, b], [target], kinds)(*PAIR).item()


def test_costs_follow_their_definitions():
    for rng in seeded(30):
        a, b, target = rng.uniform(-20, 20, (3, 2))
        sine = abs(math.sin(math.atan2(*(a - target)) - math.atan2(*(b - target))))
        foot = a + (b - a) * np.dot(target - a, b - a) / math.dist(a, b) ** 2
        expected = {
            "gdop": 1 / sine,
            "triangulation": math.dist(a, target) * math.dist(b, target) / sine,
            "stereo": math.dist(foot, target) ** 2 / math.dist(a, b),
        }
        for name in COSTS:
            assert cost_of(name, a, b, target) == cost_of(name, b, a, target) == approx(expected[name])


@pytest.mark.parametrize("kinds", list(product(["range", "bearing", "range_bearing"], repeat=2)))
def test_mixed_kinds_use_the_best_crossing_of_their_lines_of_position(kinds):
    def lines(kind, sensor):
        sight = math.atan2(*sensor)
        return [sight] * (kind != "range") + [sight + math.pi / 2] * (kind != "bearing")

    for rng in seeded(10):
        a, b = rng.uniform(-20, 20, (2, 2))
        sine = max(abs(math.sin(u - v)) for u in lines(kinds[0], a) for v in lines(kinds[1], b))
        assert cost_of("gdop", a, b, (0, 0), kinds) == approx(1 / sine)


@pytest.mark.parametrize("name", COSTS)
@pytest.mark.parametrize(
    ("a", "b", "target"),
    [
        ((0, 0), (4, 0), (1, 0)),
        ((0.1, 0.3), (0.2, 0.6), (0.7, 2.1)),
        ((0, 0), (4, 0), (4, 0)),
        ((1, 1), (1, 1), (3, 0)),
        ((1, 1), (1, 1), (1, 1)),
    ],
)
def test_a_pair_that_cannot_place_the_target_costs_infinity(name, a, b, target):
    assert cost_of(name, a, b, target) == math.inf


def test_both_oracles_agree_with_plain_enumeration():
    for rng in seeded(3):
        problem = plain_site(rng, 3, 7)
        orders = np.array(list(permutations(range(7), 6)))
        costs = problem.cost(orders[:, ::2], orders[:, 1::2], np.arange(3))
        assert frontier(problem)[3, 3e9] == approx(costs.sum(axis=1).min())
        assert frontier(problem, "max")[3, 3e9] == approx(costs.max(axis=1).min())
        assert optimum_by_milp(problem) == approx(costs.sum(axis=1).min())
