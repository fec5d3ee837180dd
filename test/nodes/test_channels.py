"""Records between the nodes of one process, beside a probe that is outside it."""

import time
from dataclasses import replace

import pytest
from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus
from rclpy.parameter import Parameter

from foa_ros import msg
from foa_ros.core.records import Assignment, Plan, Reading
from foa_ros.nodes.estimator import EstimatorNode
from foa_ros.nodes.support import _formats as formats
from foa_ros.nodes.support import convert, qos
from foa_ros.nodes.support._channel import advertise, follow
from foa_ros.nodes.support.base import FoaNode
from foa_ros.nodes.support.host import Host
from foa_ros.team.log import RunLog

RANGE = formats.READINGS["range"]
READING = Reading(1.0, "a0", "r0", range=2.0)
PLANS = [Plan(float(k), "search", (Assignment("r0", ("a0", f"a{k}"), 1.0),)) for k in (1, 2, 3)]


@pytest.fixture
def node(bench):
    """Make plain nodes of one process."""
    host = Host()

    def make(**options):
        scenario = [Parameter("scenario", value=str(bench.site))]
        name = f"node_{len(host.nodes)}"
        return bench.add(FoaNode(name, host, context=bench.context, parameter_overrides=scenario, **options))

    return make


def hear(node, form, topic):
    records = []
    follow(node, form, topic, records.append)
    return records


def publish(bench, channel, *records):
    for record in records:
        channel.publish(record)
    bench.nodes[0].host.post.deliver()
    bench.settle()


def test_no_message_is_made_until_somebody_outside_listens(bench, node):
    made = []
    form = replace(RANGE, encode=lambda reading: made.append(reading) or RANGE.encode(reading))
    channel = advertise(node(), form, "r0/range")
    assert not channel.heard
    inside = hear(node(), form, "r0/range")
    publish(bench, channel, READING)
    assert (channel.heard, made, inside[0] is READING) == (True, [], True)
    outside = bench.collect(msg.Range, "r0/range")
    publish(bench, channel, READING)
    assert (made, [(m.sensor, m.range) for m in outside]) == ([READING], [("a0", 2.0)])


def test_each_record_is_heard_once_whoever_sent_it_and_equal_ones_too(bench, node):
    channel = advertise(node(), RANGE, "r0/range")
    first, second = (hear(node(), RANGE, "r0/range") for _ in range(2))
    outside = bench.collect(msg.Range, "r0/range")
    publish(bench, channel, READING, READING)
    assert first == second == [READING] * 2
    bench.publish("r0/range", outside[0])
    bench.publish("r0/range", msg.Range(header=convert.header(2.0), sensor="a1", target="r0", range=3.0))
    publish(bench, channel, READING)
    assert first == second
    assert sorted(reading.range for reading in first) == [2, 2, 2, 2, 3]
    assert len(outside) == 5


def test_a_latched_record_reaches_late_joiners_inside_and_outside_once(bench, node):
    channel = advertise(node(), formats.ASSIGNMENTS, "assignments")
    publish(bench, channel, *PLANS[:2])
    outside = bench.collect(msg.AssignmentArray, "assignments", qos.LATCHED)
    bench.wait(lambda: outside)
    inside = hear(node(), formats.ASSIGNMENTS, "assignments")
    publish(bench, channel, PLANS[2])
    assert inside == [convert.plan_from(message) for message in outside] == PLANS[1:]
    latest = bench.collect(msg.AssignmentArray, "assignments", qos.LATCHED)
    last = hear(node(), formats.ASSIGNMENTS, "assignments")
    bench.wait(lambda: latest and last)
    assert last == [convert.plan_from(message) for message in latest] == PLANS[2:]


def test_channels_go_by_namespaces_and_remappings(bench, node):
    remapped = hear(node(cli_args=["--ros-args", "-r", "in:=/hall/r0/range"]), RANGE, "in")
    absolute, elsewhere = hear(node(), RANGE, "/hall/r0/range"), hear(node(), RANGE, "r0/range")
    channel = advertise(node(namespace="hall"), RANGE, "r0/range")
    outside = bench.collect(msg.Range, "/hall/r0/range")
    publish(bench, channel, READING)
    assert (remapped, absolute, elsewhere, len(outside)) == ([READING], [READING], [], 1)


def test_an_overloaded_process_skips_cycles_and_tells_diagnostics_and_the_evaluator(bench, loop, tmp_path):
    evaluator = bench.start("evaluator", log=str(tmp_path / "run.npz"))
    reports = bench.collect(DiagnosticArray, "/diagnostics")
    loop.run(1)
    estimator = loop.estimators["r0"]
    for timer in estimator.timers:
        if timer.timer_period_ns < 1e9:  # its beats are the test's from here on
            timer.cancel()
    for second in range(1, 9):
        estimator.host.load.beat(time.monotonic() + second, bench.time + second)
    before = len(loop.estimates["r0"])
    assert loop.run(2) < 0.5
    assert 3 <= len(loop.estimates["r0"]) - before <= 7
    assert estimator.dropped["reading skipped under overload"] > 20

    def warnings():
        entries = [status for report in reports for status in report.status]
        return [s for s in entries if s.name.endswith(": process") and s.level == DiagnosticStatus.WARN]

    bench.wait(lambda: any(status.name.startswith("/estimator") for status in warnings()))
    assert warnings()[0].message.startswith("overloaded: it keeps up with only")
    bench.settle()
    evaluator.finish()
    told = RunLog.load(tmp_path / "run.npz", loop.scenario).warnings
    assert any(text.startswith(f"the process of {estimator.get_name()} is overloaded") for text in told)


def test_estimators_of_one_process_give_what_each_gives_alone(bench, loop):
    host, remap = Host(), ["--ros-args", "-r", "r0/estimate:=r0/together", "-r", "r1/estimate:=r1/together"]
    for robot in loop.estimators:
        values = {"scenario": str(bench.site), "use_sim_time": True, "target": robot}
        parameters = [Parameter(name, value=value) for name, value in values.items()]
        options = {"context": bench.context, "cli_args": remap, "parameter_overrides": parameters}
        bench.add(EstimatorNode(f"together_{robot}", host, **options))
    together = {robot: bench.collect(msg.TargetEstimate, f"{robot}/together") for robot in loop.estimators}
    loop.rewind()
    loop.run(1.5)
    for robot, alone in loop.estimates.items():
        assert len(alone) > 14
        assert [(m.header, m.x, m.y) for m in together[robot]] == [(m.header, m.x, m.y) for m in alone]
