"""Budgets, capacities, absent targets and the baselines, with scripted estimators."""

import itertools
import math
from collections import Counter

import numpy as np
import pytest

from foa_ros.allocation.policy._airtime import Airtime
from foa_ros.core.errors import InputError
from foa_ros.core.estimate import Status
from foa_ros.core.records import Link


def links(plans):
    return [link for plan in plans for link in plan.links()]


def shares(plans):
    return Counter(target for _, target in links(plans))


@pytest.mark.parametrize("seed", range(20))
def test_no_second_holds_more_than_the_budget_and_little_of_it_is_lost(seed):
    random = np.random.default_rng(seed)
    budget, rate = 10 ** random.uniform(-0.5, 2.5), random.choice([2, 10, 25])
    airtime, spent = Airtime(rate), []
    for cycle in range(40 * rate):
        idle = cycle < 10 * rate and random.random() < 0.5
        spent.append(airtime.allowance(cycle / rate, budget, 0.5) * (not idle))
        airtime.spend(spent[-1])
    assert np.convolve(spent, np.ones(rate)).max() <= math.ceil(budget)
    assert sum(spent) <= 40 * budget + 1
    assert sum(spent[10 * rate :]) >= 30 * budget - 2


@pytest.mark.parametrize("algorithm", ["auto", "turns", "nearest"])
@pytest.mark.parametrize("budget", [2, 25])
def test_a_budget_is_spent_on_single_links_and_nobody_starves(stage, ring, algorithm, budget):
    plans = stage(ring(8, 4), algorithm=algorithm, budget=budget).run(10)
    assert 10 * budget - 1 <= len(links(plans)) <= 10 * budget
    assert len(shares(plans)) == 4 and not any(plan.assignments for plan in plans)


def test_a_walker_gets_the_airtime_that_a_parked_robot_does_not_need(stage, ring):
    site = stage(ring(8, 2), budget=10)
    site.covariances["t0"], site.covariances["t1"] = np.diag([1e-4, 1e-4, 1e-4]), np.diag([0.02, 0.02, 1])
    site.growths["t1"] = 0.1
    got = shares(site.run(10))
    assert 3 <= got["t0"] <= 10 and got["t1"] >= 90


def test_grants_measure_along_the_uncertainty(stage):
    site = stage(
        """
        sensors: [{id: a, kind: range, ring: {radius: 10, count: 4}}]
        targets: [{id: t, position: [0, 0]}]
        """,
        budget=5,
    )
    site.covariances["t"] = np.diag([1, 1e-4, 1])
    assert {sensor for sensor, _ in links(site.run(3))} == {"a0", "a2"}


def test_a_missing_target_gets_a_share_and_a_silent_one_little(stage, ring):
    site = stage(ring(6, 3), budget=30)
    site.status["t1"] = site.status["t2"] = Status.SEARCHING
    site.silent = {"t2"}
    site.run(5)
    got = shares(site.run(10))
    assert 0 < got["t2"] <= 31 < min(got["t0"], got["t1"])


def test_a_radio_moves_on_from_a_link_that_it_has_just_read_and_a_pan_head_stays(stage, ring):
    def changes(text):
        plans = stage(text).run(3)
        return sum(set(a.links()) != set(b.links()) for a, b in itertools.pairwise(plans))

    assert changes(ring(8, 1)) > 25
    assert changes(ring(8, 1).replace("kind: range", "kind: bearing, pan_speed: 2")) <= 3


@pytest.mark.parametrize("budget", [math.inf, 20])
def test_turns_reads_all_links_alike_and_nearest_the_four_nearest(stage, ring, budget):
    def read(algorithm):
        return Counter(
            sensor for sensor, _ in links(stage(ring(8, 1), algorithm=algorithm, budget=budget).run(4))
        )

    turns = read("turns")
    assert len(turns) == 8 and max(turns.values()) - min(turns.values()) <= 4
    assert set(read("nearest")) == {"a7", "a0", "a1", "a2"}


@pytest.mark.parametrize("algorithm", ["auto", "exact", "turns", "nearest"])
def test_two_wide_sensors_serve_as_many_targets_as_their_capacity(stage, ring, algorithm):
    plans = stage(ring(2, 5), algorithm=algorithm, capacity=3).run(2)
    assert {len(plan.assignments) for plan in plans} == {3}
    assert len(shares(plans)) == 5


@pytest.mark.parametrize("settings", [{}, {"budget": 20}], ids=["pairs", "grants"])
def test_an_absent_target_costs_next_to_nothing_and_is_served_when_a_link_comes_alive(stage, ring, settings):
    site, here = stage(ring(4, 2), **settings), ["t0"]
    site.links = lambda time: [Link(f"a{s}", target, time, 0.1) for s in range(4) for target in here]
    site.status["t1"], site.silent = Status.SEARCHING, {"t1"}
    site.run(1)
    plans = site.run(10)
    assert shares(plans)["t1"] <= 0.05 * len(links(plans))
    assert sum(plan.absent == ("t1",) for plan in plans) >= 95
    here.append("t1")
    site.silent.clear()
    assert shares(site.run(0.1))["t1"] > 0


def test_an_algorithm_that_cannot_keep_to_a_budget_says_which_can(stage, ring):
    with pytest.raises(InputError, match="search cannot keep to a budget; use auto, turns or nearest"):
        stage(ring(4, 1), algorithm="search", budget=5)
    with pytest.raises(InputError, match="schedule spends a budget"):
        stage(ring(4, 1), algorithm="schedule")
