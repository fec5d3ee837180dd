"""`circle`."""

import math

import numpy as np
import pytest
from pytest import approx
from solver_oracle import MEASURES, Oracle, complicated, grade, in_disc, moved, ring, seeded

from foa_ros.allocation import Problem, solve
from foa_ros.core.errors import InputError

ROOT_2 = math.sqrt(2) + 1e-9


@pytest.mark.parametrize("objective", MEASURES)
def test_root_two_anywhere_with_any_number_of_targets_and_priorities(objective):
    for rng in seeded(30):
        count = rng.integers(1, 6)
        priorities = rng.integers(1, 4, count) if rng.random() < 0.5 else None
        layout = moved(rng, ring(rng.choice([4, 8])), in_disc(rng, count))
        solution = Oracle(Problem(*layout, "gdop", priorities=priorities), objective).solve("circle")
        assert solution.guarantee.factor == approx(ROOT_2) and solution.costs.max() <= ROOT_2


def test_every_target_of_a_large_ring_is_within_root_two():
    rng = np.random.default_rng(0)
    problem = Problem(*moved(rng, ring(20_000, 500), in_disc(rng, 10_000, 500)), "gdop")
    solution = solve(problem, algorithm="circle")
    assert grade(problem, solution)[0][0] == 10_000 and solution.costs.max() <= ROOT_2


def test_both_targets_of_a_square_may_be_defective():
    near_a_side = [(5 * x, 4.9 * y) for x in (-1, 1) for y in (-1, 1)]
    for first in near_a_side:
        for second in near_a_side:
            solution = solve(Problem(ring(4), [first, second], "gdop"), algorithm="circle")
            assert solution.served.all() and solution.costs.max() <= ROOT_2


def test_surveying_error_barely_moves_the_factor():
    for rng in seeded(20):
        layout = moved(rng, ring(8) + rng.uniform(-0.04, 0.04, (8, 2)), in_disc(rng, 4, 9.5))
        assert Oracle(Problem(*layout, "gdop")).solve("circle").guarantee.factor < 1.45


@pytest.mark.parametrize("objective", MEASURES)
def test_whatever_is_claimed_holds_with_hidden_links_and_a_foreign_start(objective):
    for rng in seeded(30):
        problem = complicated(rng, Problem(ring(8), in_disc(rng, rng.integers(1, 6), 10.5), "gdop"))
        oracle = Oracle(problem, objective, rng.choice([np.inf, 1.2]))
        oracle.solve("circle", oracle.solve("circle", oracle.solve("greedy")))


def test_only_defective_squares_change_between_cycles():
    rng = np.random.default_rng(0)
    targets, previous, changes = in_disc(rng, 8), None, 0
    for _ in range(150):
        step = targets + rng.normal(0, 0.3, targets.shape)
        targets = np.where(np.hypot(*step.T)[:, None] < 10, step, targets)
        problem = Problem(ring(16), targets, "gdop")
        solution = solve(problem, None, previous, algorithm="circle")
        assert solution.served.all() and solution.costs.max() <= ROOT_2
        if previous is not None:
            squares = previous.pairs[:, 0] % 4
            defective = squares[problem.cost(*previous.pairs.T, np.arange(8)) > ROOT_2]
            changed = np.any(solution.pairs != previous.pairs, axis=1)
            assert np.all(solution.pairs % 4 == squares[:, None]) and set(squares[changed]) == set(defective)
            changes += changed.sum()
        previous = solution
    assert 0 < changes < 100


@pytest.mark.parametrize(("target", "cost"), [((12, 1), "gdop"), ((2, 1), "triangulation")])
def test_a_target_outside_or_another_cost_has_no_guarantee(target, cost):
    solution = solve(Problem(ring(4), [target, (0, 1)], cost), algorithm="circle")
    assert solution.served.all() and solution.guarantee is None


@pytest.mark.parametrize(
    ("sensors", "message"),
    [(ring(6), "multiple of 4"), (ring(8) * [1, 0.8], "equally spaced"), (ring(9)[:8], "equally spaced")],
)
def test_other_layouts_are_refused(sensors, message):
    with pytest.raises(InputError, match=f"{message}.*use search"):
        solve(Problem(sensors, [(0, 1)], "gdop"), algorithm="circle")
