import json
import math
from dataclasses import replace

import numpy as np
import pytest

from foa_ros.allocation.allocator import Allocator
from foa_ros.cli.main import main
from foa_ros.core.estimate import Status
from foa_ros.core.geometry import Pose
from foa_ros.report.scores import score
from foa_ros.scenario import load_scenario, parse_scenario
from foa_ros.simulation.loop import Simulation, simulate


def errors(simulation):
    return {
        e.target: math.dist(e.pose[:2], simulation.world.poses[e.target][:2]) for e in simulation.estimates
    }


def found(simulation, within=0.5):
    missed = errors(simulation)
    return {
        e.target for e in simulation.estimates if e.status == Status.TRACKING and missed[e.target] < within
    }


def run(simulation, seconds):
    for _ in range(round(seconds * simulation.scenario.rate)):
        simulation.step()


@pytest.mark.parametrize(
    ("name", "sensors", "targets"),
    [("circle", 16, 8), ("line", 10, 5), ("scattered", 20, 10), ("warehouse", 20, 8), ("team", 9, 5)],
)
def test_shipped_scenarios_are_tracked(name, sensors, targets):
    site = load_scenario(name)
    assert (len(site.sensors), len(site.targets)) == (sensors, targets)
    result = score(simulate(site, 60))
    assert result.p95 < 0.4 and result.lost_tracks == 0


@pytest.mark.parametrize(
    ("name", "algorithm", "seconds"),
    [
        *(("circle", name, 2) for name in ("auto", "circle", "static", "greedy", "all")),
        *(("line", name, 2) for name in ("line", "line_ptas", "exact")),
        *(("warehouse", name, 5) for name in ("auto", "static", "local_packing")),
    ],
)
def test_a_cold_start_finds_every_target(name, algorithm, seconds):
    site = load_scenario(name).with_settings("allocation", algorithm=algorithm)
    simulation = Simulation(
        replace(site, targets=tuple(replace(t, position=None, yaw=None) for t in site.targets))
    )
    missing = set(site.target_by_id)
    while missing and simulation.world.time < seconds:
        simulation.step()
        missing -= found(simulation, within=1.0)
    assert not missing


def test_a_target_outside_the_expected_floor_is_found_by_narrow_cameras():
    site = parse_scenario("""
    sensors:
      - {id: inward, kind: bearing, fov: 1, yaw: 1.57, row: {from: [0, 0], to: [10, 0], count: 6}}
      - {id: outward, kind: bearing, fov: 1, yaw: -1.57, row: {from: [3, 0], to: [7, 0], count: 2}}
    targets: [{id: t}]
    area: {from: [0, 0], to: [10, 8]}
    simulation: {speed: 0}
    """)
    simulation = Simulation(site)
    simulation.world.place("t", Pose(5, -5))
    run(simulation, 6)
    assert simulation.plan.focus() == {"outward0": "t", "outward1": "t"}


def test_a_robot_that_is_carried_away_is_found_within_three_seconds_and_no_sensor_is_blamed():
    simulation = Simulation(load_scenario("circle"))
    run(simulation, 3)
    simulation.world.place("robot0", Pose(-2, -1, 2.0))
    for _ in range(30):
        simulation.step()
        assert not simulation.plan.dropped
    assert "robot0" in found(simulation)


class Faulty:
    def __init__(self, model, spoil):
        self.measure = lambda *question: spoil(model.measure(*question))


@pytest.mark.parametrize(
    ("spoil", "reason", "seconds"),
    [
        (lambda reading: None, "silent", 1),
        (lambda reading: replace(reading, range=math.nan), "bad values", 3),
        (lambda reading: replace(reading, range=7.0), "bad values", 3),
        (lambda reading: replace(reading, range=reading.range + 2), "bad values", 3),
    ],
    ids=["silent", "nan", "stuck", "offset"],
)
def test_a_faulty_sensor_is_dropped_and_the_tracks_hold(spoil, reason, seconds):
    simulation = Simulation(load_scenario("circle"))
    run(simulation, 3)
    simulation.sensors["a3"] = Faulty(simulation.sensors["a3"], spoil)
    run(simulation, seconds)
    health = simulation.team.allocator.sensor_health()
    assert {sensor: why for sensor, why in health.items() if why} == {"a3": reason}
    run(simulation, 2)
    assert len(found(simulation, within=0.3)) == 8


def test_a_third_range_is_asked_for_to_tell_a_target_from_its_mirror_image():
    site = parse_scenario("""
    sensors: [{id: a, kind: range, grid: {from: [0, 0], to: [6, 6], count: [2, 2]}}]
    targets: [{id: t}]
    area: {from: [-8, -8], to: [14, 14]}
    simulation: {speed: 0}
    """)
    simulation, statuses = Simulation(site), []
    simulation.world.place("t", Pose(2, 1.5))
    for _ in range(10):
        simulation.step()
        statuses.append(simulation.estimates[0].status)
    assert statuses[0] != Status.TRACKING and found(simulation, within=0.3) == {"t"}


def test_a_restarted_allocator_carries_on_with_the_pairs_in_use():
    simulation = Simulation(load_scenario("line"))
    run(simulation, 2)
    before = simulation.plan
    simulation.team.allocator = Allocator(simulation.scenario)
    simulation.team.allocator.restore(before)
    assert simulation.team.allocator.step(simulation.world.time).focus() == before.focus()
    for _ in range(20):
        simulation.step()
        assert not simulation.plan.unassigned and not simulation.plan.dropped
    assert len(found(simulation)) == 5


def test_a_robot_leaves_and_joins_again_with_a_fresh_estimator():
    simulation = Simulation(load_scenario("circle"))
    run(simulation, 1)
    team = simulation.team
    estimator, add_reading = team.estimators.pop("robot2"), team.add_reading
    team.add_reading = lambda reading: reading.subject == "robot2" or add_reading(reading)
    run(simulation, 1.5)
    assert simulation.plan.unassigned == ("robot2",) and not simulation.plan.dropped
    estimator.reset(simulation.world.time, None)
    team.estimators["robot2"], team.add_reading = estimator, add_reading
    run(simulation, 1.5)
    assert len(found(simulation)) == 8 and not simulation.plan.unassigned


def test_late_and_lost_messages_cost_no_track_and_no_sensor():
    simulation, rng = Simulation(load_scenario("line")), np.random.default_rng(0)
    allocator, late = simulation.team.allocator, []
    observe, allocator.observe = allocator.observe, late.append
    for name, model in simulation.sensors.items():
        simulation.sensors[name] = Faulty(model, lambda reading: reading if rng.random() > 0.2 else None)
    sent = held = simulation.plan
    for _ in range(100):
        for estimate in late:
            if rng.random() > 0.2:
                observe(estimate)
        late.clear()
        simulation.step()
        held, sent = sent if rng.random() > 0.2 else held, simulation.plan
        simulation.plan = held
        assert not sent.dropped
    assert len(found(simulation, within=0.7)) == 5


def test_a_robot_out_of_reach_of_all_anchors_is_localized_by_its_teammates():
    site = parse_scenario("""
    sensors:
      - {id: a, kind: range, max_range: 7, grid: {from: [0, 0], to: [4, 4], count: [2, 2]}}
      - {id: cam0, carrier: near0, kind: range_bearing}
      - {id: cam1, carrier: near1, kind: range_bearing}
    targets:
      - {id: near, odometry: true, yaw: 0, row: {from: [2, 1], to: [2, 3], count: 2}}
      - {id: far, odometry: true}
    area: {from: [0, 0], to: [16, 4]}
    """)

    def far_error(teammates, seed=0):
        seeded = site.with_settings("simulation", seed=seed)
        simulation = Simulation(seeded.with_settings("estimation", teammates=teammates))
        simulation.world.place("far", Pose(14, 2, 1.0))
        run(simulation, 3)
        assert simulation.world.poses["far"].x > 11
        return errors(simulation)["far"]

    assert np.mean([far_error(True, seed) for seed in range(3)]) < 1 < far_error(False)  # sigma is 0.4 m


def test_motion_is_the_same_for_every_algorithm_and_a_run_repeats_exactly():
    site = load_scenario("line")
    first, again = simulate(site, 30), simulate(site, 30)
    other = simulate(site.with_settings("allocation", algorithm="static"), 30)
    reseeded = simulate(site.with_settings("simulation", seed=1), 30)
    assert np.array_equal(first.estimates()["target0"], again.estimates()["target0"])
    assert np.array_equal(first.truth()["target0"], other.truth()["target0"])
    assert not np.array_equal(first.truth()["target0"], reseeded.truth()["target0"])


def test_the_command_prints_its_figures_and_refuses_an_unfit_algorithm(capsys):
    assert main(["simulate", "line", "--steps", "40", "--seed", "3", "--algorithm", "line", "--json"]) == 0
    keys = json.loads(capsys.readouterr().out)
    site = (
        load_scenario("line")
        .with_settings("allocation", algorithm="line")
        .with_settings("simulation", seed=3)
    )
    assert keys["rmse"] == score(simulate(site, 40)).rmse and keys["algorithm"] == "line"
    assert main(["simulate", "line", "--algorithm", "circle"]) == 2
    assert "use search" in capsys.readouterr().err
