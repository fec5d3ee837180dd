import math

import numpy as np
import pytest

from foa_ros.allocation.policy.links import LinkMonitor
from foa_ros.core.estimate import Status
from foa_ros.core.records import Link


def test_the_monitor_tells_time_and_period_despite_gaps_and_odd_stamps():
    monitor = LinkMonitor()
    monitor.hear("a", "t", 0.0)
    assert monitor.links(0.1) == [Link("a", "t", 0.0, 0.0)]
    for time in (0.5, 0.5, 1.0, 0.7, math.nan, 2.5, 3.0):
        monitor.hear("a", "t", time)
    assert monitor.links(3.2) == [Link("a", "t", 3.0, 0.5)]
    assert monitor.links(9.0) == []


def test_the_monitor_follows_a_clock_that_jumps_back():
    monitor = LinkMonitor()
    for time in (100.0, 100.1, 0.0, 0.25):
        monitor.hear("a", "t", time)
    assert monitor.links(0.3) == [Link("a", "t", 0.25, 0.25)]


def report(site, sensors):
    """Let `sensors`, a set that may change, report their links to t0 in every cycle."""
    monitor = LinkMonitor()

    def links(time):
        for sensor in sensors:
            monitor.hear(sensor, "t0", time)
        site.silent = set(site.scenario.sensor_by_id) - sensors
        return monitor.links(time)

    site.links = links


@pytest.mark.parametrize("algorithm", ["auto", "greedy"])
def test_pairs_follow_the_live_links_down_to_a_single_one(stage, ring, algorithm):
    site = stage(ring(6, 1), algorithm=algorithm)
    report(site, alive := set(site.scenario.sensor_by_id))
    site.run(1)
    alive -= site.pairs()["t0"]
    site.run(0.2)
    assert site.pairs()["t0"] <= alive
    alive -= set(sorted(alive)[1:])
    site.run(0.2)
    assert all(alive < plan.focus().keys() for plan in site.run(3))
    assert sorted(site.allocator.sensor_health().values()) == ["", *["silent"] * 5]
    alive |= set(site.scenario.sensor_by_id)
    assert not site.run(0.1)[0].dropped


def test_when_all_links_fall_silent_nobody_is_blamed(stage, ring):
    site = stage(ring(4, 1))
    report(site, alive := set(site.scenario.sensor_by_id))
    site.run(1)
    alive.clear()
    plans = site.run(3)
    assert not any(plan.dropped for plan in plans)
    assert plans[-1].unassigned == ("t0",)


@pytest.mark.parametrize(
    ("anchors", "period", "jitter", "missing", "late"),
    [(4, 0.5, 0, 0, 0), (4, 0.512, 0.005, 0, 1), (4, 0.53, 0.02, 0.1, 0), (6, 1.0, 0.01, 0, 1)],
)
def test_anchors_that_report_in_turn_are_chosen_when_due(stage, ring, anchors, period, jitter, missing, late):
    site, monitor, rng = stage(ring(anchors, 1)), LinkMonitor(), np.random.default_rng(0)
    site.covariances["t0"] = np.diag([1, 0.2, 1])
    stamps = 0.113 + np.arange(90) * period / anchors + rng.normal(0, jitter, 90)
    readings = [(stamp, f"a{i % anchors}") for i, stamp in enumerate(stamps) if rng.random() >= missing]
    plans, caught = [], []

    def links(time):
        plans.append(site.plan)
        while readings and readings[0][0] <= time:
            stamp, sensor = readings.pop(0)
            monitor.hear(sensor, "t0", stamp)
            caught.extend([sensor in plans[-1 - late].focus()] if stamp > 2.5 * period else [])
        return monitor.links(time)

    site.links = links
    dropped = any(plan.dropped for plan in site.run(8))
    assert missing or not dropped
    assert sum(caught) >= 0.95 * len(caught) > 25


def test_anchors_that_report_in_bursts_are_chosen_before_a_burst_begins(stage, ring):
    site, monitor, caught = stage(ring(4, 1)), LinkMonitor(), []
    site.links = monitor.links
    for turn in range(48):
        sensor, time = f"a{turn // 2 % 4}", 0.01 + turn / 4
        while site.time + 0.1 < time:
            site.run(0.1)
        caught.extend([sensor in site.plan.focus()] if turn >= 24 else [])
        monitor.hear(sensor, "t0", time)
    assert sum(caught) >= 22


@pytest.mark.parametrize("order", [(0, 1, 2, 3), (2, 0, 3, 1), (3, 2, 1, 0)])
def test_few_readings_are_missed_before_the_turns_are_known(stage, ring, order):
    site, monitor, missed = stage(ring(4, 1)), LinkMonitor(), 0
    site.status["t0"], site.silent, site.links = Status.SEARCHING, {"t0"}, monitor.links
    for turn in range(12):
        sensor, time = f"a{order[turn % 4]}", 0.01 + turn / 8
        while site.time + 0.1 < time:
            site.run(0.1)
        missed += site.plan is not None and sensor not in site.plan.focus()
        monitor.hear(sensor, "t0", time)
    assert missed <= 1  # of three anchors that were never heard, only two can be chosen


def test_a_sensor_with_nothing_in_reach_is_not_called_silent(stage):
    site = stage("""
    sensors:
      - {id: a, kind: range, ring: {radius: 5, count: 3}}
      - {id: near, kind: range, position: [1, 1], max_range: 2}
    targets: [{id: t0, position: [0, 0]}]
    """)
    report(site, alive := set(site.scenario.sensor_by_id))
    site.run(1)
    site.places["t0"] = (-2, -2)
    alive.remove("near")
    assert not any(plan.dropped for plan in site.run(2))


def test_a_slow_radio_that_ranges_only_its_own_target_is_given_time(stage, ring):
    site = stage(ring(2, 1))

    def links(time):
        site.silent = set() if round(time * 10) % 10 == 9 else {"a0"}
        return [Link("a0", "t0", math.floor(time), 1.0)] if time > 0.1 else []

    site.links = links
    assert not any(plan.dropped for plan in site.run(5))


def test_a_radio_that_reports_only_its_own_target_can_still_be_sent_elsewhere(stage, ring):
    site = stage(ring(2, 2))
    site.links = lambda time: (
        [Link(*link, time, 0.1) for link in site.plan.focus().items()] if site.plan else []
    )
    assert {pair.target for plan in site.run(4)[20:] for pair in plan.assignments} == {"t0", "t1"}
