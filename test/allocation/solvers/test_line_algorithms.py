"""`line` and `line_ptas`."""

import numpy as np
import pytest
from pytest import approx
from solver_oracle import MEASURES, Oracle, complicated, grade, moved, on_x_axis, seeded

from foa_ros.allocation import Problem, solve
from foa_ros.core.errors import InputError

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


def row(rng, cameras, targets):
    """Return cameras with very uneven gaps, and targets on both sides of them."""
    places = np.cumsum(0.3 + rng.exponential(2, cameras) ** 2)
    depths = rng.choice([-1, 1], targets) * rng.uniform(3, 40, targets)
    return on_x_axis(places), np.column_stack([rng.uniform(0, places[-1], targets), depths])


@pytest.mark.parametrize("objective", MEASURES)
def test_factor_two_anywhere_with_any_number_of_cameras_and_priorities(objective):
    for rng in seeded(40):
        count = rng.integers(1, 6)
        priorities = rng.integers(1, 4, count) if rng.random() < 0.5 else None
        layout = moved(rng, *row(rng, rng.integers(2, 10), count))
        oracle = Oracle(Problem(*layout, "stereo", priorities=priorities), objective)
        plain = oracle.solve("line")
        assert plain.guarantee.factor == approx(2)
        for epsilon in (1, 0.71, 0.58):
            closer = oracle.solve("line_ptas", epsilon=epsilon)
            assert closer.guarantee.factor <= 2 + 1e-6
            assert oracle.grade(closer)[1] <= oracle.grade(plain)[1] * (1 + 1e-9)
        finest = oracle.solve("line_ptas", epsilon=0.1)
        assert finest.guarantee.factor == approx(1)
        oracle.assert_optimal(finest)


def test_place_angle_and_order_do_not_matter():
    for rng in seeded(10):
        layout = row(rng, 24, 12)
        here, there = (Problem(*points, "stereo") for points in (layout, moved(rng, *layout)))
        assert solve(there, algorithm="line").costs == approx(solve(here, algorithm="line").costs)


@pytest.mark.parametrize("objective", MEASURES)
def test_surveying_error_only_widens_the_factor(objective):
    for rng in seeded(20):
        cameras = on_x_axis(3.0 * np.arange(8)) + rng.uniform(-0.03, 0.03, (8, 2))
        oracle = Oracle(Problem(*moved(rng, cameras, rng.uniform(8, 25, (4, 2))), "stereo"), objective)
        assert 2 <= oracle.solve("line").guarantee.factor < 2.5
        assert oracle.solve("line_ptas").guarantee.factor < 1.25


@pytest.mark.parametrize("objective", MEASURES)
def test_whatever_is_claimed_holds_on_awkward_rows(objective):
    for rng in seeded(60):
        cameras = on_x_axis(rng.integers(0, 7, rng.integers(2, 9)))
        cameras += rng.choice([0, 0.03]) * rng.uniform(-1, 1, cameras.shape)
        targets = rng.integers(-2, 6, (rng.integers(1, 5), 2))
        problem = complicated(rng, Problem(cameras, targets, "stereo"))
        oracle = Oracle(problem, objective, rng.choice([np.inf, 3.3]))
        oracle.solve("line")
        oracle.solve("line_ptas")


def test_another_cost_has_no_guarantee():
    solution = solve(Problem(*row(np.random.default_rng(0), 8, 4), "gdop"), algorithm="line")
    assert solution.served.all() and solution.guarantee is None and solution.lower_bound is None


def test_the_scheme_closes_in_as_epsilon_falls_with_uneven_blocks():
    problem = Problem(on_x_axis(np.arange(22)), np.random.default_rng(0).uniform(1, 30, (11, 2)), "stereo")
    answers = [solve(problem, algorithm="line_ptas", epsilon=epsilon) for epsilon in (1, 0.71, 0.58, 0.5)]
    optimum = solve(problem, algorithm="exact").total
    assert all(answer.lower_bound <= optimum <= answer.total * (1 + 1e-9) for answer in answers)
    assert np.all(np.diff([answer.guarantee.factor for answer in answers]) < 0)
    assert answers[-1].total < 1.03 * optimum < answers[0].total


def test_the_scheme_refuses_too_much_work_and_names_an_epsilon_that_fits():
    problem = Problem(*row(np.random.default_rng(0), 400, 200), "stereo")
    with pytest.raises(InputError, match=r"raise epsilon to 0\.71"):
        solve(problem, algorithm="line_ptas", epsilon=0.01)
    assert solve(problem, algorithm="line_ptas", epsilon=0.71).served.all()


def test_a_long_row():
    problem = Problem(*row(np.random.default_rng(0), 20_000, 10_000), "stereo")
    solution = solve(problem, algorithm="line")
    assert grade(problem, solution)[0][0] == 10_000 and solution.guarantee.factor == approx(2)


@pytest.mark.parametrize("algorithm", ["line", "line_ptas"])
def test_a_camera_off_the_line_is_named(algorithm):
    cameras = [(0, 0), (2, 0), (4, 1.5), (6, 0), (8, 0), (10, 0)]
    with pytest.raises(InputError, match=r"\(4\.00, 1\.50\).*use search"):
        solve(Problem(cameras, [(3, 9)], "stereo"), algorithm=algorithm)


def test_greedy_gives_the_furthest_target_the_widest_free_baseline():
    for rng in seeded(30):
        places, targets = rng.uniform(0, 20, rng.integers(4, 14)), rng.uniform(-20, 20, (5, 2))
        priorities = rng.integers(1, 3, 5) if rng.random() < 0.5 else np.ones(5)
        free, expected = sorted(places), np.zeros(5)
        for k in sorted(range(5), key=lambda k: (-priorities[k], -abs(targets[k, 1])))[: len(free) // 2]:
            expected[k] = free.pop() - free.pop(0)
        problem = Problem(*moved(rng, on_x_axis(places), targets), "stereo", priorities=priorities)
        a, b = solve(problem, algorithm="greedy").pairs.T
        assert np.hypot(*(problem.sensors[a] - problem.sensors[b]).T) == approx(expected)


def test_greedy_on_a_line_takes_the_widest_baseline_that_sees_the_target():
    visible = [[1, 1, 1, 1, 1], [0, 1, 1, 1, 1]]
    problem = Problem(on_x_axis(np.arange(5)), [(2, 3), (2, 9)], "stereo", visible)
    assert solve(problem, algorithm="greedy").pairs.tolist() == [[0, 3], [1, 4]]


def test_figure_3_greedy_is_arbitrarily_bad():
    for gap in (1e-2, 1e-4):
        oracle = Oracle(Problem(on_x_axis([0, 1, 1 + gap, 2 + gap]), [(1, 5), (1, 5.01)], "stereo"))
        greedy, line = oracle.solve("greedy"), oracle.solve("line")
        assert greedy.pairs.tolist() == [[1, 2], [0, 3]] and greedy.total > oracle.optimum / gap / 3
        assert sorted(line.pairs.tolist()) == [[0, 2], [1, 3]]
        oracle.assert_optimal(line)


@pytest.mark.parametrize("objective", MEASURES)
def test_figure_4_the_factor_two_is_tight(objective):
    cameras = on_x_axis(np.repeat([0, 1 - 1e-3, 1 + 1e-3, 2], 2))
    oracle = Oracle(Problem(cameras, [(1, 1000)] + [(1, 0.01)] * 3, "stereo"), objective)
    assert oracle.grade(oracle.solve("line"))[1] == approx(2 * oracle.optimum, rel=2e-3)
    oracle.assert_optimal(oracle.solve("line_ptas"))
