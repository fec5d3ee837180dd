"""From the bytes of an image to the pixels of markers, on images that OpenCV projects and draws."""

import math
from types import SimpleNamespace

import cv2
import numpy as np
import pytest
from drawn_camera import DrawnCamera

from foa_ros.core.errors import InputError
from foa_ros.core.estimate import Estimate, Status
from foa_ros.core.geometry import Pose
from foa_ros.drivers import Lens
from foa_ros.drivers._images import grey_of
from foa_ros.drivers._marker_finder import centre_of
from foa_ros.drivers._marker_tracker import MarkerTracker
from foa_ros.drivers._mounted_camera import MountedCamera
from foa_ros.scenario import parse_scenario

SITE = """
sensors: [{id: c, kind: bearing, position: [0, 0, 3], yaw: 0.1, pitch: 0.5, roll: 0.2}]
targets:
  - {id: r, address: 7, odometry: true, mount: [0.2, 0, 0.3]}
  - {id: other, address: 8, mount: [0, 0, 0.3]}
markers: {dictionary: aruco_4x4_50, size: 0.2}
"""
BARREL = (-0.3, 0.1, 0.001, -0.002, 0.0)
HERE = Pose(4.5, 0.8, 1.0)


class Rig:
    def __init__(self, site=SITE, size=(480, 320), period=1.0, **lens):
        scenario = parse_scenario(site)
        self.camera, self.time = DrawnCamera(scenario, "c", size, **lens), 0.0
        self.mounted = MountedCamera(self.camera.sensor, pytest.fail)
        self.mounted.hear_info(self.camera.plain_info(), False)
        self.tracker = MarkerTracker(scenario, self.camera.sensor, self.mounted, period)

    def expect(self, pose, sigma=0.05):
        self.tracker.observe(Estimate("r", self.time + 0.1, Status.TRACKING, pose, np.eye(3) * sigma**2))

    def look(self, wanted=("r",), **poses):
        self.time += 0.2
        self.mounted.hear_joints(self.time, SimpleNamespace(name=["pan"], position=[self.camera.pan]))
        return self.tracker.look(self.time, self.camera.draw(poses), wanted)

    def miss(self, look, pose):
        return math.dist(centre_of(look.corners["r"]), self.camera.corners("r", pose)[4])


def raw(encoding, values, padding=0, **fields):
    rows = np.ascontiguousarray(values).view(np.uint8).reshape(len(values), -1)
    rows = np.pad(rows, ((0, 0), (0, padding)), constant_values=255)
    sizes = {"height": len(values), "width": values.shape[1], "step": rows.shape[1], "is_bigendian": 0}
    return SimpleNamespace(**{**sizes, "encoding": encoding, "data": rows.tobytes(), **fields})


@pytest.mark.parametrize("padding", [0, 5])
def test_every_encoding_gives_the_same_grey(padding):
    down, across = np.mgrid[:12, :16]
    rgb = np.dstack([200 + 2 * down, 60 + 2 * across, 10 + down + across]).astype(np.uint8)
    grey = np.rint(rgb @ (0.299, 0.587, 0.114)).astype(np.uint8)
    blank, bright = np.full_like(grey, 128), grey + 128
    images = {
        "mono8": grey,
        "8UC1": grey,
        "rgb8": rgb,
        "bgr8": rgb[..., ::-1],
        "rgba8": np.dstack([rgb, blank]),
        "bgra8": np.dstack([rgb[..., ::-1], blank]),
        "rgb16": rgb.astype("<u2") * 257,
        "yuv422": np.dstack([blank, grey]),
        "yuv422_yuy2": np.dstack([grey, blank]),
    }
    for pattern in ("rggb", "bggr", "gbrg", "grbg"):
        channels = np.reshape(["rgb".index(letter) for letter in pattern], (2, 2))
        images[f"bayer_{pattern}8"] = rgb[down, across, channels[down % 2, across % 2]]
    for encoding, values in images.items():
        assert grey_of(raw(encoding, values, padding)) == pytest.approx(grey, abs=3), encoding
    planes = np.vstack([grey, blank[:6]])
    assert np.array_equal(grey_of(raw("nv12", planes, padding, height=12)), grey)
    twelve_bits = (bright.astype(int) * 16).astype(">u2")
    assert np.array_equal(grey_of(raw("mono16", twelve_bits, padding, is_bigendian=1)), bright)
    assert np.array_equal(grey_of(SimpleNamespace(data=cv2.imencode(".png", grey)[1].tobytes())), grey)


def test_a_broken_image_is_refused_and_any_other_is_looked_at():
    rng, tracker, outcomes = np.random.default_rng(0), Rig().tracker, set()
    encodings = ["mono8", "mono16", "rgb8", "bayer_rggb16", "bayer_grbg8", "yuyv", "nv21", "32FC1", ""]
    sizes = [0, 1, 8, 9, 9, 31, 31, 200, 2**32 - 1]
    messages = [
        SimpleNamespace(
            **{key: int(rng.choice(sizes)) for key in ("width", "height", "step", "is_bigendian")},
            encoding=str(rng.choice(encodings)),
            data=rng.bytes(rng.choice([0, 100, 9000, 9000])),
        )
        for _ in range(1000)
    ]
    for kind in (".jpg", ".png"):
        packed = cv2.imencode(kind, rng.integers(256, size=(16, 16), dtype=np.uint8))[1].tobytes()
        messages += [SimpleNamespace(data=packed[:cut]) for cut in range(0, len(packed), 19)]
    for time, message in enumerate(messages):
        try:
            image = grey_of(message)
        except InputError as error:
            outcomes.add(str(error).rpartition("; ")[2].split()[0])
        else:
            outcomes.add(len(tracker.look(time, image, ["r"]).corners))
    assert outcomes == {0, "send", "check"}


@pytest.mark.parametrize(
    ("model", "distortion"), [("plumb_bob", BARREL), ("equidistant", (0.1, -0.02, 0, 0))]
)
def test_the_pixel_of_a_ray_is_that_of_opencv(model, distortion):
    camera, still = Rig(distortion=distortion).camera, np.zeros(3)
    info = camera.plain_info()
    info.distortion_model = model
    rays = np.random.default_rng(0).uniform((-1, -1, 1.5), (1, 1, 3), (20, 3))
    project = cv2.fisheye.projectPoints if model == "equidistant" else cv2.projectPoints
    expected = project(rays[:, None], still, still, camera.k, np.array(distortion, float))[0][:, 0]
    assert Lens.from_camera_info(info).pixels(rays) == pytest.approx(expected)


@pytest.mark.parametrize("dictionary", ["aruco_4x4_50", "apriltag_36h11"])
@pytest.mark.parametrize("floor", [40, 200])
def test_a_marker_of_30_by_15_pixels_is_found_to_a_part_of_a_pixel(dictionary, floor):
    rig = Rig(SITE.replace("aruco_4x4_50", dictionary), (240, 160), period=0, focal=880)
    rig.camera.background[:] = floor
    assert np.ptp(rig.camera.corners("r", (4.9, 0.5, 0.1)), axis=0).max() < 34
    poses = [Pose(4.9, 0.5, yaw) for yaw in np.arange(0, 6.2, 0.31)]
    misses = [rig.miss(look, pose) for pose in poses if (look := rig.look(r=pose)).corners]
    assert len(misses) >= 19 and np.sqrt(np.mean(np.square(misses))) < 0.3


def test_the_centre_of_a_near_marker_is_not_the_mean_of_its_corners():
    rig, pose = Rig(SITE.replace("size: 0.2", "size: 1.2"), focal=800), Pose(4.6, 0.5, 0.4)
    look = rig.look(r=pose)
    assert (
        rig.miss(look, pose) < 1 < 3 < math.dist(look.corners["r"].mean(axis=0), centre_of(look.corners["r"]))
    )


def test_an_estimate_places_the_window_through_lens_and_head():
    rig = Rig(distortion=BARREL, focal=700, period=60)
    rig.look()
    for rig.camera.pan, pose in ((-0.5, Pose(4, -2.2, 0)), (0.9, Pose(2.9, 3.3, 2)), (0, Pose(3.9, 1, 4))):
        rig.expect(pose._replace(x=pose.x + 0.1))
        look = rig.look(r=pose)
        assert not look.searched and rig.miss(look, pose) < 1
        assert [window.area < 0.2 * 480 * 320 for _, window in look.windows] == [True]


def test_the_last_detection_places_the_window_when_the_estimate_is_wrong_and_the_head_turns():
    rig, searches = Rig(size=(800, 400), distortion=BARREL), []
    for step, rig.camera.pan in enumerate([0, 0.25, -0.1, 0.2] * 2):
        pose = Pose(4.2 + 0.15 * step, 0.8, 0)
        rig.expect(pose._replace(y=-0.8))
        searches.append((look := rig.look(r=pose)).searched)
        assert rig.miss(look, pose) < 1
    assert searches == [True] + [False] * 7


def test_a_hidden_target_is_sought_once_a_period_and_only_wanted_ones_are_reported():
    rig = Rig()
    looks = [rig.look(other=HERE) for _ in range(11)]
    assert [k for k, look in enumerate(looks) if look.searched] == [0, 5, 10]
    assert not any(look.corners for look in looks)
    look = rig.look(["other"], other=HERE)  # the search has noted where it is
    assert (list(look.corners), look.searched) == (["other"], False)
    assert rig.look().searched  # for a target that is newly wanted
    assert not rig.look().searched
    rig.camera.pan = 0.3
    assert rig.look().searched
    assert not rig.look([]).searched
