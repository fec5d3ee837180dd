"""Budgets, capacities and absent targets, from the allocator node to the readings that are published."""

import math
import random
import re
from collections import Counter
from pathlib import Path

import pytest
from node_bench import Loop, stamps
from rclpy.parameter import Parameter
from sensor_msgs.msg import Range
from std_msgs.msg import Float64

from foa_ros import msg
from foa_ros.core.geometry import Pose
from foa_ros.nodes.support import convert, qos
from foa_ros.nodes.support.base import OK, WARN
from foa_ros.nodes.support.host import Host
from foa_ros.scenario import load_scenario

MANUAL = Path(__file__).parents[2] / "docs/how-to/drivers.md"
PLACES = {"r0": (1, 0), "r1": (-2, 1)}
RADIOS = """
sensors: [{id: a, kind: range, sigma: 0.05, address: 10, ring: {radius: 6, count: 4}}]
targets: [{id: r0, address: 20}, {id: r1, address: 21}]
area: {radius: 5}
"""


def change(node, **values):
    for name, value in values.items():
        assert node.set_parameters([Parameter(name, value=value)])[0].successful


def ranges_of(bench):
    """Return a list that grows with the ranges of both robots."""
    ranges = []
    for target in PLACES:
        bench.probe.create_subscription(msg.Range, f"{target}/range", ranges.append, qos.RELIABLE)
    return ranges


def cycle(message):
    return round(convert.seconds(message.header.stamp) * 10)


def most_in_a_second(readings):
    cycles = [cycle(reading) for reading in readings]
    return max(sum(start <= each < start + 10 for each in cycles) for start in cycles)


class Radios:
    """Adapters, estimators and an allocator for targets that stand still, with the test as the driver."""

    def __init__(self, bench, **allocation):
        bench.site.write_text(RADIOS)
        self.bench, self.sensors, host = bench, load_scenario(bench.site).sensors, Host()
        self.allocator = bench.start("allocator", **allocation)
        self.adapters = [bench.start("range_adapter", host=host, sensor=s.id) for s in self.sensors]
        self.estimators = {target: bench.start("estimator", target=target) for target in PLACES}
        self.schedules, self.ranges = bench.collect(msg.Schedule, "schedule"), ranges_of(bench)
        self.exchanges, self._noise = 0, random.Random(0)

    def range(self, sensor_address, target_address):
        self.exchanges += 1
        return self._distance(self.sensors[int(sensor_address) - 10], f"r{int(target_address) - 20}")

    def _distance(self, sensor, target):
        return math.dist(sensor.position[:2], PLACES[target]) + self._noise.gauss(0, 0.02)

    def run(self, seconds, unasked=()):
        """Let time pass, in which every sensor reports the targets in `unasked` at 10 Hz."""
        for _ in range(round(seconds * 10)):
            start = math.floor(self.bench.time * 10 + 1) / 10
            self.bench.tick(start)
            for sensor in self.sensors:
                for target in unasked:
                    distance = self._distance(sensor, target)
                    self.bench.publish(f"{sensor.id}/{target}/distance", Float64(data=distance))
            self.bench.settle()
            self.bench.tick(start + 0.04)  # past the estimators' patience
            self.bench.tick(start + 0.08)


def test_a_site_of_plain_pairs_has_no_schedule(loop):
    loop.run(1.5)
    assert (len(loop.pairs()), loop.schedules) == (2, [])


@pytest.mark.parametrize(("algorithm", "budget"), [("auto", 15), ("turns", 4), ("nearest", 100)])
def test_each_reading_has_its_own_grant_within_budget_and_capacity(bench, algorithm, budget):
    ranges, loop = ranges_of(bench), Loop(bench, algorithm=algorithm, budget=budget, capacity=1)
    loop.run(3)
    assert [cycle(schedule) for schedule in loop.schedules] == list(range(cycle(loop.schedules[0]), 31))
    granted = Counter((cycle(s) + 1, g.sensor, g.target) for s in loop.schedules[:-1] for g in s.grants)
    assert Counter((cycle(r), r.sensor, r.target) for r in ranges) == granted
    assert 0.7 * min(budget, 60) <= most_in_a_second(ranges) <= budget  # six sensors at 10 Hz give 60
    assert set(Counter((cycle(r), r.sensor) for r in ranges).values()) == {1}


def test_a_sensor_serves_as_many_targets_as_its_capacity(bench):
    bench.site.write_text(
        "sensors: [{id: a, kind: range, sigma: 0.05, capacity: 2, ring: {radius: 6, count: 3}}]\n"
        "targets: [{id: r0, odometry: true}, {id: r1, odometry: true}, {id: r2, odometry: true}]\n"
        "area: {radius: 5}"
    )
    ranges, loop = ranges_of(bench), Loop(bench, robots=("r0", "r1", "r2"))
    bench.probe.create_subscription(msg.Range, "r2/range", ranges.append, qos.RELIABLE)
    loop.run(2)
    assert max(Counter((cycle(r), r.sensor) for r in ranges).values()) == 2
    assert Counter(r.target for r in ranges if cycle(r) == 20) == {"r0": 2, "r1": 2, "r2": 2}
    assert all(convert.plan_from(plan) for plan in loop.plans)  # still disjoint, for those who follow them

    change(loop.allocator, capacity=1)
    loop.run(0.3)
    assert sorted(Counter(r.sensor for r in ranges if cycle(r) == 23).values()) == [1, 1]


def test_the_budget_comes_changes_and_goes_while_it_runs(bench, loop):
    ranges = ranges_of(bench)

    def readings_after(**values):
        change(loop.allocator, **values)
        loop.run(1.1)
        ranges.clear()
        loop.run(1)
        return len(ranges)

    assert readings_after() == 40
    assert readings_after(budget=20) == 20
    late = bench.collect(msg.AssignmentArray, "assignments", qos.LATCHED)
    bench.wait(lambda: late)
    assert (late[0].assignments, late[0].unassigned) == ([], ["r0", "r1"])
    assert readings_after(budget=10, algorithm="turns") == 10
    assert loop.schedules[-1].algorithm == "turns"
    assert "budget" in loop.allocator.set_parameters([Parameter("algorithm", value="search")])[0].reason
    assert readings_after(budget=math.inf, algorithm="auto") == 40
    assert len(loop.pairs()) == 2
    assert loop.error("r0") < 0.3


def test_grants_end_with_the_allocator_and_resume_with_the_next(bench):
    ranges, loop = ranges_of(bench), Loop(bench, budget=20)
    loop.run(2)
    bench.kill(loop.allocator)
    ranges.clear()
    loop.run(1)
    assert len(ranges) == len(loop.schedules[-1].grants)
    reborn = bench.start("allocator", "reborn", budget=20)
    loop.run(1.5)
    assert most_in_a_second(ranges) == 20
    assert loop.error("r0") < 0.3
    assert reborn.health() == (OK, "schedule: 20 readings a second")

    bench.kill(reborn)
    loop.run(0.6)
    bench.start("allocator", "unbudgeted")
    loop.run(1)
    assert sum(cycle(r) == cycle(ranges[-1]) for r in ranges) == 4


def test_an_adapter_passes_one_reading_for_a_grant_however_often_it_is_sent(bench):
    node, ranges = bench.start("range_adapter", sensor="a0"), ranges_of(bench)
    bench.tick(5.0)
    for _ in range(2):
        bench.grant(("a0", "r0"))
        for target in "r1", "r0", "r0":
            bench.send(f"a0/{target}/distance", Float64(data=2.0))
    assert [r.target for r in ranges] == ["r0"]
    assert node.dropped == {"schedule that is repeated or out of order": 1}


def test_a_grant_holds_for_the_time_of_measuring(bench):
    bench.start("range_adapter", sensor="a0")
    ranges = ranges_of(bench)
    for time, links in (5.0, [("a0", "r0")]), (5.1, []), (5.2, [("a0", "r1")]):
        bench.tick(time)
        bench.grant(*links)
    bench.tick(6.0)
    for target, time in ("r0", 4.95), ("r0", 5.15), ("r0", 5.05), ("r0", 5.06), ("r1", 5.9):
        bench.send(f"a0/{target}/range", Range(header=convert.header(time), range=2.0))
    assert stamps(ranges) == [5.05]


def test_one_grant_buys_the_range_and_the_bearing_of_a_sensor(bench):
    bench.site.write_text("sensors: [{id: s, kind: range_bearing, position: [0, 0]}]\ntargets: [{id: r0}]")
    host = Host()
    for executable in "range_sensor", "bearing_sensor":
        bench.start(executable, host=host, sensor="s")
    ranges, bearings = bench.collect(msg.Range, "r0/range"), bench.collect(msg.Bearing, "r0/bearing")
    bench.tick(1.0)
    bench.grant(("s", "r0"))
    for time in 1.0, 1.1, 1.2:
        bench.tick(time)
        bench.send("r0/ground_truth", convert.truth_message(time, "r0", Pose(3, 0)))
    assert stamps(ranges) == stamps(bearings) == [1.1]


def test_the_evaluator_lists_each_reading_once(bench, tmp_path):
    bench.site.write_text(
        "sensors: [{id: eye, kind: range_bearing, carrier: r0}]\n"
        "targets: [{id: r0, odometry: true}, {id: r1}]\nlandmarks: [{id: post, position: [1, 1]}]"
    )
    node = bench.start("evaluator", out=str(tmp_path / "out"))
    bench.tick(2.0)
    for kind, topic in (msg.Range, "range"), (msg.Bearing, "bearing"):
        for time in 1.0, 1.5:
            for robot, subject in ("r1", "r1"), ("r0", "r1"), ("r0", "post"):
                bench.send(
                    f"{robot}/{topic}", kind(header=convert.header(time), sensor="eye", target=subject)
                )
    node.finish()
    rows = [row.split(",") for row in (tmp_path / "out/readings.csv").read_text().split()[1:]]
    assert [(float(time), *link) for time, *link in rows] == [(1.0, "eye", "r1"), (1.5, "eye", "r1")]


def test_focus_follows_grants_and_lapses_with_them(bench):
    bench.start("pointer")
    focus = bench.collect(msg.Focus, "a0/focus")
    for time, targets in (1.0, ["r1"]), (1.1, ["r0", "r1"]), (1.2, ["r0"]):
        bench.tick(time)
        bench.grant(*(("a0", target) for target in targets))
    bench.tick(2.0)
    assert [message.target for message in focus] == ["r1", "r0", ""]


def test_the_manuals_radio_driver_localizes_within_the_budget_across_a_restart(bench):
    site, code = Radios(bench, budget=20), {}
    exec(re.search(r"```python\n(.*?)```", MANUAL.read_text(), re.DOTALL)[1], code)
    code["follow_schedule"](bench.probe, site, [sensor.id for sensor in site.sensors], PLACES)
    estimates = bench.collect(msg.TargetEstimate, "r1/estimate")
    site.run(3)
    assert 40 < len(site.ranges) == site.exchanges <= 60
    assert (estimates[-1].x, estimates[-1].y) == pytest.approx(PLACES["r1"], abs=0.15)

    bench.kill(site.allocator)
    site.run(1.5)
    site.schedules.clear()
    bench.start("allocator", "reborn", budget=20)
    site.run(2)
    # What the last allocator asked for does not make this one take the radios for ones that speak unasked.
    assert not [schedule.absent for schedule in site.schedules if schedule.absent]
    assert sum(len(schedule.grants) for schedule in site.schedules[-10:]) == 20
    assert {node.health()[0] for node in [*site.adapters, *site.estimators.values()]} == {OK}


def test_silence_is_a_fault_only_after_a_grant(bench):
    nodes = bench.start("range_adapter", sensor="a0"), bench.start("estimator", target="r0")

    def complaints(seconds, *links):
        for _ in range(seconds * 4):
            bench.tick(bench.time + 0.25)
            bench.grant(*links)
        return "nothing usable" in nodes[0].health()[1], "no readings" in nodes[1].health()[1]

    complaints(1, ("a0", "r0"))
    bench.send("a0/r0/distance", Float64(data=2.0))
    assert complaints(3) == (False, False)
    assert complaints(3, ("a0", "r0")) == (True, True)
    assert nodes[0].health()[0] == WARN


@pytest.mark.parametrize("allocation", [{}, {"budget": 20}])
def test_an_absent_target_is_named_without_alarm_and_picked_up(bench, allocation):
    site = Radios(bench, **allocation)
    site.run(2.5, unasked=["r0"])
    assert site.schedules[-1].absent == ["r1"]
    assert site.allocator.health()[0] == OK and "1 absent" in site.allocator.health()[1]
    assert site.estimators["r1"].health() == (OK, "absent")
    site.run(1.5, unasked=["r0", "r1"])
    assert site.schedules[-1].absent == []
    assert site.estimators["r1"].health() == (OK, "tracking")
    assert most_in_a_second(site.ranges) <= allocation.get("budget", 40)
