import math
import pickle
from dataclasses import replace

import numpy as np
import pytest

from foa_ros.core.estimate import Estimate, LinkBelief, Status
from foa_ros.core.geometry import Pose
from foa_ros.core.records import Link


def faults(site):
    return {sensor: reason for sensor, reason in site.allocator.sensor_health().items() if reason}


@pytest.mark.parametrize("algorithm", ["auto", "circle", "greedy"])
@pytest.mark.parametrize("targets", [1, 4])
def test_a_silent_sensor_is_dropped_within_a_second_and_back_within_two(stage, ring, algorithm, targets):
    site = stage(ring(8, targets), algorithm=algorithm)
    site.run(1)
    victim = min(site.pairs()["t0"])
    site.silent = {victim}
    assert site.run(0.8)[-1].dropped == (victim,)
    assert faults(site) == {victim: "silent"}
    assert sum(victim in plan.focus() for plan in site.run(10)) <= 20  # its trials
    assert faults(site) == {victim: "silent"}
    site.silent = set()
    site.run(2)
    assert faults(site) == {}


@pytest.mark.parametrize("restarted", [True, False])
def test_a_retry_brings_a_restarted_sensor_back_at_once_and_a_dead_one_not(stage, ring, restarted):
    site = stage(ring(8, 4))
    site.run(1)
    victim = min(site.pairs()["t0"])
    site.silent = {victim}
    site.run(0.8)
    site.silent = set() if restarted else {victim}
    site.allocator.retry_silent()
    assert victim in site.run(0.3)[-1].focus()
    assert faults(site) == ({} if restarted else {victim: "silent"})
    assert (victim in site.run(0.7)[-1].focus()) == restarted


@pytest.mark.parametrize("targets", [1, 4])
def test_bad_values_drop_a_sensor_within_three_seconds_until_it_passes_a_trial(stage, ring, targets):
    site = stage(ring(2 * targets, targets))
    site.run(1)
    site.wrong = {"a0"}
    assert "a0" in site.run(1)[-1].focus()
    assert site.run(2)[-1].dropped == ("a0",)
    assert 1 <= sum("a0" in plan.focus() for plan in site.run(11)) <= 12
    assert faults(site) == {"a0": "bad values"}
    site.wrong = set()
    assert "a0" in site.run(6)[-1].focus()
    assert faults(site) == {}


def test_a_moment_of_bad_values_is_forgiven(stage, ring):
    site = stage(ring(2, 1))
    for _ in range(10):
        site.wrong = {"a0"}
        site.run(0.3)
        site.wrong = set()
        assert not site.run(0.2)[-1].dropped


def test_short_runs_of_bad_values_add_up(stage, ring):
    site, dropped = stage(ring(2, 1)), []
    for _ in range(3):
        site.wrong = {"a0"}
        dropped.append(site.run(0.7)[-1].dropped)
        site.wrong = set()
        site.run(1)
    assert dropped == [(), (), ("a0",)]


@pytest.mark.parametrize("cause", ["blackout", "dead tag", "dead estimator", "lost track", "wrong track"])
def test_sensors_are_not_blamed_for_what_is_not_theirs(stage, ring, cause):
    site = stage(ring(8, 1 if cause == "wrong track" else 3))
    site.run(1)
    sensors = set(site.scenario.sensor_by_id)
    site.silent = {"blackout": sensors, "dead tag": {"t0"}}.get(cause, set())
    site.stopped = {"t0"} if cause == "dead estimator" else set()
    site.wrong = sensors if cause.endswith("track") else set()
    if cause == "lost track":
        site.status = dict.fromkeys(site.places, Status.LOST)
    assert not any(plan.dropped for plan in site.run(6))
    site.silent, site.stopped, site.wrong = set(), set(), set()
    site.status = dict.fromkeys(site.places, Status.TRACKING)
    assert not any(plan.dropped or plan.unassigned for plan in site.run(2))


def test_a_pair_that_dies_at_once_is_replaced_within_a_second(stage, ring):
    site = stage(ring(8, 1))
    site.run(1)
    site.silent = site.pairs()["t0"]
    site.run(0.8)
    assert not site.pairs()["t0"] & site.silent


def test_a_tracked_target_that_nobody_hears_is_looked_for_by_every_sensor(stage):
    site = stage("""
    sensors:
      - {id: west, kind: range, row: {from: [0, 0], to: [0, 9], count: 4}}
      - {id: east, kind: range, row: {from: [20, 0], to: [20, 9], count: 4}}
    targets: [{id: t, position: [4, 5]}]
    walls: [{from: [10, -5], to: [10, 15]}]
    """)
    assert not any(name.startswith("east") for plan in site.run(1) for name in plan.focus())
    site.silent = {"t"}
    assert {name for plan in site.run(1.5) for name in plan.focus()} == site.scenario.sensor_by_id.keys()
    site.silent = {f"east{k}" for k in range(4)}
    assert all(name.startswith("west") for name in site.run(1)[-1].focus())
    assert faults(site) == {}


def test_a_sensor_is_not_blamed_at_the_edge_of_its_reach(stage):
    site = stage("""
    sensors: [{id: a, kind: range, position: [0, 0], max_range: 5}, {id: b, kind: range, position: [5, 5]}]
    targets: [{id: t, position: [4.95, 0]}]
    """)
    site.silent = {"a"}
    assert all(plan.focus() == {"a": "t", "b": "t"} for plan in site.run(3))


def test_a_camera_is_not_blamed_while_it_pans(stage):
    site = stage("""
    sensors: [{id: c, kind: bearing, position: [0, 0], pan_speed: 1}, {id: a, kind: range, position: [1, 1]}]
    targets: [{id: t, position: [-5, -1]}]
    """)
    site.silent = {"c"}
    assert not any(plan.dropped for plan in site.run(3))
    assert site.run(1.2)[-1].dropped == ("c",)


GOOD = Estimate("t0", 1.1, Status.TRACKING, Pose(-6, 2), np.eye(3) * 0.01)
BELIEF = LinkBelief("a0", True, 0.01, 0.01, (0, 0), 1.0)


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        ({"target": "ghost"}, "estimate of an unknown target"),
        ({"pose": Pose(math.nan, 0)}, "invalid estimate"),
        ({"pose": Pose(1e308, 0)}, "invalid estimate"),
        ({"time": math.inf}, "invalid estimate"),
        ({"status": 9}, "invalid estimate"),
        ({"velocity": (math.inf, 0)}, "invalid estimate"),
        ({"covariance": -np.eye(3)}, "invalid estimate"),
        ({"covariance": np.array([[1, 2, 0], [2, 1, 0], [0, 0, 1]])}, "invalid estimate"),
        ({"covariance": np.eye(2)}, "invalid estimate"),
        ({"time": 1e9}, "estimate out of time"),
        ({"time": 0.0}, "estimate out of time"),
        ({"time": 0.9}, "estimate out of time"),
    ],
)
def test_a_bad_estimate_is_counted_and_changes_nothing(stage, ring, change, reason):
    site, twin = stage(ring(8, 2)), stage(ring(8, 2))
    site.run(1)
    site.allocator.observe(replace(GOOD, **change))
    assert site.run(1) == twin.run(2)[10:]
    assert site.allocator.dropped == {reason: 1}


@pytest.mark.parametrize(
    "change",
    [
        {"sensor": "ghost"},
        {"noise_variance": 0},
        {"offset_variance": math.nan},
        {"heard": 1e9},
        {"bad_for": math.nan},
    ],
)
def test_a_bad_link_belief_is_counted_and_its_estimate_kept(stage, ring, change):
    allocator = stage(ring(4, 1)).allocator
    allocator.observe(replace(GOOD, links=(replace(BELIEF, **change),)))
    assert 0 < allocator.step(1.1).assignments[0].cost < 0.02
    assert allocator.dropped == {"invalid link belief": 1}


@pytest.mark.parametrize(
    ("link", "reason"),
    [
        (Link("ghost", "t0", 1, 0.1), "link with an unknown id"),
        (Link("a0", "t0", math.nan, 0.1), "invalid link"),
        (Link("a0", "t0", 1, -1), "invalid link"),
        (Link("a0", "t0", 1e9, 0.1), "link out of time"),
    ],
)
def test_a_bad_link_is_counted_and_changes_nothing(stage, ring, link, reason):
    site, twin = stage(ring(8, 2)), stage(ring(8, 2))
    site.run(1)
    site.allocator.hear([link])
    assert site.run(1) == twin.run(2)[10:]
    assert site.allocator.dropped == {reason: 1}


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "settings", [{}, {"algorithm": "circle"}, {"algorithm": "greedy"}, {"cost": "particles"}]
)
def test_extreme_values_give_valid_plans(stage, ring, settings):
    site, rng = stage(ring(8, 3), **settings), np.random.default_rng(0)
    extremes = [0, 1e-300, 1e-9, 0.1, 1, 10, -1, 1e5, 1e10, -1e10, 1e308, math.nan]
    odds = np.array([9] * 10 + [1] * 2) / 92

    def draw(count):
        return rng.choice(extremes, count, p=odds).tolist()

    site.stopped = set(site.places)
    for _ in range(150):
        for target in site.places:
            sensor, status = f"a{rng.integers(8)}", Status(rng.choice([0, 2, 2, 2]))
            beliefs = (LinkBelief(sensor, True, *draw(2), tuple(draw(2)), site.time - draw(1)[0], *draw(1)),)
            motion = tuple(draw(2)), *draw(1), tuple(draw(3))
            covariance = np.diag(np.abs(draw(3)))
            site.allocator.observe(
                Estimate(target, site.time, status, Pose(*draw(3)), covariance, *motion, beliefs)
            )
            site.allocator.hear([Link(sensor, target, site.time - draw(1)[0], *draw(1))])
        assert all(0 <= pair.cost < math.inf for pair in site.run(0.1)[0].assignments)
    site.stopped = set()
    site.allocator.reset()
    assert not site.run(0.1)[0].unassigned


def test_a_clock_that_jumps_back_starts_afresh(stage, ring):
    site = stage(ring(8, 2))
    site.silent = {"a0", "a1"}
    site.run(3)
    assert site.allocator.step(math.nan) == site.plan
    assert site.allocator.step(0.0) == stage(ring(8, 2)).allocator.step(0.0)
    assert faults(site) == {}


def test_memory_is_bounded(stage, ring):
    site, sizes = stage(ring(4, 2)), []
    for batch in range(2):
        site.run(2)
        for i in range(2000):  # with no step in between
            site.allocator.observe(replace(GOOD, target=f"ghost{batch}{i}" if i % 2 else "t0"))
            site.allocator.hear([Link(f"ghost{batch}{i}", "t0", i, 0.1), Link("a0", "t0", 1e6 + i, 0.1)])
        sizes.append(len(pickle.dumps(site.allocator)))
    assert sizes[1] < 1.05 * sizes[0] < 50_000
