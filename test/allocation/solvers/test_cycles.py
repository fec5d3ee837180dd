"""Algorithms that do a cycle's work, and go on in the next."""

import math
from dataclasses import replace

import numpy as np
import pytest
from solver_oracle import MEASURES, Oracle, grade, on_x_axis, plain_site, real_site, seeded

from foa_ros.allocation import Problem, Solution, lower_bound, solve
from foa_ros.allocation.problem import no_pairs
from foa_ros.allocation.solvers import _cycle
from foa_ros.scenario.settings.allocation import AllocationSettings

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


def cycles(problem, count, period=0.1, seconds=math.inf, **settings):
    """Return the answers of a still scene from its cold start."""
    settings = AllocationSettings(**{"algorithm": "search", **settings})
    answers = [Solution("", no_pairs(len(problem.targets)), np.zeros(0))]
    for _ in range(count):
        answers.append(_cycle.solve_cycle(problem, settings, answers[-1], period, seconds))
    return answers[1:]


def ranks(problem, answers, objective="sum"):
    grades = (grade(problem, answer, objective) for answer in answers)
    return [(-count, -priority, float(f"{value:.8g}")) for (count, priority), value in grades]


def within_reach(site, reach):
    return replace(site, visible=np.linalg.norm(site.targets[:, None] - site.sensors, axis=-1) < reach)


@pytest.mark.parametrize("objective", MEASURES)
def test_cycles_never_lose_ground_and_end_at_the_optimum_of_brute_force(objective, monkeypatch):
    monkeypatch.setattr(_cycle, "_TABLE_SIZE", 0)
    best = []
    for rng in seeded(20):
        problem, _ = real_site(rng, 6, 9)
        if rng.random() < 0.3:
            problem = replace(problem, capacities=rng.integers(0, 3, len(problem.sensors)))
        oracle, answers = Oracle(problem, objective), cycles(problem, 4, objective=objective)
        ranked = ranks(problem, answers, objective)
        assert ranked == sorted(ranked, reverse=True)
        service, value = oracle.grade(answers[-1])
        best.append(service == oracle.service and value <= 1.003 * oracle.optimum)
    assert np.mean(best) >= 0.9


@pytest.mark.parametrize(("sensors", "reach", "excess"), [(120, 50, 0.003), (90, 50, 0.003), (120, 6, 0.02)])
def test_a_still_scene_comes_close_to_the_optimum(sensors, reach, excess):
    problem = within_reach(plain_site(np.random.default_rng(0), 60, sensors), reach)
    first, *_, last = cycles(problem, 8 if reach > 30 else 20)
    best = solve(problem, None, last, algorithm="exact")
    assert last.served.sum() == best.served.sum() and first.total != last.total < (1 + excess) * best.total


def test_the_worst_cost_of_a_still_scene_comes_close_to_its_bound():
    site = plain_site(np.random.default_rng(9), 60)
    last = cycles(site, 14, objective="max")[-1]
    bound = 46.248  # from `lower_bound`, which takes seconds here
    assert last.served.all() and bound < last.costs.max() < 1.03 * bound


@pytest.mark.parametrize("objective", MEASURES)
def test_a_cold_cycle_weighs_a_small_part_of_the_table_and_repeats_exactly(objective):
    site, asked = within_reach(plain_site(np.random.default_rng(0), 100, 150), 6), []

    def cost(a, b, k):
        asked.append(np.broadcast(a, b, k).size)
        return site.cost(a, b, k)

    answers = cycles(replace(site, cost=cost), 2, objective=objective)
    assert sum(asked) < 100 * 150**2 and answers[0].served.sum() > 65
    assert answers[-1].pairs.tolist() == cycles(site, 2, objective=objective)[-1].pairs.tolist()


@pytest.mark.parametrize("algorithm", ["search", "exact", "greedy", "static", "local_packing"])
def test_without_any_time_everyone_is_still_served(algorithm):
    site, asked = plain_site(np.random.default_rng(0), 100), []

    def cost(a, b, k):
        asked.append(np.broadcast(a, b, k).size)
        return site.cost(a, b, k)

    (answer,) = cycles(replace(site, cost=cost), 1, seconds=0, algorithm=algorithm)
    assert grade(site, answer)[0][0] == 100 and sum(asked) < 50_000


@pytest.mark.parametrize("algorithm", ["greedy", "static", "greedy_packing", "local_packing"])
def test_the_papers_algorithms_answer_a_large_open_site_as_published(algorithm):
    site = plain_site(np.random.default_rng(0), 30)
    assert (
        cycles(site, 2, algorithm=algorithm)[-1].pairs.tolist()
        == solve(site, algorithm=algorithm).pairs.tolist()
    )


def test_trades_add_up_over_cycles():
    site = within_reach(plain_site(np.random.default_rng(0), 50), 4)
    served = [
        grade(site, answer)[0][0] for answer in cycles(site, 6, 0.005, algorithm="local_packing", depth=2)
    ]
    assert served == sorted(served) and served[0] < served[-1]
    assert served[-1] >= solve(site, algorithm="local_packing").served.sum() - 1


def test_the_scheme_tries_all_its_matchings_over_cycles():
    row = Problem(on_x_axis(np.arange(24)), np.random.default_rng(3).uniform(1, 30, (12, 2)), "stereo")
    answers = cycles(row, 20, 2e-4, algorithm="line_ptas")
    assert answers[0].guarantee is None and answers[0].total > answers[-1].total
    assert answers[-1].total == pytest.approx(solve(row, algorithm="line_ptas").total)


def test_repeated_warm_solves_go_on_improving():
    site = plain_site(np.random.default_rng(1), 50)
    solution = solve(site, algorithm="greedy")
    for _ in range(8):
        solution = solve(site, None, solution)
    assert solution.total < 1.003 * lower_bound(site, solution)
