"""Cameras that render, and markers. The last tests need Gazebo Classic."""

import math
import shutil
from contextlib import closing
from dataclasses import replace
from xml.etree import ElementTree

import numpy as np
import pytest

from foa_ros.bringup.gazebo import find_route, prepare
from foa_ros.bringup.graph import plan_nodes
from foa_ros.core.errors import InputError, SetupError
from foa_ros.drivers.camera import bearing_of
from foa_ros.gazebo import classic, harmonic
from foa_ros.scenario import load_scenario, parse_scenario

SITE = """
markers: {dictionary: aruco_4x4_50, size: 0.3}
sensors:
  - {id: fixed, kind: bearing, position: [0, 0, 2.5], yaw: 0.2, pitch: 0.7, roll: 0.1, fov: 1.2}
  - {id: head, kind: bearing, position: [3, -3, 2.5], yaw: 2, pitch: 0.6, fov: 2, pan_speed: 0.2}
targets:
  - {id: seen, address: 7, odometry: true, position: [3, 0], yaw: 1, mount: [0.05, 0, 0.3]}
  - {id: hidden, address: 8, odometry: true, position: [3, 1.8], mount: [0, 0, 0.3]}
walls: [{from: [2.3, 1.2], to: [4, 1.2], height: 2.5}, {from: [2.3, 1.2], to: [2.3, 2.5], height: 2.5}]
simulation: {image_width: 640, image_height: 480}
"""


@pytest.fixture(autouse=True)
def cv2():
    return pytest.importorskip("cv2", reason="pip install opencv-python-headless")


def markers_in(cv2, image):
    """Return OpenCV's own corners by marker."""
    codes = cv2.aruco.getPredefinedDictionary(cv2.aruco.DICT_4X4_50)
    if hasattr(cv2.aruco, "ArucoDetector"):
        corners, ids, _ = cv2.aruco.ArucoDetector(codes).detectMarkers(image)
    else:
        corners, ids, _ = cv2.aruco.detectMarkers(image, codes)
    return {} if ids is None else {int(k): found[0] for k, found in zip(ids.ravel(), corners, strict=True)}


def test_seen_from_above_a_robots_plates_are_its_marker_at_true_size(cv2):
    world = ElementTree.fromstring(harmonic.world_sdf(parse_scenario(SITE)))
    image = np.full((500, 500), 255, np.uint8)  # a millimetre each; the robot faces up
    for visual in world.iterfind(".//model[@name='target_seen']//visual"):
        if visual.get("name").startswith("ink"):
            x, y = (1000 * float(word) for word in visual.findtext("pose").split()[:2])
            long, wide = (500 * float(word) for word in visual.findtext(".//size").split()[:2])
            rows, columns = 300 - x, 250 - y
            image[round(rows - long) : round(rows + long), round(columns - wide) : round(columns + wide)] = 0
    ((marker, corners),) = markers_in(cv2, image).items()
    assert marker == 7
    assert corners == pytest.approx(np.array([(100, 100), (400, 100), (400, 400), (100, 400)]), abs=1.5)


def test_no_node_makes_a_bearing_from_a_true_pose():
    site = load_scenario("cameras")
    executables = [node.executable for node in plan_nodes(site, "gazebo")]
    assert "bearing_sensor" not in executables
    assert [executables.count(name) for name in ("marker_detector", "camera_adapter", "pan_head")] == [
        4,
        4,
        2,
    ]
    assert "marker_detector" not in [node.executable for node in plan_nodes(site, "sim")]


@pytest.mark.parametrize("route", [classic, harmonic])
@pytest.mark.parametrize(
    ("change", "message"), [({"fov": math.tau}, "at most 2.4 rad"), ({"carrier": "seen"}, "from its carrier")]
)
def test_a_camera_that_cannot_be_rendered_is_refused(route, change, message):
    site = parse_scenario(SITE)
    with pytest.raises(InputError, match=message):
        route.world_sdf(replace(site, sensors=(replace(site.sensors[0], **change),)))


def test_a_classic_without_a_renderer_says_what_to_install(tmp_path, monkeypatch):
    if shutil.which("gzserver"):
        pytest.skip("an installed Gazebo Classic goes before the folder")
    (tmp_path / ".complete").touch()
    monkeypatch.setenv("FOA_GAZEBO_ROOT", str(tmp_path))
    with pytest.raises(SetupError, match="apt install xvfb"):
        prepare(parse_scenario(SITE), tmp_path, route="classic")


def test_classics_images_show_markers_at_their_bearings_while_a_head_turns(cv2):
    try:
        find_route("classic")
    except SetupError as error:
        pytest.skip(str(error))
    site, past, misses = parse_scenario(SITE), {}, {"fixed": [], "head": []}
    with closing(classic.ClassicWorld(site)) as world:
        while len(misses["head"]) < 10:
            assert world.time < 60
            if misses["head"]:  # the renderer has started
                world.cameras.command("head", -0.8)
                world.command("seen", 0.1, 0.5)
            world.step(0.1)
            past[round(world.time, 1)] = world.poses["seen"], world.cameras.pans["head"]
            for sensor, time, pixels in world.cameras.frames():
                found = markers_in(cv2, np.frombuffer(pixels, np.uint8).reshape(480, 640))
                assert found.keys() == {7}
                (pose, pan), (u, v) = past[round(time, 1)], found[7].mean(axis=0)
                focal = 320 / math.tan(0.5 if sensor.pans else 0.6)
                ray = np.array([u - 319.5, v - 239.5, focal])
                x, y = np.subtract(site.targets[0].tag(pose), sensor.position[:2])
                seen = bearing_of(ray, pan * sensor.pans, sensor.pitch, sensor.roll)
                misses[sensor.id].append(seen + sensor.yaw - math.atan2(y, x))
    assert np.degrees(np.abs(misses["fixed"] + misses["head"])).max() < 0.3
    pans = [pan for _, pan in past.values()]
    assert np.diff(pans).min() == pytest.approx(-0.02, rel=0.02)  # the speed limit
