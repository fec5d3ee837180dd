"""`greedy_packing`, `local_packing`, `greedy` and `static`."""

from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest
from pytest import approx
from solver_oracle import (
    Oracle,
    from_table,
    grade,
    on_x_axis,
    plain_site,
    priorities_of,
    real_site,
    seeded,
    tracks,
)

from foa_ros.allocation import Problem, solve

FACTORS = (3, 2, 9 / 5, 5 / 3)


def pack(oracle, depth):
    return oracle.solve("local_packing", depth=depth) if depth else oracle.solve("greedy_packing")


def listed(triples, first=()):
    """Return the problem that allows only these (sensor, sensor, target), of which `first` are cheapest."""
    a, b, k = np.array([*first, *triples]).T
    sensors = max(*a, *b) + 1
    table = np.full((k.max() + 1, sensors, sensors), np.inf)
    table[k, a, b] = np.where(np.arange(len(k)) < len(first), 0.5, 1)
    return from_table(table)


def can_trade(options, pairs, removals):
    """Tell whether some `removals` tracks can be replaced by one more."""

    def fit(targets, used, count):
        return count == 0 or any(
            fit(targets[i + 1 :], used | {*pair}, count - 1)
            for i, k in enumerate(targets)
            for pair in options[k]
            if used.isdisjoint(pair)
        )

    served = {k for k, pair in enumerate(pairs) if pair[0] >= 0}
    return any(
        fit(sorted({*range(len(pairs))} - {*kept}), {s for k in kept for s in pairs[k]}, removals + 1)
        for kept in combinations(served, max(len(served) - removals, 0))
        if len(served) >= removals
    )


def test_each_depth_ends_where_no_trade_of_its_size_gains():
    gains = np.zeros(3)
    for rng in seeded(100):
        table = np.where(rng.random((6, 12, 12)) < 0.03, rng.random((6, 12, 12)), np.inf)
        oracle, counts = Oracle(from_table(table)), []
        for depth, factor in enumerate(FACTORS):
            solution = pack(oracle, depth)
            assert (solution.guarantee.factor, solution.guarantee.measure) == (approx(factor), "tracks")
            options, pairs = tracks(oracle.problem), solution.pairs.tolist()
            assert not any(can_trade(options, pairs, removals) for removals in range(depth + 1))
            counts.append(solution.served.sum())
        assert counts == sorted(counts)
        gains += np.diff(counts)
    assert gains.all()


def test_packings_on_real_sites():
    for rng in seeded(30):
        problem, threshold = real_site(rng)
        oracle = Oracle(problem, threshold=threshold)
        for depth in range(4):
            assert not can_trade(tracks(problem, threshold), pack(oracle, depth).pairs.tolist(), 0)


def test_the_factor_three_of_greedy_packing_is_tight():
    oracle = Oracle(listed([(0, 2, 1), (1, 3, 2), (4, 5, 0)], first=[(0, 1, 0)]))
    assert [pack(oracle, depth).served.sum() for depth in (0, 1)] == [1, 3]


def test_table_4_has_the_factor_two_and_not_five_thirds():
    oracle = Oracle(listed([(4, 5, 0), (6, 7, 1), (0, 2, 2), (1, 3, 3)], first=[(0, 1, 0), (2, 3, 1)]))
    assert [pack(oracle, depth).served.sum() for depth in range(4)] == [2, 2, 4, 4]


def test_figure_13_is_not_locally_optimal():
    stuck = np.array([(-1, -1), (-1, -1), (4, 9), (2, 5), (7, 8)])  # the paper's cameras count from 1
    site = Problem(on_x_axis(np.arange(1, 11)), [(5, z**0.5) for z in (9, 7, 5, 3, 1)], "stereo")

    def lure(a, b, k):
        is_stuck = (np.minimum(a, b) == stuck[k, 0]) & (np.maximum(a, b) == stuck[k, 1])
        return site.cost(a, b, k) * np.where(is_stuck, 0.01, 1)

    oracle = Oracle(replace(site, cost=lure), threshold=1 + 1e-9)
    assert oracle.service[0] == 5
    assert can_trade(tracks(site, 1 + 1e-9), stuck.tolist(), 1)
    assert pack(oracle, 0).pairs.tolist() == stuck.tolist()
    assert pack(oracle, 1).served.sum() > 3


def test_a_deadline_lowers_the_guarantee_to_what_was_checked():
    problem = plain_site(np.random.default_rng(0), 50, cost="gdop")
    problem = replace(problem, visible=np.random.default_rng(0).random((50, 100)) < 0.05)
    solution = solve(problem, algorithm="local_packing", depth=3, time_limit=0.001)
    assert 0 < grade(problem, solution)[0][0] < 50 and solution.guarantee.factor > 5 / 3


@pytest.mark.parametrize("algorithm", ["greedy", "static"])
def test_the_baselines_take_the_cheapest_triple_of_the_highest_priority(algorithm):
    for rng in seeded(30):
        problem = replace(plain_site(rng, 6, rng.integers(5, 15)), priorities=rng.integers(1, 3, 6))
        queue = sorted(
            (-priorities_of(problem)[k], cost, k, pair)
            for k, options in enumerate(tracks(problem, 200))
            for pair, cost in options.items()
        )
        expected = np.full((6, 2), -1)
        for *_, k, pair in queue:
            if expected[k, 0] < 0 and not np.isin(pair, expected).any():
                expected[k] = pair
        solution = solve(problem, algorithm=algorithm, threshold=200)
        assert solution.pairs.tolist() == expected.tolist() and solution.guarantee is None


def test_static_keeps_a_pair_through_moves_and_a_blind_spell():
    rng = np.random.default_rng(0)
    problem = plain_site(rng, 4, 10)
    first = solve(problem, algorithm="static")
    visible = np.ones((4, 10), dtype=bool)
    visible[2, first.pairs[2, 0]] = False
    blind = solve(replace(problem, visible=visible), None, first, algorithm="static")
    assert blind.served.tolist() == [True, True, False, True]
    later = Problem(problem.sensors, rng.uniform(0, 30, (4, 2)))
    assert solve(later, None, blind, algorithm="static").pairs.tolist() == first.pairs.tolist()
