import math

import pytest
from geometry_msgs.msg import Point, PointStamped
from node_bench import stamps
from sensor_msgs.msg import CameraInfo, JointState, Range
from std_msgs.msg import Float64

from foa_ros import msg
from foa_ros.core.errors import InputError
from foa_ros.nodes.support import convert, qos

SITE = """
sensors:
  - {id: uwb-1, kind: range, position: [0, 0, 2]}
  - {id: cam, kind: bearing, position: [4, 0, 3], yaw: 1.5707963, pan_speed: 2}
  - {id: fixed, kind: bearing, position: [8, 0]}
targets:
  - {id: r0, odometry: true}
  - {id: r1}
"""
INFO = {"width": 640, "height": 480, "k": [500.0, 0.0, 320.0, 0.0, 500.0, 240.0, 0.0, 0.0, 1.0]}


@pytest.fixture
def site(tmp_path):
    path = tmp_path / "site.yaml"
    path.write_text(SITE)
    return path


def pixel(time, u, v=240.0, frame="optical"):
    return PointStamped(header=convert.header(time, frame), point=Point(x=u, y=v))


def test_only_the_assigned_link_is_passed_on_but_all_are_reported_alive(bench):
    bench.start("range_adapter", sensor="uwb-1", distance_scale=0.001)
    own, other = (bench.collect(msg.Range, f"{target}/range") for target in ("r0", "r1"))
    links = bench.collect(msg.LinkArray, "links")
    bench.tick(5.0)
    bench.assign(r0=("uwb-1", "cam"))
    bench.send("uwb_1/r0/range", Range(header=convert.header(4.9), range=2.5), qos.STREAM)
    bench.send("uwb_1/r0/distance", Float64(data=2600.0))
    bench.send("uwb_1/r1/distance", Float64(data=7000.0))
    bench.tick(5.1)
    assert [(m.sensor, m.target, m.range) for m in own] == [("uwb-1", "r0", 2.5), ("uwb-1", "r0", 2.6)]
    assert (stamps(own), own[0].header.frame_id, other) == ([4.9, 5.0], "uwb_1", [])
    assert {link.target for link in links[-1].links} == {"r0", "r1"}
    bench.assign("all")
    bench.send("uwb_1/r1/distance", Float64(data=7000.0))
    assert [m.range for m in other] == [7.0]


def test_what_drivers_send_for_no_echo_is_dropped(bench):
    node = bench.start("range_adapter", sensor="uwb-1")
    ranges = bench.collect(msg.Range, "r0/range")
    bench.tick(5.0)
    bench.assign(r0=("uwb-1", "cam"))
    for value in (0.0, -1.0, math.inf, -math.inf, math.nan):
        bench.send("uwb_1/r0/distance", Float64(data=value))
    bench.send("uwb_1/r0/range", Range(range=31.0, min_range=0.1, max_range=30.0))
    bench.send("uwb_1/r0/range", Range(header=convert.header(1.7e9), range=3.0))
    assert ranges == []
    assert node.dropped.total() == 7
    assert "nothing usable" in node.health()[1]


@pytest.mark.parametrize("topic", ["{sensor}/range", "{sensor}/{target}/a b", "{tag}/{target}"])
def test_an_unusable_topic_is_refused(bench, topic):
    with pytest.raises(InputError, match="topic"):
        bench.start("range_adapter", sensor="uwb-1", range_topic=topic)


def test_a_pixel_takes_the_pan_angle_of_its_own_time(bench):
    node = bench.start("camera_adapter", sensor="cam")
    bearings = bench.collect(msg.Bearing, "r1/bearing")
    bench.tick(5.0)
    bench.assign(r1=("cam", "fixed"))
    bench.send("cam/r1/pixel", pixel(5.0, 320.0))
    bench.send("cam/camera_info", CameraInfo(header=convert.header(0, "optical"), **INFO))
    bench.send("cam/r1/pixel", pixel(5.0, 320.0))
    for time, pan in ((4.8, 0.2), (5.0, 0.6)):
        bench.send("cam/joint_states", JointState(header=convert.header(time), name=["pan"], position=[pan]))
    bench.send("cam/r1/pixel", pixel(4.9, 570.0))
    bench.send("cam/r1/pixel", pixel(4.9, 570.0, frame="another"))
    bench.send("cam/r1/pixel", pixel(4.9, 5000.0))
    assert [m.bearing for m in bearings] == [pytest.approx(0.4 - math.atan(0.5))]  # right is clockwise
    assert list(node.dropped.values()) == [1, 1, 1, 1]


def test_a_fixed_camera_needs_no_joints(bench):
    bench.start("camera_adapter", sensor="fixed")
    bearings = bench.collect(msg.Bearing, "r1/bearing")
    bench.tick(5.0)
    bench.assign(r1=("cam", "fixed"))
    bench.send("fixed/camera_info", CameraInfo(**INFO))
    bench.send("fixed/r1/pixel", pixel(5.0, 220.0))
    assert [m.bearing for m in bearings] == [pytest.approx(math.atan(0.2))]


def test_focus_names_the_target_and_points_at_it(bench):
    bench.start("pointer")
    camera, idle = (bench.collect(msg.Focus, f"{sensor}/focus") for sensor in ("cam", "fixed"))
    bench.tick(5.0)
    bench.assign(r0=("uwb-1", "cam"))
    assert (camera[-1].target, idle[-1].target) == ("r0", "")
    assert math.isnan(camera[-1].pan)
    found = msg.TargetEstimate(header=convert.header(5.0), target="r0", status=2, x=1.0, y=3.0)
    bench.send("r0/estimate", found)
    assert (camera[-1].pan, camera[-1].tilt) == pytest.approx((math.pi / 4, math.atan(3 / math.hypot(3, 3))))
