"""Estimator nodes of robots that measure each other."""

import math

import pytest

from foa_ros import msg
from foa_ros.core.geometry import Pose
from foa_ros.estimation import make_estimator
from foa_ros.nodes.support import convert, qos

TEAM = """
sensors:
  - {id: radio, kind: range, sigma: 0.05, carrier: r0}
targets:
  - {id: r0, odometry: true, position: [0, 0], yaw: 0}
  - {id: r1, odometry: true, position: [4, 0], yaw: 0}
"""
RANGE = 3.8  # m, so each of the stated starts is 0.1 m too far out
ROBOTS = "r0", "r1"


@pytest.fixture
def site(tmp_path):
    path = tmp_path / "team.yaml"
    path.write_text(TEAM)
    return path


def test_a_robot_learns_from_the_report_of_the_teammate_that_measured_it(bench):
    nodes = [bench.start("estimator", target=robot) for robot in ROBOTS]
    reports = {robot: bench.collect(msg.TeamReport, f"{robot}/team_report", qos.STREAM) for robot in ROBOTS}
    estimates = {robot: bench.collect(msg.TargetEstimate, f"{robot}/estimate") for robot in ROBOTS}
    for cycle in range(20):
        time = 1 + cycle / 10
        bench.tick(time)
        for robot in ROBOTS:
            bench.send(f"{robot}/odom", convert.odometry_message(time, "odom", "base_link", Pose(), 0.0, 0.0))
        # Only r0 is told the range, so r1 can have it only through r0's report.
        value = RANGE + 0.01 * math.sin(cycle)
        bench.send(
            "r0/range", msg.Range(header=convert.header(time), sensor="radio", target="r1", range=value)
        )
        bench.tick(time + 0.08)

    first, second = (estimates[robot][-1] for robot in ROBOTS)
    assert (first.x, second.x) == pytest.approx((0.1, 3.9), abs=0.05)
    assert 0.1**2 / 2 < second.covariance[0] < 0.1**2  # nothing but the two starts ties them to the map
    for robot, node in zip(ROBOTS, nodes, strict=True):
        assert tuple(reports[robot][-1].members) == ROBOTS
        assert not node.drop_counts().keys() & {"invalid team report", "invalid teammate estimate"}


def test_a_report_of_the_wrong_shape_is_counted_and_ignored(bench):
    node = bench.start("estimator", target="r0")
    bench.tick(1.0)
    estimate = convert.estimate_message(make_estimator(node.scenario, "r1").estimate(1.0))
    bench.send("r1/team_report", msg.TeamReport(estimate=estimate, prior_mean=[0.0] * 6), qos.STREAM)
    assert node.dropped == {"invalid team report": 1}
