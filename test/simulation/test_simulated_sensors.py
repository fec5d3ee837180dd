import math

import numpy as np
import pytest

from foa_ros.core.geometry import Pose
from foa_ros.scenario import load_scenario, parse_scenario
from foa_ros.scenario.sight import in_sight
from foa_ros.simulation.sensing import SensorModel

SITE = parse_scenario("""
sensors:
  - {id: radio, kind: range, position: [0, 0, 12.5], sigma: 1e-6, max_range: 6}
  - {id: noisy, kind: range_bearing, position: [0, 0, 0.5], sigma: [0.1, 0.02]}
  - {id: pan, kind: bearing, position: [0, 0], sigma: 1e-6, pan_speed: 1, fov: 6}
  - {id: eye, kind: range_bearing, carrier: r, position: [1, 0], yaw: 0.5, sigma: [1e-6, 1e-6]}
targets: [{id: r, odometry: true, mount: [1, 0, 0.5]}, {id: w, mount: [0, 0, 0.5]}]
landmarks: [{id: post, position: [0, 4]}]
""")
POSES = {"r": Pose(3, 3, math.pi / 2), "w": Pose(5, 0)}


def test_a_range_is_the_slant_to_the_tag():
    radio = SensorModel(SITE, "radio")
    reading = radio.measure(1.0, "r", POSES)
    assert (reading.range, reading.bearing) == (pytest.approx(13, abs=1e-4), None)
    assert radio.measure(1.0, "w", {"w": Pose(6.1, 0)}) is None
    assert radio.measure(1.0, "ghost", POSES) is None and radio.measure(1.0, "r", {}) is None


def test_a_carried_sensor_reads_from_its_mount_and_never_its_carrier():
    eye = SensorModel(SITE, "eye")
    reading = eye.measure(0.0, "post", POSES)
    assert (reading.range, reading.bearing) == pytest.approx((3, math.pi / 2 - 0.5), abs=1e-4)
    assert eye.measure(0.0, "r", POSES) is None and eye.measure(0.0, "post", {}) is None


def test_a_camera_is_blind_while_it_pans_and_cannot_cross_its_stop():
    camera = SensorModel(SITE, "pan")

    def cycles_to(angle, start):
        poses = {"w": Pose(math.cos(angle), math.sin(angle))}
        return next(i + 1 for i in range(99) if camera.measure(start + i / 10, "w", poses))

    assert cycles_to(2.45, start=0) == 25
    assert cycles_to(-2.5, start=60) == 50


def test_noise_has_its_size_and_does_not_depend_on_earlier_questions():
    site = SITE.with_settings("simulation", bias=0)
    busy, idle = SensorModel(site, "noisy"), SensorModel(site, "noisy")
    readings = [busy.measure(i / 10, subject, POSES) for i in range(2000) for subject in "rw"][1::2]
    assert idle.measure(123.4, "w", POSES) == readings[1234]
    errors = np.array([(reading.range - 5, reading.bearing) for reading in readings]) / (0.1, 0.02)
    assert errors.mean(axis=0) == pytest.approx([0, 0], abs=0.08)
    assert errors.std(axis=0) == pytest.approx([1, 1], abs=0.05)


def test_bias_lasts_and_outliers_come_at_their_rate():
    def errors(cycles, **settings):
        model = SensorModel(SITE.with_settings("simulation", **settings), "noisy")
        return np.array([model.measure(i / 10, "w", POSES).range - 5 for i in range(cycles)])

    biases = np.array([errors(3, seed=seed, bias=2) - errors(3, seed=seed, bias=0) for seed in range(100)])
    assert np.ptp(biases, axis=1).max() < 1e-9 and biases.std() == pytest.approx(0.2, rel=0.2)
    assert np.mean(np.abs(errors(3000, bias=0, outliers=0.1)) > 0.5) == pytest.approx(0.08, abs=0.02)


def test_sensors_see_what_the_allocator_expects():
    site, rng = load_scenario("warehouse"), np.random.default_rng(0)
    points = rng.uniform((-1, -1), (21, 15), (100, 2))
    expected = in_sight(site.sensors, np.array([s.pose() for s in site.sensors]), points, site.wall_faces)
    for sensor, column in zip(site.sensors, expected.T, strict=True):
        model = SensorModel(site, sensor.id)
        for i, (point, seen) in enumerate(zip(points.tolist(), column, strict=True)):
            readings = [
                model.measure(2 * i + j / 10, "worker0", {"worker0": Pose(*point)}) for j in range(12)
            ]
            assert (readings[-1] is not None) == seen
