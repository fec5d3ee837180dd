import math
from types import SimpleNamespace

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from foa_ros.core.errors import InputError
from foa_ros.drivers.camera import AngleHistory, Lens, bearing_of

K = np.array([[520.0, 0, 315], [0, 510, 250], [0, 0, 1]])
OPTICAL_IN_BODY = np.array([[0, 0, 1], [-1, 0, 0], [0, -1, 0]])
MODELS = {
    "plumb_bob": [-0.28, 0.07, 0.002, -0.001, 0.01],
    "rational_polynomial": [0.5, -0.2, 0.001, 0.002, 0.02, 0.8, -0.1, 0.03],
    "equidistant": [-0.02, 0.01, -0.004, 0.001],
}


def info(model="plumb_bob", d=(), k=K, binning=0, roi=(0, 0, 0, 0), p=K):
    region = SimpleNamespace(**dict(zip(("x_offset", "y_offset", "width", "height"), roi, strict=True)))
    matrices = {"k": np.ravel(k), "r": np.eye(3).ravel(), "p": np.c_[p, np.zeros(3)].ravel(), "d": list(d)}
    sizes = {"width": 640, "height": 480, "binning_x": binning, "binning_y": binning}
    return SimpleNamespace(distortion_model=model, roi=region, **matrices, **sizes)


def project(ray, model, d):
    """The forward models as OpenCV documents them."""
    point = ray[:2] / ray[2]
    r = np.linalg.norm(point)
    if model == "equidistant":
        theta = math.atan(r)
        return (K @ [*point / r * theta * np.polyval([*d[::-1], 1], theta**2), 1])[:2]
    k1, k2, p1, p2, k3, k4, k5, k6 = [*d, 0, 0, 0][:8]
    bent = point * np.polyval([k3, k2, k1, 1], r**2) / np.polyval([k6, k5, k4, 1], r**2)
    return (K @ [*bent + 2 * point * (point @ [p2, p1]) + r**2 * np.array([p2, p1]), 1])[:2]


@pytest.mark.parametrize("model", MODELS)
def test_the_bearing_of_a_projected_point_is_its_true_one(model):
    rng, lens = np.random.default_rng(0), Lens.from_camera_info(info(model, MODELS[model]))
    for _ in range(100):
        pan, tilt, roll = rng.uniform(-1, 1, 3) * [3, 0.8, 3]
        ray = np.array([*rng.uniform(-0.4, 0.4, 2), 1])
        x, y, _ = Rotation.from_euler("ZYX", [pan, tilt, roll]).apply(OPTICAL_IN_BODY @ ray)
        found = bearing_of(lens.ray(*project(ray, model, MODELS[model])), pan, tilt, roll)
        assert found == pytest.approx(math.atan2(y, x), abs=1e-6)


def test_binning_and_a_region_of_interest_move_the_pixel():
    lens = Lens.from_camera_info(info(binning=2, roi=(100, 50, 400, 300)))
    assert lens.ray(107.5, 100) == pytest.approx([0, 0, 1])
    assert lens.ray(250, 100) is None


def test_a_rectified_pixel_goes_by_the_projection_matrix():
    lens = Lens.from_camera_info(info(d=MODELS["plumb_bob"], p=np.diag([400, 400, 1])), rectified=True)
    assert lens.ray(200, 0) == pytest.approx([0.5, 0, 1])


@pytest.mark.parametrize("bad", [info(k=0 * K), info(k=math.nan * K), info("thin_prism", [0.1])])
def test_an_unusable_calibration_is_refused(bad):
    with pytest.raises(InputError):
        Lens.from_camera_info(bad)


def test_a_joint_angle_is_interpolated_across_the_wrap_and_expires():
    history = AngleHistory()
    history.add(1.0, 3.1)
    history.add(1.2, -3.1)
    assert history.at(1.1) == pytest.approx(math.pi)
    assert (history.at(0.5), history.at(2.5)) == (None, None)
