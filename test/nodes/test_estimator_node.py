import math
import re
from dataclasses import replace

import numpy as np
import pytest
from diagnostic_msgs.msg import DiagnosticArray
from geometry_msgs.msg import PoseWithCovarianceStamped
from nav_msgs.msg import Odometry
from node_bench import Loop, stamps

from foa_ros import msg
from foa_ros.core.geometry import Pose
from foa_ros.nodes.support import convert, qos
from foa_ros.nodes.support.base import OK, WARN
from foa_ros.nodes.support.transforms import planar, quaternion
from foa_ros.scenario import load_scenario
from foa_ros.scenario._rewrite import rewritten

GOOD = 0.2  # m; the site's noise is 0.05 m


def moved(message, pose):
    place = message.pose.pose
    place.position.x, place.position.y, place.orientation = pose.x, pose.y, quaternion(pose.yaw)
    return message


def test_map_odometry_says_what_the_estimate_says(bench, loop):
    poses = bench.collect(Odometry, "r0/odometry/map")
    assert loop.run(3) < GOOD
    pose, estimate = poses[-1], loop.estimates["r0"][-1]
    assert (pose.header.frame_id, pose.child_frame_id) == ("map", "r0/base_link")
    assert planar(pose.pose.pose) == pytest.approx((estimate.x, estimate.y, estimate.yaw))
    assert pose.pose.covariance[[0, 1, 7, 5, 35]] == pytest.approx(estimate.covariance[[0, 1, 4, 2, 8]])
    assert np.linalg.eigvalsh(pose.pose.covariance.reshape(6, 6))[0] > 0
    assert pose.twist.twist.linear.x == pytest.approx(math.hypot(*estimate.velocity), abs=0.02)
    assert stamps(poses) == pytest.approx(np.arange(31) / 10)
    assert loop.estimators["r0"].diagnose()[0].level == OK


def test_map_to_odom_leads_from_odometry_to_the_estimate(bench, loop):
    tf = pytest.importorskip("tf2_msgs.msg", reason="tf2_msgs is not installed")
    messages = bench.collect(tf.TFMessage, "/tf")
    loop.run(3)
    last = [t for message in messages for t in message.transforms if t.child_frame_id == "r0/odom"][-1]
    offset, turn = last.transform.translation, last.transform.rotation
    body = Pose(offset.x, offset.y, 2 * math.atan2(turn.z, turn.w)).compose(loop.world.odom["r0"])
    estimate = loop.estimates["r0"][-1]
    assert body == pytest.approx((estimate.x, estimate.y, estimate.yaw))
    assert (last.header.frame_id, stamps([last])) == ("map", [pytest.approx(3.3)])


def test_a_clock_that_jumps_back_starts_a_new_run(loop):
    loop.run(3)
    first = [(estimate.x, estimate.y) for estimate in loop.estimates["r0"]]
    loop.estimates["r0"].clear()
    loop.rewind()
    assert loop.run(3) < GOOD
    assert stamps(loop.estimates["r0"]) == pytest.approx(np.arange(31) / 10)
    assert math.dist((loop.estimates["r0"][-1].x, loop.estimates["r0"][-1].y), first[-1]) < 0.1


def test_stamps_increase_through_a_small_step_back(bench):
    bench.start("estimator", target="r0")
    estimates = bench.collect(msg.TargetEstimate, "r0/estimate")
    for now in (5.0, 5.15, 5.25, 4.9, 5.05, 5.15, 5.25, 5.25, 5.35):
        bench.tick(now)
    assert stamps(estimates) == pytest.approx([5.0, 5.1, 5.2, 5.3])


@pytest.mark.parametrize("fault", ["huge covariance", "far start", "best effort", "no pose", "no stamp"])
def test_odometry_as_drivers_send_it_serves_as_well(loop, fault):
    def edit(message):
        if fault == "huge covariance":
            message.pose.covariance[[14, 21, 28]] = message.twist.covariance[[14, 21, 28]] = 1e308
        elif fault == "far start":
            moved(message, Pose(4e5, -5e6, 2.0).compose(planar(message.pose.pose)))
        elif fault == "no pose":
            moved(message, Pose())
        elif fault == "no stamp":
            message.header.stamp = convert.stamp(0)
        return message

    loop.edit_odometry = edit
    loop.odometry_qos = qos.STREAM if fault == "best effort" else qos.RELIABLE
    assert loop.run(4) < GOOD
    assert loop.estimates["r0"][-1].yaw == pytest.approx(loop.world.poses["r0"].yaw, abs=0.2)
    assert loop.estimators["r0"].health() == (OK, "tracking")


def test_a_sensor_that_does_not_fit_the_site_is_named_on_diagnostics(bench, site, tmp_path):
    wrong = tmp_path / "wrong.yaml"  # the estimator takes a metre off the sound ranges of a0
    stated = load_scenario(site)
    sensors = (replace(stated.sensors[0], offset=1.0), *stated.sensors[1:])
    wrong.write_text(rewritten(site.read_text(), replace(stated, sensors=sensors)))
    loop = Loop(bench, robots=())
    node = bench.start("estimator", target="r0", scenario=str(wrong))
    name = node.get_fully_qualified_name()
    while bench.time < 20 and "a0" not in node.health()[1]:  # it is heard only when the allocator tries it
        loop.run(1)
    reports = bench.collect(DiagnosticArray, "/diagnostics")

    def statuses():
        return [status for report in reports for status in report.status if status.name == name]

    bench.wait(statuses)
    assert statuses()[0].level == WARN
    assert re.search(r"\ba0\b.*foa calibrate", statuses()[0].message)


def test_one_nan_in_odometry_is_counted_and_costs_nothing(loop):
    loop.run(2)
    loop.edit_odometry = lambda message: moved(message, Pose(math.nan, 0.0, 0.0))
    loop.run(0.1)
    loop.edit_odometry = lambda message: message
    assert loop.run(1) < GOOD
    status = loop.estimators["r0"].diagnose()[0]
    assert {entry.key: entry.value for entry in status.values}[
        "dropped: odometry with an invalid pose"
    ] == "1"
    loop.estimators["r0"].drop("one more")  # a fresh drop raises the level for one report
    assert [loop.estimators["r0"].diagnose()[0].level for _ in range(2)] == [WARN, OK]


def test_odometry_that_resets_to_zero_does_not_move_the_estimate(loop):
    loop.run(4)
    loop.world.odom["r0"] = Pose()
    assert loop.run(2) < GOOD
    assert loop.estimators["r0"].dropped["jump in the odometry pose"] == 1


def test_tracking_goes_on_while_odometry_is_silent(loop):
    loop.run(3)
    loop.edit_odometry = lambda message: None
    assert loop.run(4) < 2 * GOOD
    level, text = loop.estimators["r0"].health()
    # With /tf, the transform is withheld once the heading has grown vague.
    assert (level, text.removesuffix("; no transform")) == (WARN, "tracking; no odometry")
    assert stamps(loop.estimates["r0"]) == pytest.approx(np.arange(71) / 10)
    loop.edit_odometry = lambda message: message
    assert loop.run(2) < 2 * GOOD
    assert loop.estimators["r0"].health() == (OK, "tracking")


def test_bad_readings_are_counted_and_leave_the_track_alone(bench, loop):
    loop.run(2)
    now = convert.header(bench.time)
    bad = [msg.Range(header=now, sensor="nobody", target="r0", range=1.0)]
    bad += [msg.Range(header=now, sensor="a0", target="nobody", range=1.0)]
    bad += [msg.Range(header=convert.header(t), sensor="a0", target="r0", range=1.0) for t in (0.5, 1e9, -5)]
    bad += [
        msg.Range(header=now, sensor=f"a{k}", target="r0", range=value)
        for k, value in enumerate((-1.0, 0.0, math.inf, math.nan, 1e300))
    ]
    before = loop.estimators["r0"].drop_counts().total()
    for message in bad:
        bench.send("r0/range", message)
    assert loop.run(1) < GOOD
    assert loop.estimators["r0"].drop_counts().total() - before == len(bad)


def test_initialpose_resets_the_estimate(bench):
    node = bench.start("estimator", target="r0")
    estimates = bench.collect(msg.TargetEstimate, "r0/estimate")
    bench.tick(1.0)
    message = moved(PoseWithCovarianceStamped(header=convert.header(1.0)), Pose(3.0, -2.0, 1.5))
    message.pose.covariance[[0, 7, 35]] = 0.04
    bench.send("r0/initialpose", message)
    bench.send("r0/initialpose", moved(PoseWithCovarianceStamped(), Pose(math.nan, 0.0, 0.0)))
    bench.send("r0/initialpose", PoseWithCovarianceStamped(header=convert.header(1.0, "r0/odom")))
    bench.tick(1.15)
    assert (estimates[-1].x, estimates[-1].y, estimates[-1].yaw) == pytest.approx((3, -2, 1.5))
    assert estimates[-1].covariance[0] == pytest.approx(0.04, rel=0.5)
    assert node.dropped == {"invalid initial pose": 1, "initial pose in another frame": 1}


def test_a_restarted_estimator_finds_its_robot_far_from_the_stated_start(bench, loop):
    loop.run(10)
    assert math.dist(loop.world.poses["r0"][:2], (1, 0)) > 1
    bench.kill(loop.estimators["r0"])
    loop.run(1.5)
    bench.start("estimator", "reborn", target="r0")
    loop.run(2)
    assert loop.run(1) < 1.5 * GOOD
    assert loop.estimates["r0"][-1].status == msg.TargetEstimate.TRACKING


def test_a_pose_stamped_in_the_future_holds_now_and_costs_no_reading(bench, loop):
    loop.run(2)
    bench.send(
        "r0/initialpose", moved(PoseWithCovarianceStamped(header=convert.header(1e9)), loop.world.poses["r0"])
    )
    assert loop.run(3) < GOOD
    assert not loop.estimators["r0"].drop_counts()["stamp too old"]


def test_amcl_pose_waits_for_a_heading_in_the_names_of_the_scenario(bench):
    bench.site.write_text(
        "sensors: [{id: a, kind: range, ring: {radius: 6, count: 4}}]\n"
        "targets: [{id: r0, odometry: true, odom_topic: /wheels, base_frame: body}]\n"
    )
    bench.start("estimator", target="r0", nav2_namespace="tb")
    poses = bench.collect(PoseWithCovarianceStamped, "/tb/amcl_pose")
    in_map = bench.collect(Odometry, "r0/odometry/map")
    for step in range(1, 25):
        bench.tick(step / 10)
        bench.send("/wheels", convert.odometry_message(bench.time, "odom", "body", Pose()))
        for k in range(4):
            bench.send(
                "r0/range",
                msg.Range(header=convert.header(bench.time), sensor=f"a{k}", target="r0", range=6.0),
            )
    assert in_map[-1].child_frame_id == "body" and in_map[-1].pose.covariance[0] < 0.1 and not poses
    bench.send("/tb/initialpose", moved(PoseWithCovarianceStamped(), Pose(0.0, 0.0, 2.0)))
    bench.tick(2.55)
    assert planar(poses[-1].pose.pose) == pytest.approx((0, 0, 2))


def test_a_carried_sensor_hangs_from_the_base_frame_that_only_the_robot_was_told(bench):
    tf = pytest.importorskip("tf2_msgs.msg", reason="tf2_msgs is not installed")
    bench.site.write_text(
        "sensors: [{id: cam, kind: bearing, carrier: r0}, {id: a, kind: range, position: [0, 0]}]\n"
        "targets: [{id: r0, odometry: true}, {id: r1}]\n"
    )
    sent = bench.collect(tf.TFMessage, "/tf_static")
    bench.start("sensor_frames")
    bench.start("estimator", target="r0", base_frame="body")
    for now in (1.0, 1.15):
        bench.tick(now)
    assert {t.child_frame_id: t.header.frame_id for t in sent[-1].transforms} == {"cam": "body", "a": "map"}


def test_on_the_system_clock_a_lone_estimator_sleeps_from_cycle_to_cycle_and_misses_none(bench):
    node = bench.start("estimator", target="r0", use_sim_time=False)
    estimates = bench.collect(msg.TargetEstimate, "r0/estimate")
    periods = set()
    bench.wait(lambda: periods.add(node._ticker._timer.timer_period_ns) or len(estimates) > 5)
    assert np.diff(stamps(estimates)) == pytest.approx(0.1, abs=1e-5)
    assert max(periods) > 50e6
