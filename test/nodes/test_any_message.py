"""A node survives any message, and does its job afterwards. The bench fails a test if a callback raised."""

import array
import math
import random
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pytest
from geometry_msgs.msg import Point, PointStamped, Twist
from sensor_msgs.msg import CameraInfo, Image, JointState
from std_msgs.msg import Float64
from visualization_msgs.msg import MarkerArray

from foa_ros import msg
from foa_ros.core import topics
from foa_ros.core.estimate import Estimate, Status
from foa_ros.core.geometry import Pose
from foa_ros.core.records import Link
from foa_ros.nodes.support import convert, qos
from foa_ros.report.scores import compare_with_truth
from foa_ros.team.log import RunLog

SITE = """
sensors:
  - {id: a, kind: range, ring: {radius: 6, count: 4}}
  - {id: eye, kind: range_bearing, carrier: r0, pan_speed: 3}
targets: [{id: r0, odometry: true}, {id: r1, odometry: true}, {id: walker}]
landmarks: [{id: post, position: [1, 1]}]
"""
MARKED_SITE = """
sensors: [{id: cam, kind: bearing, position: [3, 0, 2], yaw: 1.5, pitch: 0.8}]
targets: [{id: r0, address: 0}, {id: r1, address: 1, odometry: true, mount: [0.1, 0, 0.3]}]
markers: {dictionary: aruco_4x4_50, size: 0.3}
"""
NUMBERS = (0.0, 1.0, -1.0, 0.3, 500.0, 1e-300, 1e14, 1e308, -1e308, math.inf, -math.inf, math.nan)
WORDS = ("", "a0", "a1", "eye", "r0", "r1", "walker", "post", "map", "pan", "all", "é/ ~" * 50)
POSES = {"r0": Pose(1.0, 0.0, 0.0), "r1": Pose(3.0, 2.0, 0.0), "walker": Pose(-2.0, -1.0, 0.0)}


def scramble(message, rng, now):
    """Fill a message with values that are partly sound, so that they get past the first checks."""

    def value(kind):
        if kind in ("double", "float"):
            number = rng.choice(NUMBERS if rng.random() < wildness else NUMBERS[:5])
            return number if kind == "double" or not 1e38 < abs(number) < math.inf else 1e38
        if kind == "builtin_interfaces/Time":
            return convert.stamp(rng.choice([now] * 5 + [0, -3, now - 0.3, now + 0.5, 2e9]))
        if "/" in kind:
            package, name = kind.split("/")
            return fill(getattr(__import__(f"{package}.msg").msg, name)())
        return {"string": rng.choice(WORDS), "boolean": rng.random() < 0.5}.get(
            kind, rng.choice([0, 1, 2, 2, 9])
        )

    def fill(part):
        for name, kind in part.get_fields_and_field_types().items():
            if kind.startswith("sequence<"):
                setattr(part, name, [value(kind[9:-1]) for _ in range(rng.randrange(5))])
            elif kind.endswith("]"):
                setattr(part, name, np.array([value("double") for _ in getattr(part, name)]))
            else:
                setattr(part, name, value(kind))
        return part

    wildness = rng.choice([0, 0.05, 1])
    return fill(message)


def cycles(bench, count):
    for _ in range(count):
        bench.tick(bench.time + 0.1)
        yield convert.header(bench.time)
        bench.settle()


def send_truth(bench):
    for target, pose in POSES.items():
        bench.publish(f"{target}/ground_truth", convert.truth_message(bench.time, target, pose))


def send_estimates(bench, shift=0.0):
    for target, pose in POSES.items():
        estimate = Estimate(
            target, bench.time, Status.TRACKING, pose._replace(x=pose.x + shift), np.eye(3) / 100
        )
        bench.publish(f"{target}/estimate", convert.estimate_message(estimate))


def allocates(bench, node):
    plans = bench.collect(msg.AssignmentArray, topics.ASSIGNMENTS)
    yield
    for _ in cycles(bench, 30):
        alive = [
            Link(sensor.id, target, bench.time, 0.1) for sensor in node.scenario.sensors for target in POSES
        ]
        bench.publish(topics.LINKS, convert.links_message(bench.time, alive))
        send_estimates(bench)
    plan = convert.plan_from(plans[-1])
    assert plan.time > bench.time - 1.5
    assert len(plan.assignments) == 2  # all that five sensors can serve


def localizes(bench, node):
    target = node.get_parameter("target").value
    pose, estimates = POSES[target], bench.collect(msg.TargetEstimate, f"{target}/estimate")
    yield
    for header in cycles(bench, 80):
        odometry = convert.odometry_message(bench.time, f"{target}/odom", f"{target}/base_link", Pose())
        bench.publish(f"{target}/odom", odometry)
        for sensor in node.scenario.sensors[:4]:
            distance = math.dist(sensor.position[:2], pose[:2]) + random.Random(bench.time).gauss(0, 0.01)
            reading = msg.Range(header=header, sensor=sensor.id, target=target, range=distance)
            bench.publish(f"{target}/range", reading)
    assert np.isfinite([[e.x, e.y, e.yaw, *e.covariance] for e in estimates]).all()
    last = convert.estimate_from(estimates[-1])
    assert (last.time, last.status) == (pytest.approx(bench.time, abs=0.11), Status.TRACKING)
    assert last.pose[:2] == pytest.approx(pose[:2], abs=0.2)


def measures(bench, node):
    readings = bench.collect(getattr(msg, node.QUANTITY.title()), f"r1/{node.QUANTITY}")
    yield
    bench.assign(r1=("a0", "eye"))
    readings.clear()
    for _ in cycles(bench, 10):
        send_truth(bench)
    true = {"range": math.dist(node.sensor.position[:2], POSES["r1"][:2]), "bearing": math.pi / 4}
    assert len(readings) >= 5  # a camera is blind while it turns
    assert np.median([getattr(r, node.QUANTITY) for r in readings]) == pytest.approx(
        true[node.QUANTITY], abs=0.1
    )


def passes_ranges_on(bench, node):
    ranges = bench.collect(msg.Range, "r1/range")
    yield
    bench.assign(r1=("a0", "eye"))
    ranges.clear()
    bench.send("eye/r1/distance", Float64(data=2.5))
    assert [reading.range for reading in ranges] == [2.5]


def turns_pixels_into_bearings(bench, node):
    bearings = bench.collect(msg.Bearing, "r1/bearing")
    yield
    bench.assign(r1=("a0", "eye"))
    bearings.clear()
    lens = [500.0, 0.0, 320.0, 0.0, 500.0, 240.0, 0.0, 0.0, 1.0]
    bench.send("eye/camera_info", CameraInfo(width=640, height=480, k=lens))
    for header in cycles(bench, 3):
        bench.send("eye/joint_states", JointState(header=header, name=["pan"], position=[0.5]))
        bench.send("eye/r1/pixel", PointStamped(header=header, point=Point(x=220.0, y=240.0)))
    assert [reading.bearing for reading in bearings] == pytest.approx([0.5 + math.atan(0.2)] * 3)


def detects(bench, node):
    from drawn_camera import DrawnCamera

    camera, pixels = (
        DrawnCamera(node.scenario, "cam", (320, 240), 400),
        bench.collect(PointStamped, "cam/r1/pixel"),
    )
    yield
    bench.assign(r1=("cam", "eye"))
    bench.send("cam/camera_info", CameraInfo(**camera.info()))
    for header in cycles(bench, 12):
        send_estimates(bench)
        data = array.array("B", camera.draw({"r1": POSES["r1"]}).tobytes())
        bench.send("cam/image_raw", Image(header=header, width=320, height=240, encoding="mono8", data=data))
    assert pixels[-1].header == header
    assert (pixels[-1].point.x, pixels[-1].point.y) == pytest.approx(
        camera.corners("r1", POSES["r1"])[4], abs=1
    )


def points(bench, node):
    focus = bench.collect(msg.Focus, "eye/focus")
    yield
    bench.assign(r1=("a0", "eye"))
    for _ in cycles(bench, 2):
        send_estimates(bench)
    assert (focus[-1].target, focus[-1].pan) == ("r1", pytest.approx(math.pi / 4))


def pans(bench, node):
    commands = bench.collect(Float64, "eye/pan_command")
    yield
    bench.send("eye/focus", msg.Focus(target="r1", pan=0.4), qos.LATCHED)
    assert commands[-1].data == 0.4
    commands.clear()
    bench.send("eye/focus", msg.Focus(target="r1", pan=math.nan), qos.LATCHED)
    list(cycles(bench, 40))
    sweep = np.array([command.data for command in commands])
    assert (sweep.min(), sweep.max()) == (-math.pi, math.pi)
    assert np.abs(np.diff(sweep)).max() == pytest.approx(0.3)  # its pan speed
    bench.send("eye/focus", msg.Focus(pan=math.nan), qos.LATCHED)
    list(cycles(bench, 3))
    assert len(commands) == len(sweep)


def drives(bench, node):
    commands = bench.collect(Twist, "r0/cmd_vel")
    yield
    before = len(commands)
    for _ in cycles(bench, 20):
        send_truth(bench)
    speeds = np.array([(command.linear.x, command.angular.z) for command in commands])
    assert len(speeds) - before == 20
    assert np.isfinite(speeds).all() and speeds[-1].any()


def scores(bench, node):
    yield
    for _ in cycles(bench, 25):  # a target counts from a second after its truth resumes
        send_truth(bench)
        send_estimates(bench, shift=0.25)
    node.finish()
    rows = compare_with_truth(RunLog.load(Path("run.npz"), node.scenario))["r1"][-10:]
    assert rows[-1, 0] == pytest.approx(bench.time)
    assert rows[:, 1] - rows[:, 7] == pytest.approx([0.25] * 10, abs=1e-3)


def draws(bench, node):
    pictures = bench.collect(MarkerArray, topics.MARKERS)
    yield
    for _ in cycles(bench, 2):
        send_estimates(bench)
    pictures.clear()
    bench.wait(lambda: pictures)
    places = [m.pose.position for m in pictures[-1].markers if m.ns == "targets" and m.action == m.ADD]
    assert {(place.x, place.y) for place in places} == {pose[:2] for pose in POSES.values()}


# A job subscribes to the node's output and yields. After the scrambled messages it tries sound ones.
JOBS = [
    ("allocator", {}, allocates),
    ("estimator", {"target": "r0"}, localizes),
    ("estimator", {"target": "walker", "filter": "particle"}, localizes),
    ("range_sensor", {"sensor": "a0"}, measures),
    ("bearing_sensor", {"sensor": "eye"}, measures),
    ("range_adapter", {"sensor": "eye"}, passes_ranges_on),
    ("camera_adapter", {"sensor": "eye"}, turns_pixels_into_bearings),
    ("marker_detector", {"sensor": "cam"}, detects),
    ("pointer", {}, points),
    ("pan_head", {"sensor": "eye"}, pans),
    ("driver", {}, drives),
    ("evaluator", {"log": "run.npz"}, scores),
    ("visualizer", {}, draws),
]


@pytest.mark.parametrize(("executable", "parameters", "job"), JOBS)
def test_a_node_does_its_job_after_scrambled_messages(bench, monkeypatch, executable, parameters, job):
    monkeypatch.chdir(bench.site.parent)
    bench.site.write_text(MARKED_SITE if job is detects else SITE)
    if job is detects:  # the detector subscribes to the images once it sees their type
        pytest.importorskip("cv2", reason="pip install opencv-python-headless")
        bench.publish("/cam/image_raw", Image(), qos.LATCHED)
    rng, node = random.Random(1), bench.start(executable, **parameters)
    inputs = [(s.topic_name, s.msg_type) for s in node.subscriptions if s.topic_name != topics.CLOCK]
    bench.tick(5)
    with contextmanager(job)(bench, node):
        for _ in cycles(bench, 60):
            for topic, kind in inputs:
                message = scramble(kind(), rng, bench.time)
                if hasattr(message, "target") and rng.random() < 0.7:
                    message.target = topic.split("/")[1]
                bench.publish(topic, message, qos.LATCHED)
        assert node.drop_counts().total() > 0
        bench.tick(bench.time + 1)  # past the stamps that were a little ahead
    node.finish()
    assert node.diagnose()[0].name == node.get_fully_qualified_name()
