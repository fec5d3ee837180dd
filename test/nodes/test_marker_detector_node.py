"""The marker detector on real rclpy, with drawn images."""

import array
import math
import re
from pathlib import Path

import cv2
import numpy as np
import pytest
from diagnostic_msgs.msg import DiagnosticArray
from drawn_camera import DrawnCamera
from driver_messages import header as stamped
from driver_messages import write_bag
from geometry_msgs.msg import PointStamped
from sensor_msgs.msg import CameraInfo, CompressedImage, Image, JointState

from foa_ros import msg
from foa_ros.core import topics
from foa_ros.core.errors import InputError
from foa_ros.nodes.support import convert, qos
from foa_ros.recording import read_recording
from foa_ros.scenario import load_scenario
from foa_ros.team.log import RunLog

SITE = """
sensors:
  - {id: c0, kind: bearing, position: [0, 0, 2.5], pitch: 0.7, pan_speed: 2}
  - {id: c1, kind: bearing, position: [5, 0, 2.5], yaw: 3}
targets: [{id: r0, address: 3, mount: [0, 0, 0.3]}, {id: r1, address: 4, mount: [0, 0, 0.3]}]
markers: {dictionary: aruco_4x4_50, size: 0.25}
"""
POSES = {"r0": (2.5, 0.5, 0.3), "r1": (2.8, -0.3, 2.0)}


class Rig:
    """A detector, and a camera that shows it both robots."""

    def __init__(self, bench, topic="c0/image_raw", kind=Image, profile=qos.RELIABLE):
        bench.site.write_text(SITE)
        self.bench, self.camera = bench, DrawnCamera(load_scenario(bench.site), "c0", (480, 270), 400)
        self.node = bench.start("marker_detector", sensor="c0")
        self.pixels = {name: bench.collect(PointStamped, f"c0/{name}/pixel") for name in POSES}
        self.images = bench.probe.create_publisher(kind, topic, profile)
        bench.wait(self.images.get_subscription_count)
        bench.tick(5)

    def message(self):
        header, image = convert.header(self.bench.time - 0.03, "c0_optical"), self.camera.draw(POSES)
        self.bench.send("c0/camera_info", CameraInfo(header=header, **self.camera.info()))
        self.bench.send(
            "c0/joint_states", JointState(header=header, name=["pan"], position=[self.camera.pan])
        )
        if self.images.msg_type is CompressedImage:
            return CompressedImage(
                header=header, data=array.array("B", cv2.imencode(".jpg", image)[1].tobytes())
            )
        data = array.array("B", image.tobytes())
        return Image(header=header, width=480, height=270, step=480, encoding="mono8", data=data)

    def show(self):
        """Send the next image, and return the targets whose pixels come of it."""
        self.bench.tick(self.bench.time + 0.2)
        self.images.publish(message := self.message())
        self.bench.settle()
        return {name for name, got in self.pixels.items() if got and got[-1].header == message.header}


@pytest.mark.parametrize(
    "port",
    [("c0/image_raw", Image, qos.STREAM), ("c0/image_raw/compressed", CompressedImage, qos.RELIABLE)],
    ids=["raw, best effort", "compressed, reliable"],
)
def test_images_of_a_turning_head_become_bearings(bench, port):
    rig = Rig(bench, *port)
    bench.start("camera_adapter", sensor="c0")
    bearings = bench.collect(msg.Bearing, "r0/bearing")
    bench.assign(r0=("c0", "c1"))
    for rig.camera.pan in (0.0, 0.15, 0.3, 0.45):
        assert rig.show() == {"r0"}
    assert [b.bearing for b in bearings] == pytest.approx([math.atan2(0.5, 2.5)] * 4, abs=math.radians(0.1))
    counts = {entry.key: entry.value for entry in rig.node.diagnose()[0].values}
    assert counts == {"dropped": "0", "images": "4", "searches": "1", "detections": "4"}


def test_it_reports_what_the_plan_asks_for(bench):
    rig = Rig(bench)
    assert rig.show() == {"r0", "r1"}
    bench.assign(r1=("c0", "c1"))
    assert rig.show() == {"r1"}
    assert rig.node.health()[1] == "sees r1"
    bench.assign()
    assert rig.show() == set()
    bench.assign("all")
    assert rig.show() == {"r0", "r1"}
    bench.grant(("c0", "r0"), ("c1", "r1"))
    assert rig.show() == {"r0"}
    bench.tick(bench.time + 1)  # the grant lapses
    assert rig.show() == set()


def test_only_the_newest_image_waits_and_a_new_run_starts_afresh(bench):
    rig, messages = Rig(bench), []
    for _ in range(3):
        bench.tick(bench.time + 0.1)
        messages.append(rig.message())
    for message in messages:
        rig.images.publish(message)
    bench.settle()
    assert [pixel.header for pixel in rig.pixels["r0"]] == [messages[-1].header]
    bench.tick(1)
    assert rig.show() == {"r0", "r1"}


def test_a_lens_of_another_resolution_gives_no_pixels(bench):
    rig = Rig(bench)
    message = rig.message()
    bench.send("c0/camera_info", CameraInfo(**{**rig.camera.info(), "width": 640, "height": 480}))
    rig.images.publish(message)
    bench.settle()
    assert (rig.pixels["r0"], rig.node.dropped["unusable image"]) == ([], 1)
    assert rig.node.health()[1] == "no usable image on /c0/image_raw"


def test_the_view_marks_the_assigned_target_and_the_evaluator_counts(bench, tmp_path):
    rig = Rig(bench)
    evaluator = bench.start("evaluator", log=str(tmp_path / "run.npz"))
    bench.assign(r1=("c0", "c1"))
    rig.show()
    views = bench.collect(Image, "c0/view")
    rig.show()
    (view,) = views
    pixels = np.reshape(view.data, (view.height, view.width, 3))[-270:]
    orange = np.argwhere(np.all(pixels == (0xFF, 0x7F, 0x0E), axis=2))[:, ::-1]
    assert np.abs(orange - rig.camera.corners("r1", POSES["r1"])[4]).max() < 100
    assert not np.all(pixels == (0x1F, 0x77, 0xB4), axis=2).any()
    bench.send(topics.DIAGNOSTICS, DiagnosticArray(status=rig.node.diagnose()))
    evaluator.finish()
    assert RunLog.load(tmp_path / "run.npz", evaluator.scenario).counts == {"images": 2, "detections": 2}


def test_it_refuses_a_target_without_a_marker(bench):
    bench.site.write_text(SITE.replace("address: 4, ", ""))
    with pytest.raises(InputError, match="'r1' has no marker"):
        bench.start("marker_detector", sensor="c0")


def test_beside_a_running_allocator_it_waits_a_second_for_the_plan(bench):
    bench.probe.create_publisher(msg.AssignmentArray, topics.ASSIGNMENTS, qos.LATCHED)
    rig = Rig(bench)
    assert rig.show() == set()
    bench.tick(bench.time + 1)
    assert rig.show() == {"r0", "r1"}


@pytest.mark.parametrize("radios", [False, True])
def test_the_unsurveyed_cameras_of_the_manual_record_a_bag_for_calibration(bench, tmp_path, radios):
    pytest.importorskip("rosbags", reason="pip install rosbags")
    page = (Path(__file__).parents[2] / "docs/how-to/webcams.md").read_text()
    text = re.search(r"```yaml\n(.*?)```", page, re.S)[1]
    if radios:
        text = text.replace("sensors:", "sensors:\n  - {id: a, kind: range}") + "drivers: [{preset: range}]"
    bench.site.write_text(text)
    site = bench.start("marker_detector", sensor="c0").scenario
    pixels, images = (
        bench.collect(PointStamped, "c0/robot1/pixel"),
        bench.probe.create_publisher(Image, "c0/image_raw", 1),
    )
    bench.wait(images.get_subscription_count)
    bench.tick(5)
    camera = DrawnCamera(site, "c0", (480, 270))
    data = array.array("B", camera.draw({"robot1": (3, 0.4, 0)}).tobytes())
    images.publish(Image(header=convert.header(5), width=480, height=270, encoding="mono8", data=data))
    bench.settle()
    point = {"x": pixels[0].point.x, "y": pixels[0].point.y}
    records = [
        ("/c0/camera_info", 5, "sensor_msgs/CameraInfo", camera.info()),
        ("/c0/robot1/pixel", 5.1, "geometry_msgs/PointStamped", {"header": stamped(5), "point": point}),
        ("/odom", 5.2, "nav_msgs/Odometry", {"header": stamped(5)}),
    ]
    (reading,) = read_recording(write_bag(tmp_path / "drive", records), site, calibrating=True).readings
    assert (reading.observer, reading.bearing) == ("c0", pytest.approx(math.atan2(0.4, 3), abs=1e-3))
