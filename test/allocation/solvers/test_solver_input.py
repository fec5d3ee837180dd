"""Degenerate input, bad input and size limits, for every algorithm."""

import math

import numpy as np
import pytest
from solver_oracle import (
    ALGORITHMS,
    COSTS,
    GENERAL,
    MEASURES,
    Oracle,
    from_table,
    on_x_axis,
    plain_site,
    ring,
)

from foa_ros.allocation import Guarantee, Problem, default_cost, geometric_cost, lower_bound, solve
from foa_ros.core.errors import InputError
from foa_ros.scenario.settings.allocation import ALGORITHMS as CHOICES
from foa_ros.scenario.settings.allocation import AllocationSettings

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

OVER_TIME = ("schedule", "turns", "nearest")
ROW = on_x_axis(np.arange(8.0))
LAYOUTS = {
    "no targets": (ring(4), []),
    "no sensors": ([], [(1, 1)]),
    "one sensor": ([(0, 0)], [(1, 1)]),
    "targets on the baseline": (ROW, [(0.5, 0), (9, 0), (3, 0), (4, 0), (2, 5)]),
    "all on the baseline": (ROW, on_x_axis([0.5, 1.5, 2.5, 9])),
    "targets on sensors": (ring(8), ring(8)[:4]),
    "coincident sensors": (np.ones((8, 2)), [(1, 1), (2, 3), (4, 1), (0, 0)]),
    "two spots": (on_x_axis([0] * 6 + [5] * 2), [(1, 1), (2, 3), (4, 1), (0, 2)]),
    "coincident targets": (ring(8), np.zeros((4, 2))),
    "map coordinates": (ring(8) + 5e6, ring(4, 3) + 5e6),
    "microscopic": (ROW * 1e-7, (ring(4, 1) + 3) * 1e-7),
    "astronomic": (ROW * 1e11, (ring(4, 1) + 3) * 1e11),
}


def test_these_tests_cover_every_algorithm():
    assert set(ALGORITHMS) == set(CHOICES) - {"auto", "all", *OVER_TIME}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_degenerate_layouts_get_a_valid_answer_or_a_clear_error(layout):
    for cost in COSTS:
        for objective in MEASURES:
            oracle = Oracle(Problem(*LAYOUTS[layout], cost), objective)
            for algorithm in ALGORITHMS:
                try:
                    solution = oracle.solve(algorithm)
                except InputError as error:
                    assert algorithm not in GENERAL and f"{algorithm} needs" in str(error)
                    continue
                if algorithm in ("search", "exact"):
                    oracle.assert_optimal(solution)
            assert 0 <= lower_bound(oracle.problem, oracle.solve("exact"), objective=objective) < math.inf


@pytest.mark.parametrize("algorithm", GENERAL)
def test_nan_is_blind_and_a_negative_cost_is_refused(algorithm):
    table = np.ones((5, 10, 10))
    table[3] = np.nan
    assert solve(from_table(table), algorithm=algorithm).served.tolist() == [True, True, True, False, True]
    with pytest.raises(InputError, match="negative"):
        solve(from_table(-table), algorithm=algorithm)


@pytest.mark.parametrize("algorithm", GENERAL)
def test_a_cost_need_not_use_all_its_indices(algorithm):
    problem = Problem(ring(10), ring(5, 2), lambda a, b, k: k + 1.0)
    assert solve(problem, algorithm=algorithm).total == 15


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"sensors": [(0, 0, 0)]}, "sensors: has the shape"),
        ({"sensors": [(0, 0), (1,)]}, "sensors: give numbers"),
        ({"targets": [(math.nan, 0)]}, "targets: give finite"),
        ({"targets": [(1e200, 0)]}, "targets: give finite"),
        ({"cost": "gdpo"}, "did you mean 'gdop'"),
        ({"cost": np.ones((1, 4, 4))}, "cost: give"),
        ({"visible": np.ones((4, 1))}, "visible: "),
        ({"visible": [[1, 1], [1]]}, "visible: "),
        ({"priorities": [0]}, "priorities: "),
        ({"priorities": [math.nan]}, "priorities: "),
        ({"priorities": [1, 2]}, "priorities: "),
        ({"priorities": ["high"]}, "priorities: "),
    ],
)
def test_a_bad_problem_is_refused(change, message):
    with pytest.raises(InputError, match=message):
        Problem(**{"sensors": ring(4), "targets": [(0, 1)], **change})


def test_bad_kinds_are_refused():
    for kinds in (["range"], ["sonar"] * 4):
        with pytest.raises(InputError, match="kinds: "):
            geometric_cost("gdop", ring(4), [(0, 1)], kinds)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"algorithm": "serach"}, "did you mean 'search'"),
        ({"algorithm": "all"}, "chooses no pairs"),
        *(({"algorithm": name}, f"{name} shares .* over time.*use search") for name in OVER_TIME),
        ({"budget": 60}, "a budget .*lift it"),
        ({"capacity": -1}, "capacity"),
        ({"treshold": 1}, "did you mean 'threshold'"),
        ({"cost": "gdop"}, "give the cost to Problem"),
        ({"objective": "mean"}, "objective"),
        ({"threshold": math.nan}, "threshold"),
        ({"epsilon": 0}, "epsilon"),
        ({"depth": 4}, "depth"),
        ({"time_limit": -1}, "time_limit"),
    ],
)
def test_a_bad_option_is_refused(options, message):
    with pytest.raises(InputError, match=message):
        solve(Problem(ring(4), [(0, 1)]), **options)


def test_options_override_settings_and_auto_is_search():
    problem = plain_site(np.random.default_rng(0), 3)
    assert solve(problem).algorithm == "search"
    solution = solve(problem, AllocationSettings(algorithm="greedy", objective="max"), algorithm="exact")
    assert solution.algorithm == "exact" and solution.guarantee == Guarantee(1, "max")
    assert [default_cost(name) for name in ("line", "circle", "auto")] == ["stereo", "gdop", "triangulation"]


@pytest.mark.parametrize(
    ("algorithm", "targets", "sensors"),
    [
        ("search", 10_001, 4),
        ("search", 1, 20_001),
        ("exact", 160, 320),
        ("exact", 1, 2001),
        ("greedy", 220, 440),
        ("static", 220, 440),
        ("greedy_packing", 101, 202),
        ("local_packing", 101, 202),
    ],
)
def test_past_a_size_limit_no_cost_is_computed(algorithm, targets, sensors):
    problem = plain_site(np.random.default_rng(0), targets, sensors, lambda *_: pytest.fail("it began"))
    with pytest.raises(InputError, match=f"{algorithm} has a limit of .*; .*use "):
        solve(problem, algorithm=algorithm)


def test_the_lower_bound_has_a_size_limit():
    problem = Problem(ring(2004), ring(1002, 3), "gdop")
    with pytest.raises(InputError, match="the lower bound has a limit"):
        lower_bound(problem, solve(problem, algorithm="circle"))


def test_a_guarantee_in_words_never_rounds_down():
    assert str(Guarantee(math.sqrt(2), "max")) == "at most 1.4143 times the least worst error possible"
    assert str(Guarantee(2, "tracks")) == "at least 1/2 of the most tracks possible"
