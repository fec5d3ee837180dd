import itertools
import json
import math
from collections import Counter
from dataclasses import replace

import numpy as np
import pytest

from foa_ros.allocation import Problem, default_cost, lower_bound, solve
from foa_ros.allocation.allocator import Allocator
from foa_ros.allocation.costs import geometric_cost
from foa_ros.core.errors import InputError
from foa_ros.core.estimate import Status
from foa_ros.core.records import Assignment, Plan
from foa_ros.scenario import find_scenario, load_scenario, parse_scenario
from foa_ros.scenario.settings.allocation import ALGORITHMS, COSTS
from foa_ros.scenario.sight import in_sight

ROW = """
sensors: [{id: c, kind: bearing, row: {from: [0, 0], to: [7, 0], count: 8}}]
targets: [{id: t, row: {from: [1, 3], to: [5, 9], count: 4}}]
"""
CROSS = """
sensors:
  - {id: east, kind: range, position: [10, 0]}
  - {id: west, kind: range, position: [-10, 0.5]}
  - {id: north, kind: range, position: [0, 10]}
  - {id: south, kind: range, position: [0.5, -10]}
targets: [{id: t, position: [0, 0]}]
"""


@pytest.mark.parametrize("cost", COSTS)
@pytest.mark.parametrize("algorithm", [name for name in ALGORITHMS if name not in ("all", "schedule")])
def test_every_algorithm_serves_all_with_every_cost(stage, ring, algorithm, cost):
    site = stage(ROW if algorithm.startswith("line") else ring(8, 4), algorithm=algorithm, cost=cost)
    plan = site.run(0.2)[-1]
    assert plan.algorithm == ("search" if algorithm == "auto" else algorithm)
    assert len(plan.assignments) == 4
    assert all(0 < pair.cost < math.inf for pair in plan.assignments)


@pytest.mark.parametrize("algorithm", ["line", "circle", "greedy", "static", "local_packing"])
def test_the_papers_algorithms_run_as_published(stage, ring, algorithm):
    site = stage(ROW if algorithm == "line" else ring(8, 4), algorithm=algorithm, switch_cost=0.9)
    sensors, names = (
        np.array([s.position[:2] for s in site.scenario.sensors]),
        list(site.scenario.sensor_by_id),
    )
    rng, solution = np.random.default_rng(0), None
    for _ in range(20):
        targets = rng.uniform(1, 6, (4, 2))
        site.places = dict(zip(site.places, targets.tolist(), strict=True))
        site.run(0.1)
        problem = Problem(sensors, targets, geometric_cost(default_cost(algorithm), sensors, targets))
        solution = solve(problem, site.scenario.allocation, solution)
        assert list(site.pairs().values()) == [{names[a], names[b]} for a, b in solution.pairs]


def test_all_allocates_nothing(stage, ring):
    assert stage(ring(4, 2), algorithm="all").run(0.1) == [Plan(0.1, "all")]


def test_an_unfit_algorithm_is_refused_and_changes_nothing(stage):
    with pytest.raises(InputError, match=r"circle\.yaml: line needs the sensors on one line.*use search"):
        Allocator(load_scenario("circle").with_settings("allocation", algorithm="line"))
    with pytest.raises(InputError, match="'cam0' rides on a robot"):
        Allocator(load_scenario("team").with_settings("allocation", algorithm="circle"))
    site = stage(ROW, switch_cost=20)
    before = site.run(0.1)[0]
    with pytest.raises(InputError, match="circle needs"):
        site.allocator.configure(replace(site.allocator.settings, algorithm="circle"))
    assert site.allocator.settings.algorithm == "auto"
    assert site.run(0.1)[0].focus() == before.focus()
    site.allocator.configure(replace(site.allocator.settings, algorithm="line"))
    assert site.run(0.1)[0].algorithm == "line"


def test_the_users_own_cost_decides(stage, ring):
    def nearest(outlook):
        distances = np.linalg.norm(outlook.targets[:, None] - outlook.sensors[:, :2], axis=-1)
        return lambda a, b, k: distances[k, a] + distances[k, b]

    site = stage(ring(8, 1), nearest)
    (pair,) = site.run(0.1)[0].assignments
    assert pair.sensors == ("a0", "a1")
    assert pair.cost == pytest.approx(math.hypot(6.3, 0.3) + math.dist((3.7, 0.3), (50**0.5, 50**0.5)))


@pytest.mark.parametrize(
    ("variances", "pair"), [((1, 1e-4), {"east", "west"}), ((1e-4, 1), {"north", "south"})]
)
def test_auto_measures_along_the_uncertainty(stage, variances, pair):
    site = stage(CROSS)
    site.covariances["t"] = np.diag([*variances, 1])
    site.run(0.1)
    assert site.pairs() == {"t": pair}


@pytest.mark.parametrize("cost", ["covariance", "triangulation"])
def test_the_switching_cost_stops_dithering(stage, ring, cost):
    def switches(switch_cost):
        site, rng, chosen = (
            stage(ring(16, 1), cost=cost, switch_cost=switch_cost),
            np.random.default_rng(0),
            [],
        )
        for _ in range(30):
            site.places["t0"] = rng.normal(0, 0.1, 2).tolist()
            chosen.append(site.run(0.1)[0].focus())
        return sum(a != b for a, b in itertools.pairwise(chosen))

    assert switches(0) > 15
    assert switches(3) <= 1


def test_a_pair_is_easier_to_replace_the_older_it_is_and_free_to_if_it_is_blind(stage):
    def cycles_until_change(text):
        site = stage(text, switch_cost=6)
        site.covariances["t"] = np.diag([0.01, 0.002, 1])
        before = site.run(0.1)[0].focus()
        assert before.keys() == {"east", "west"}
        site.covariances["t"], site.places["t"] = np.diag([0.005, 0.01, 1]), (-0.5, 0)
        return [plan.focus() == before for plan in site.run(5)].index(False)

    assert cycles_until_change(CROSS) >= 3
    assert cycles_until_change(CROSS.replace("[10, 0]", "[10, 0], max_range: 10.4")) == 0


@pytest.mark.parametrize(("pan_speed", "partner"), [(".inf", "turned_away"), (0.5, "facing")])
def test_a_slow_pan_counts_against_a_camera(stage, pan_speed, partner):
    site = stage(f"""
    sensors:
      - {{id: radio, kind: range, position: [0, -5]}}
      - {{id: turned_away, kind: bearing, position: [0, 5], yaw: 1.57, pan_speed: {pan_speed}}}
      - {{id: facing, kind: bearing, position: [0, 7], yaw: -1.57, pan_speed: {pan_speed}}}
    targets: [{{id: t, position: [0, 0]}}]
    """)
    site.covariances["t"] = np.eye(3)
    site.run(0.1)
    assert site.pairs() == {"t": {"radio", partner}}


@pytest.mark.parametrize("algorithm", ["auto", "greedy", "static", "local_packing"])
def test_a_tracked_target_never_gets_a_blind_pair(stage, algorithm):
    site = stage(find_scenario("warehouse").read_text(encoding="utf-8"), algorithm=algorithm)
    scenario, rng = site.scenario, np.random.default_rng(1)
    poses, names = np.array([sensor.pose() for sensor in scenario.sensors]), list(scenario.sensor_by_id)
    served = 0
    for _ in range(20):
        points = rng.uniform((0, 0), (20, 14), (8, 2))
        site.places = dict(zip(site.places, points.tolist(), strict=True))
        seen = dict(
            zip(site.places, in_sight(scenario.sensors, poses, points, scenario.wall_faces), strict=True)
        )
        focus = site.run(0.1)[0].focus()
        assert all(seen[target][names.index(sensor)] for sensor, target in focus.items())
        served += len(focus)
    assert served > 20


def test_the_threshold_applies_to_the_error_itself(stage, ring):
    error = stage(ring(8, 1), cost="gdop").run(0.1)[0].assignments[0].cost
    assert stage(ring(8, 1), cost="gdop", threshold=error * 1.0001).run(0.1)[0].assignments
    assert all(plan.unassigned == ("t0",) for plan in stage(ring(8, 1), cost="gdop", threshold=0.99).run(2))


@pytest.mark.parametrize("cost", ["covariance", "triangulation"])
@pytest.mark.parametrize(("sensors", "targets", "longest"), [(4, 3, 0.6), (5, 6, 1.0), (2, 5, 1.4)])
def test_no_visible_target_starves(stage, ring, cost, sensors, targets, longest):
    site = stage(ring(sensors, targets), cost=cost)
    plans = site.run(8)
    assert all(len(plan.assignments) == sensors // 2 for plan in plans)
    for target in site.places:
        times = [plan.time for plan in plans if target not in plan.unassigned]
        assert np.diff([0, *times, 8]).max() <= longest + 0.11


def test_a_higher_priority_is_served_more_but_not_alone(stage):
    site = stage("""
    sensors: [{id: a, kind: range, row: {from: [0, 0], to: [8, 0], count: 2}}]
    targets: [{id: plain, position: [4, 4]}, {id: urgent, position: [7, 9], priority: 5}]
    """)
    shares = Counter(pair.target for plan in site.run(8) for pair in plan.assignments)
    assert shares["urgent"] > shares["plain"] >= 20


def test_short_of_sensors_the_most_uncertain_target_goes_first(stage, ring):
    site = stage(ring(3, 3))
    site.covariances["t1"] = np.eye(3)
    assert site.run(0.1)[0].unassigned == ("t0", "t2")


@pytest.mark.parametrize("algorithm", ["auto", "static", "circle"])
@pytest.mark.parametrize("status", [Status.AMBIGUOUS, Status.LOST])
def test_a_doubtful_target_gets_another_pair_even_if_none_is_spare(stage, ring, algorithm, status):
    site = stage(ring(8, 4), algorithm=algorithm)
    site.run(1)
    before = site.pairs()
    site.status["t2"] = status
    assert {sensor for sensor, target in site.run(0.1)[0].focus().items() if target == "t2"} - before["t2"]
    site.status["t2"] = Status.TRACKING
    assert not site.run(0.1)[0].unassigned
    assert algorithm != "static" or site.pairs() == before


def test_a_target_that_is_never_found_takes_little_and_tries_every_sensor(stage, ring):
    site = stage(ring(4, 3))
    site.status["t0"], site.silent = Status.SEARCHING, {"t0"}
    early = site.run(3)
    assert {sensor for plan in early for sensor, k in plan.focus().items() if k == "t0"} == {
        "a0",
        "a1",
        "a2",
        "a3",
    }
    site.run(8)
    assert 3 <= sum("t0" not in plan.unassigned for plan in site.run(10)) <= 15


def test_without_any_estimate_every_target_gets_a_pair(ring):
    assert len(Allocator(parse_scenario(ring(8, 4))).step(0.0).assignments) == 4


CARRIED = """
sensors:
  - {id: own, kind: range_bearing, carrier: robot}
  - {id: on_left, kind: range_bearing, carrier: left}
  - {id: on_right, kind: range_bearing, carrier: right}
  - {id: anchor, kind: range, position: [0, 3], max_range: 3.5}
targets:
  - {id: robot, odometry: true, position: [0, 0], priority: 10}
  - {id: left, odometry: true, position: [-4, 0]}
  - {id: right, odometry: true, position: [4, 0]}
"""


TEAMMATES = CARRIED.replace("  - {id: own, kind: range_bearing, carrier: robot}\n", "")


@pytest.mark.parametrize(("unsure", "sure"), [("left", "right"), ("right", "left")])
def test_a_carriers_uncertain_pose_counts_against_its_sensor(stage, unsure, sure):
    site = stage(TEAMMATES.replace("priority: 10", "priority: 1000"))  # the carriers' own gain is nothing
    site.covariances |= {"robot": np.eye(3), unsure: np.diag([0.5, 0.5, 1e-4])}
    site.run(0.1)
    assert site.pairs() == {"robot": {"anchor", f"on_{sure}"}}


@pytest.mark.parametrize("unsure", ["left", "right"])
def test_an_unsure_robot_gets_to_look_at_a_sure_teammate(stage, unsure):
    site = stage(TEAMMATES)
    site.covariances[unsure] = np.diag([0.5, 0.5, 1e-4])
    assert site.run(0.1)[0].focus()[f"on_{unsure}"] == "robot"


def test_a_sensor_serves_neither_its_carrier_nor_anybody_while_that_is_lost(stage):
    site = stage(CARRIED)
    site.status["left"] = Status.LOST
    for plan in site.run(3):
        assert plan.focus().get("own") != "robot" and plan.focus().get("on_right") != "right"
        assert "on_left" not in plan.focus()


def test_a_target_that_leaves_frees_its_pair_and_may_return(stage, ring):
    site = stage(ring(2, 2))
    site.run(1)
    site.stopped = {"t0"}
    site.run(1)
    assert all(plan.unassigned == ("t0",) for plan in site.run(3))
    site.stopped = set()
    assert any(plan.unassigned == ("t1",) for plan in site.run(0.5))


@pytest.mark.parametrize("algorithm", ["auto", "static"])
def test_a_restarted_allocator_keeps_the_pairs_in_use(stage, ring, algorithm):
    old = stage(ring(8, 3), algorithm=algorithm).run(1)[-1]
    site = stage(ring(8, 3), algorithm=algorithm)
    site.allocator.restore(replace(old, assignments=(*old.assignments, Assignment("ghost", ("a0", "a0")))))
    site.stopped = set(site.places)
    assert all(plan.focus() == old.focus() for plan in site.run(0.5))
    site.stopped = set()
    assert all(plan.focus() == old.focus() for plan in site.run(1))
    assert site.allocator.dropped == {"invalid assignment": 1}


def test_sites_without_targets_or_with_one_sensor_get_empty_plans(stage, ring):
    assert stage("sensors: [{id: a, kind: range, position: [0, 0]}]").run(0.2)[-1] == Plan(0.2, "search")
    assert stage(ring(1, 1)).run(1)[-1] == Plan(1.0, "search", unassigned=("t0",))


def test_the_switching_cost_does_not_freeze_the_first_plan_of_a_large_site(stage):
    rng = np.random.default_rng(0)
    sensors, targets = rng.uniform(0, 30, (100, 2)), rng.uniform(0, 30, (50, 2))
    site = {
        "sensors": [{"id": f"s{s}", "kind": "range", "position": p} for s, p in enumerate(sensors.tolist())],
        "targets": [{"id": f"t{k}", "position": p} for k, p in enumerate(targets.tolist())],
    }
    plans = stage(json.dumps(site), cost="triangulation", switch_cost=20).run(1.5)
    problem = Problem(sensors, targets)
    total = sum(assignment.cost for assignment in plans[-1].assignments)
    assert total < 1.003 * lower_bound(problem, solve(problem))
    assert plans[-1].assignments == plans[-2].assignments
