"""Sensors that serve several targets at once, or none."""

from dataclasses import replace

import numpy as np
import pytest
from pytest import approx
from solver_oracle import (
    ALGORITHMS,
    MEASURES,
    Oracle,
    complicated,
    from_table,
    grade,
    in_disc,
    on_x_axis,
    optimum_by_milp,
    plain_site,
    real_site,
    ring,
    seeded,
    tracks,
)

from foa_ros.allocation import Problem, Solution, lower_bound, solve
from foa_ros.allocation.solvers import _exact, _greedy
from foa_ros.allocation.solvers.search import _search
from foa_ros.core.errors import InputError

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


def with_capacities(rng, problem):
    """Return the problem with equal capacities, or with mixed ones of which some are 0 or ample."""
    count = len(problem.sensors)
    mixed = rng.choice([0, 1, 1, 2, 2, 3, 50], count)
    return replace(problem, capacities=np.full(count, rng.integers(2, 4)) if rng.random() < 0.3 else mixed)


def shared_oracle(rng, objective):
    problem, threshold = real_site(rng, 8, 6)
    return Oracle(with_capacities(rng, problem), objective, threshold)


@pytest.mark.parametrize("objective", MEASURES)
def test_real_sites_against_brute_force(objective):
    for rng in seeded(30):
        oracle = shared_oracle(rng, objective)
        exact = oracle.solve("exact")
        oracle.assert_optimal(exact)
        assert exact.guarantee.factor == 1 and exact.lower_bound == approx(oracle.optimum)
        service, value = oracle.grade(oracle.solve("search"))
        assert service == oracle.service and value <= 1.02 * oracle.optimum
        greedy = oracle.solve("greedy")
        oracle.solve("search", greedy)
        assert oracle.solve("search", exact).pairs.tolist() == exact.pairs.tolist() or objective == "max"
        for answer in (greedy, exact):
            bound = lower_bound(oracle.problem, answer, **oracle.terms)
            assert 0 <= bound <= oracle.least(oracle.grade(answer)[0]) * (1 + 1e-6)


@pytest.mark.parametrize("objective", MEASURES)
def test_costs_of_ones_own_with_ties_and_zeros(objective):
    for rng in seeded(25):
        shape = rng.integers(2, 8), *[rng.integers(2, 7)] * 2
        table = rng.integers(0, 20, shape) // 3 if rng.random() < 0.5 else rng.lognormal(0, 4, shape)
        oracle = Oracle(with_capacities(rng, complicated(rng, from_table(table))), objective)
        oracle.assert_optimal(oracle.solve("exact"))
        oracle.solve("search")


@pytest.mark.parametrize("objective", MEASURES)
def test_the_integer_programs_reach_the_optimum_without_the_search(objective, monkeypatch):
    monkeypatch.setattr(_exact, "search", lambda goal, *_, **__: _greedy.greedy(goal))
    for rng in seeded(15):
        oracle = shared_oracle(rng, objective)
        solution = oracle.solve("exact")
        oracle.assert_optimal(solution)
        assert solution.guarantee.factor == 1


@pytest.mark.parametrize("objective", MEASURES)
def test_the_search_without_a_table_against_brute_force(objective, monkeypatch):
    for size in ("TABLE_SIZE", "_CHAINED_TABLE_SIZE", "WARM_TABLE_SIZE"):
        monkeypatch.setattr(_search, size, 0)
    monkeypatch.setattr(_search, "optimum_at_once", lambda *_: None)
    best = []
    for rng in seeded(15):
        oracle = shared_oracle(rng, objective)
        service, value = oracle.grade(oracle.solve("search", oracle.solve("search")))
        best.append(service == oracle.service and value <= 1.02 * oracle.optimum)
    assert np.mean(best) >= 0.9


@pytest.mark.parametrize(("targets", "sensors", "capacity"), [(28, 7, 8), (20, 14, 3)])
def test_full_sensors_against_the_full_integer_program(targets, sensors, capacity):
    for rng in seeded(2):
        problem = replace(plain_site(rng, targets, sensors), capacities=[capacity] * sensors)
        optimum, found = optimum_by_milp(problem), solve(problem)
        assert grade(problem, solve(problem, algorithm="exact"))[1] == approx(optimum)
        assert grade(problem, found)[0][0] == targets
        assert found.lower_bound <= optimum * (1 + 1e-6) and found.total <= 1.02 * optimum


def test_best_pairs_that_fit_are_weighed_once_and_returned():
    site, asked = plain_site(np.random.default_rng(0), 40, 7), []

    def cost(a, b, k):
        asked.append(np.broadcast(a, b, k).size)
        return site.cost(a, b, k)

    solution = solve(replace(site, cost=cost, capacities=[10**9] * 7))
    assert list(map(tuple, solution.pairs)) == [min(costs, key=costs.get) for costs in tracks(site)]
    assert solution.guarantee.factor == 1 and sum(asked) == 40 * 7 * 7


def test_a_tie_changes_no_pair():
    pairs = [[1, 3], [2, 3], [1, 2], [0, 3]]
    start = Solution("search", np.array(pairs), np.ones(4))
    for capacities in ([1, 2, 2, 3], [4] * 4):
        assert (
            solve(from_table(np.ones((4, 4, 4)), capacities=capacities), None, start).pairs.tolist() == pairs
        )


@pytest.mark.parametrize("pairs", [[[0, 1]] * 4, [[0, 0], [1, 1], [2, 3], [2, 3]]])
def test_a_start_past_the_capacities_is_dropped(pairs):
    oracle = Oracle(replace(plain_site(np.random.default_rng(0), 4, 4), capacities=[3, 3, 2, 0]))
    for algorithm in ("search", "exact"):
        oracle.assert_optimal(oracle.solve(algorithm, Solution("search", np.array(pairs), np.zeros(4))))


@pytest.mark.parametrize("time_limit", [1e-3, 1e6])
def test_a_large_site_serves_all_for_which_there_is_room(time_limit):
    problem = replace(plain_site(np.random.default_rng(0), 150, 90), capacities=[4] * 90)
    cold = solve(problem, time_limit=time_limit)
    assert grade(problem, cold)[0][0] == 150
    assert grade(problem, solve(problem, None, cold, time_limit=time_limit))[1] <= cold.total * (1 + 1e-9)


@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_one_each_is_the_default_and_only_search_and_exact_use_more(algorithm):
    rng = np.random.default_rng(0)
    if algorithm == "circle":
        problem = Problem(ring(8), in_disc(rng, 4), "gdop")
    else:
        problem = Problem(on_x_axis(np.arange(8)), rng.uniform(1, 8, (4, 2)), "stereo")
    plain = solve(problem, algorithm=algorithm)
    ones, ample = (solve(replace(problem, capacities=[n] * 8), algorithm=algorithm) for n in (1, 4))
    assert ones.pairs.tolist() == plain.pairs.tolist() and ones.guarantee == plain.guarantee
    if algorithm in ("search", "exact"):
        assert ample.total < plain.total
    else:
        assert ample.pairs.tolist() == plain.pairs.tolist()
        assert ample.guarantee is None and ample.lower_bound is None
    for others in (1, 2):
        assert Oracle(replace(problem, capacities=[0] + [others] * 7)).solve(algorithm).served.sum() >= 3


def test_the_setting_gives_a_capacity_to_a_problem_that_has_none():
    site = plain_site(np.random.default_rng(0), 6, 4)
    oracle, solution = Oracle(replace(site, capacities=[3] * 4)), solve(site, algorithm="exact", capacity=3)
    oracle.assert_optimal(solution)
    assert 0.9 * oracle.optimum < lower_bound(site, solution, capacity=3) <= oracle.optimum * (1 + 1e-6)
    assert solve(replace(site, capacities=[2] * 4), capacity=3).served.sum() == 4


def test_a_sensor_is_no_pair_with_itself():
    problem = from_table(np.ones((5, 3, 3)), capacities=[5, 1, 1])
    assert sorted(solve(problem).pairs.tolist())[-3:] == [[-1, -1], [0, 1], [0, 2]]
    assert not solve(replace(problem, capacities=[5, 0, 0])).served.any()


@pytest.mark.parametrize("bad", [2, [1, 1], [1, 1, -1], [1, 1, 1.5], [1, 1, np.nan], [1, 1, np.inf], "abc"])
def test_bad_capacities_are_refused(bad):
    with pytest.raises(InputError, match="capacities: give"):
        from_table(np.ones((2, 3, 3)), capacities=bad)
