"""`search`, `exact` and `lower_bound`."""

import itertools
import time
from dataclasses import replace

import numpy as np
import pytest
from pytest import approx
from solver_oracle import (
    MEASURES,
    Oracle,
    complicated,
    from_table,
    grade,
    optimum_by_milp,
    plain_site,
    real_site,
    seeded,
)

from foa_ros.allocation import Problem, Solution, lower_bound, solve
from foa_ros.allocation.solvers import _exact, _greedy
from foa_ros.allocation.solvers.search import _search

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


@pytest.fixture
def ticking(monkeypatch):
    """Let each look at the clock take 1 ms, so that a deadline falls at the same step on any machine."""
    ticks = itertools.count()
    monkeypatch.setattr(time, "perf_counter", lambda: next(ticks) / 1000)
    return ticks


@pytest.fixture
def searching(monkeypatch):
    """Search even the problems whose answers can all be listed, as most are that brute force can check."""
    monkeypatch.setattr(_search, "optimum_at_once", lambda *_: None)


def rank(problem, solution, objective="sum"):
    (count, priority), value = grade(problem, solution, objective)
    return -count, -priority, value


@pytest.mark.parametrize("objective", MEASURES)
def test_real_sites_against_brute_force(objective, searching):
    for rng in seeded(70):
        problem, threshold = real_site(rng)
        oracle = Oracle(problem, objective, threshold)
        exact = oracle.solve("exact")
        oracle.assert_optimal(exact)
        assert exact.guarantee.factor == 1 and exact.lower_bound == approx(oracle.optimum)
        greedy = oracle.solve("greedy")
        service, value = oracle.grade(oracle.solve("search"))
        assert service == oracle.service and value <= 1.02 * oracle.optimum
        oracle.solve("search", greedy)


@pytest.mark.parametrize("objective", MEASURES)
def test_costs_of_ones_own_with_ties_zeros_and_any_scale(objective, searching):
    for rng in seeded(40):
        shape = rng.integers(2, 7), *[rng.integers(4, 10)] * 2
        table = rng.integers(0, 20, shape) // 3 if rng.random() < 0.5 else rng.lognormal(0, 4, shape)
        oracle = Oracle(complicated(rng, from_table(table * 10.0 ** rng.integers(-12, 13))), objective)
        oracle.assert_optimal(oracle.solve("exact"))
        oracle.solve("search")


@pytest.mark.parametrize("objective", MEASURES)
def test_the_integer_programs_reach_the_optimum_without_the_search(objective, monkeypatch):
    """On problems that brute force can check, the search hardly ever leaves them anything to do."""
    monkeypatch.setattr(_exact, "search", lambda goal, *_, **__: _greedy.greedy(goal))
    for rng in seeded(25):
        problem, threshold = real_site(rng, 6, 9)
        oracle = Oracle(problem, objective, threshold)
        solution = oracle.solve("exact")
        oracle.assert_optimal(solution)
        assert solution.guarantee.factor == 1


@pytest.mark.parametrize("cost", ["triangulation", "gdop"])
def test_ten_targets_against_the_full_integer_program(cost):
    for rng in seeded(3):
        problem = plain_site(rng, 10, rng.choice([20, 23]), cost)
        optimum, found = optimum_by_milp(problem), solve(problem)
        assert solve(problem, algorithm="exact").total == approx(optimum)
        assert (
            found.served.all() and found.lower_bound <= optimum * (1 + 1e-6) and found.total <= 1.02 * optimum
        )


@pytest.mark.parametrize("objective", MEASURES)
def test_the_lower_bound_holds_for_any_answer(objective):
    shares = []
    for rng in seeded(30):
        problem, threshold = real_site(rng, 6, 9)
        oracle = Oracle(problem, objective, threshold)
        answer = oracle.solve("greedy")
        least = oracle.least(oracle.grade(answer)[0])
        bound = lower_bound(problem, answer, **oracle.terms)
        assert 0 <= bound <= least * (1 + 1e-6)
        shares.append(bound / least if least else 1)
    assert np.median(shares) > 0.98


@pytest.mark.parametrize("objective", MEASURES)
def test_claims_hold_wherever_the_deadline_falls(objective, ticking, searching):
    for rng in seeded(25):
        problem, threshold = real_site(rng, 7, 9)
        oracle = Oracle(problem, objective, threshold)
        for limit in (0.001, 0.004, 0.012):
            oracle.solve("search", time_limit=limit)
            answer = oracle.solve("exact", time_limit=limit)
            bound = lower_bound(problem, answer, **oracle.terms, time_limit=limit)
            assert 0 <= bound <= oracle.least(oracle.grade(answer)[0]) * (1 + 1e-6)


def test_exact_states_its_gap_when_time_runs_out(ticking):
    problem = plain_site(np.random.default_rng(0), 14)
    hurried, optimum = solve(problem, algorithm="exact", time_limit=0.003), solve(problem, algorithm="exact")
    assert hurried.served.all() and hurried.lower_bound < optimum.total <= hurried.total
    assert hurried.guarantee.factor == approx(hurried.total / hurried.lower_bound)
    assert str(hurried.guarantee).startswith("at most")
    assert str(optimum.guarantee) == "the least total error possible"


@pytest.mark.parametrize("objective", MEASURES)
def test_a_large_search_stops_at_its_deadline_with_everyone_served(objective, ticking):
    problem = plain_site(np.random.default_rng(0), 400)
    solution = solve(problem, objective=objective, time_limit=0.005)
    assert grade(problem, solution)[0][0] == 400 and next(ticking) < 30


@pytest.mark.parametrize("objective", MEASURES)
@pytest.mark.parametrize("count", [3, 7, 20, 45])
def test_a_warm_start_is_repeatable_and_never_worse_than_its_pairs(objective, count):
    rng = np.random.default_rng(count)
    problem = plain_site(rng, count, 2 * count + 1)
    solution = solve(problem, algorithm="greedy")
    for _ in range(3):
        problem = Problem(problem.sensors, problem.targets + rng.normal(0, 0.1, (count, 2)))
        kept = solve(problem, None, solution, algorithm="static")
        solution, again = (solve(problem, None, kept, objective=objective) for _ in range(2))
        assert solution.pairs.tolist() == again.pairs.tolist()
        assert rank(problem, solution, objective) <= rank(problem, kept, objective)


@pytest.mark.parametrize("objective", MEASURES)
def test_a_few_targets_get_the_optimum_at_once_from_cold_and_warm(objective, monkeypatch):
    monkeypatch.delattr(_search, "search_full_table")
    for rng in seeded(60):
        problem, threshold = real_site(rng, 4, 8)
        if rng.random() < 0.4:
            shape = rng.integers(1, 5), *[rng.integers(2, 9)] * 2
            problem, threshold = complicated(rng, from_table(rng.integers(0, 20, shape) // 3)), np.inf
        oracle = Oracle(problem, objective, threshold)
        cold = oracle.solve("search")
        oracle.assert_optimal(cold)
        oracle.assert_optimal(oracle.solve("search", oracle.solve("greedy")))
        assert oracle.solve("search", cold).pairs.tolist() == cold.pairs.tolist()


def test_a_tie_changes_no_pair():
    for count in (2, 6, 50):
        problem = from_table(np.ones((count, 2 * count, 2 * count)))
        pairs = np.sort(np.random.default_rng(0).permutation(2 * count).reshape(-1, 2))
        assert (
            solve(problem, None, Solution("search", pairs, np.ones(count))).pairs.tolist() == pairs.tolist()
        )


@pytest.mark.parametrize("pairs", [[[0, 1]], [[0, 1], [1, 2], [3, 3], [7, 99]], [[0, -1]] * 4])
def test_a_start_that_does_not_fit_is_dropped(pairs):
    oracle = Oracle(plain_site(np.random.default_rng(0), 4))
    for algorithm in ("search", "exact", "static"):
        assert oracle.solve(algorithm, Solution("search", np.array(pairs), np.zeros(4))).served.all()


def test_a_large_search_is_repeatable_near_the_bound_and_weighs_no_full_table():
    site, asked = plain_site(np.random.default_rng(0), 80), []

    def cost(a, b, k):
        asked.append(np.broadcast(a, b, k).size)
        return site.cost(a, b, k)

    solution = solve(replace(site, cost=cost))
    assert solution.pairs.tolist() == solve(site).pairs.tolist() and max(asked) < 80 * 160**2 / 20
    assert solution.served.all() and solution.total < 1.02 * lower_bound(site, solution)


@pytest.mark.parametrize("sensors", [211, 270])
def test_a_large_site_with_limits_and_priorities(sensors):
    rng = np.random.default_rng(0)
    site = plain_site(rng, 120, sensors)
    visible = np.linalg.norm(site.targets[:, None] - site.sensors, axis=-1) < 9
    visible[0] = False
    problem = replace(site, visible=visible, priorities=rng.integers(1, 4, 120))
    solution = solve(problem)
    count = min(119, sensors // 2)
    assert grade(problem, solution)[0] == (count, np.sort(problem.priorities[1:])[-count:].sum() * 1e9)


def test_serving_more_comes_before_priority_and_priority_before_error():
    table = np.full((3, 4, 4), np.inf)
    table[0, 1, 2], table[1, 0, 1], table[2, 2, 3] = 1, 50, 60
    assert solve(from_table(table, priorities=[1000, 1, 1])).served.tolist() == [False, True, True]
    assert solve(from_table(table[:2], priorities=[1, 1.01])).served.tolist() == [False, True]
    assert solve(from_table(table[:2])).served.tolist() == [True, False]


def test_a_good_answer_is_in_hand_before_the_slow_table_of_a_site_with_limits(monkeypatch):
    site, now = plain_site(np.random.default_rng(1), 45, 110), [0.0]
    problem = replace(site, visible=np.linalg.norm(site.targets[:, None] - site.sensors, axis=-1) < 7)
    calm = solve(problem, time_limit=1e6)

    def cost(a, b, k):
        if np.broadcast(a, b).shape == (110, 110):
            now[0] = 1e3
        return site.cost(a, b, k)

    monkeypatch.setattr(time, "perf_counter", lambda: now[0])
    hurried = solve(replace(problem, cost=cost))
    assert now[0] and hurried.served.sum() == calm.served.sum() and hurried.total < 1.1 * calm.total


@pytest.mark.parametrize("objective", MEASURES)
def test_the_search_without_a_table_against_brute_force(objective, monkeypatch, searching):
    for size in ("TABLE_SIZE", "_CHAINED_TABLE_SIZE", "WARM_TABLE_SIZE"):
        monkeypatch.setattr(_search, size, 0)
    best = []
    for rng in seeded(25):
        problem, threshold = real_site(rng)
        oracle = Oracle(problem, objective, threshold)
        cold = oracle.solve("search")
        service, value = oracle.grade(oracle.solve("search", cold))
        best.append(service == oracle.service and value <= 1.02 * oracle.optimum)
    assert np.mean(best) >= 0.9


@pytest.mark.parametrize("objective", MEASURES)
@pytest.mark.parametrize(
    ("spots", "served"), [([(0, 0)], 0), ([(0, 0), (30, 0)], 105), ([(0, 0)] * 6 + [(30, 0)], 30)]
)
def test_a_large_site_whose_sensors_share_a_few_spots(objective, spots, served):
    targets = np.random.default_rng(0).uniform(1, 30, (105, 2))
    problem = Problem(np.resize(spots, (210, 2)), targets)
    assert grade(problem, solve(problem, objective=objective, time_limit=1e6))[0][0] == served
