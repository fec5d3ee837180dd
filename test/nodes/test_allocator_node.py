import numpy as np
import pytest
from node_bench import Loop, stamps
from rclpy.parameter import Parameter

from foa_ros import msg
from foa_ros.core.errors import InputError
from foa_ros.core.geometry import Pose
from foa_ros.nodes.support import convert, qos
from foa_ros.nodes.support.base import ERROR, OK


def change(node, name, value):
    return node.set_parameters([Parameter(name, value=value)])[0]


def test_only_the_assigned_pair_measures(bench, loop):
    ranges = bench.collect(msg.Range, "r0/range")
    loop.run(0.5)
    for _ in range(20):
        pairs = loop.pairs()
        ranges.clear()
        loop.run(0.1)
        assert {reading.sensor for reading in ranges} == pairs["r0"]
        assert len(ranges) == len(pairs["r1"]) == 2
        assert not pairs["r0"] & pairs["r1"]


def test_a_plan_that_arrives_in_mid_cycle_gives_no_sensor_two_targets(bench):
    bench.start("range_sensor", sensor="a0")
    first, second = (bench.collect(msg.Range, f"{robot}/range") for robot in ("r0", "r1"))
    bench.assign(r0=("a0", "a1"))
    for time in (1.0, 1.1):
        bench.tick(time)
        bench.send("r0/ground_truth", convert.truth_message(time, "r0", Pose(1, 0)))
        bench.assign(r1=("a0", "a1"))
        bench.send("r1/ground_truth", convert.truth_message(time, "r1", Pose(-2, 0)))
    assert (stamps(first), stamps(second)) == ([1.0], [1.1])
    assert (first[0].range, second[0].range) == pytest.approx((5, 8), abs=0.25)


def test_neither_allocator_nor_estimator_hears_truth(loop):
    for node in (loop.allocator, *loop.estimators.values()):
        heard = [subscription.topic_name for subscription in node.subscriptions]
        assert heard
        assert not [topic for topic in heard if "truth" in topic]


def test_an_unchanged_plan_is_latched_and_sent_only_as_a_heartbeat(bench, loop):
    assert change(loop.allocator, "algorithm", "static").successful
    loop.run(1)
    loop.plans.clear()
    loop.run(2)
    assert np.diff(stamps(loop.plans)) == pytest.approx([0.5] * 3)
    late = bench.collect(msg.AssignmentArray, "assignments", qos.LATCHED)
    bench.wait(lambda: late)
    assert late == loop.plans[-1:]


def test_parameters_change_while_it_runs(loop):
    loop.run(1)
    assert change(loop.allocator, "algorithm", "greedy_packing").successful
    assert change(loop.allocator, "cost", "gdop").successful
    assert change(loop.allocator, "threshold", 5).successful  # an integer, where a float is expected
    loop.run(0.2)
    assert loop.plans[-1].algorithm == "greedy_packing"
    assert [1 <= pair.cost <= 5 for pair in loop.plans[-1].assignments] == [True, True]
    assert change(loop.allocator, "threshold", 0.5).successful  # below every gdop
    loop.run(0.2)
    assert loop.plans[-1].unassigned == ["r0", "r1"]


@pytest.mark.parametrize(
    ("name", "value", "reason"),
    [
        ("algorithm", "serch", "did you mean 'search'"),
        ("algorithm", "line", "line"),
        ("cost", 3, "unknown"),
        ("threshold", -1.0, "range"),
        ("threshold", -1, "range"),
        ("threshold", "near", "not a number"),
        ("threshold", [1.0], "not a number"),
        ("use_sim_time", False, "restart"),
    ],
)
def test_a_bad_value_is_refused_with_its_reason(bench, name, value, reason):
    allocator = bench.start("allocator")
    before = allocator.get_parameter(name).value
    result = change(allocator, name, value)
    assert not result.successful
    assert reason in result.reason
    assert allocator.get_parameter(name).value == before


def test_a_node_that_cannot_start_names_the_parameter(bench):
    with pytest.raises(InputError, match=r"parameter target: .* did you mean 'r0'"):
        bench.start("estimator", target="R0")
    with pytest.raises(InputError, match="parameter heartbeat is out of range"):
        bench.start("allocator", heartbeat=-1.0)


def test_pairs_outlive_the_allocator_and_its_restart(bench, loop):
    change(loop.allocator, "algorithm", "static")
    loop.run(8)
    pairs, ranges = loop.pairs(), bench.collect(msg.Range, "r0/range")
    bench.kill(loop.allocator)
    assert loop.run(2) < 0.3
    assert {reading.sensor for reading in ranges} == pairs["r0"]
    loop.plans.clear()
    bench.start("allocator", "reborn", algorithm="static")
    loop.run(0.3)
    assert loop.pairs() == pairs
    assert all(len(plan.assignments) == 2 for plan in loop.plans)


def test_robots_join_and_leave(bench):
    loop = Loop(bench, robots=["r0"])
    assert loop.run(2) < 0.2
    newcomer = bench.start("estimator", target="r1")
    loop.run(2)
    assert set(loop.pairs()) == {"r0", "r1"}
    assert loop.error("r1") < 0.3
    bench.kill(newcomer)
    assert loop.run(1.5) < 0.2
    assert [pair.target for pair in loop.plans[-1].assignments if pair.cost] == ["r0"]  # spares look for r1


def test_a_silent_sensor_is_dropped_within_a_second_and_shown(bench, loop):
    change(loop.allocator, "algorithm", "greedy")
    loop.run(2)
    victim = min(loop.pairs()["r0"])
    next(node for node in bench.nodes if getattr(node, "sensor", None) and node.sensor.id == victim).send = (
        lambda *_: None
    )
    loop.run(1)
    assert victim in loop.plans[-1].dropped
    assert victim not in loop.pairs()["r0"]
    levels = {status.hardware_id: status.level for status in loop.allocator.diagnose()[1:]}
    assert levels == {f"a{k}": ERROR if f"a{k}" == victim else OK for k in range(6)}
