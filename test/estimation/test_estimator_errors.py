"""What real sensors and wheels do, and what the estimator makes of it."""

import math
from dataclasses import replace

import numpy as np
import pytest
from estimator_rig import CORNERS, ROBOT, TAG, Rig, anchors, lengthen, rms

from foa_ros.core.estimate import Status
from foa_ros.core.geometry import Pose
from foa_ros.scenario import Sensor
from foa_ros.scenario.model import Landmark


@pytest.mark.parametrize(("scale", "offset"), [(1.0, 0.3), (1.07, 0.0), (0.97, 0.25)])
def test_ranges_that_all_read_long_or_by_a_factor_are_calibrated(scale, offset):
    rig = Rig()
    rig.spoil = lambda reading: replace(reading, range=scale * reading.range + offset)
    rig.run(30)
    rig.heard = ["s0", "s1"]  # uncalibrated, these two would put it 0.25 m off or more
    errors, nees = rig.run(8)
    assert rms(errors) < 0.1
    assert nees.mean() < 5


def test_the_offset_of_one_sensor_is_learned():
    rig = Rig()
    rig.spoil, rig.speeds = lengthen(0.15, {"s0"}), (1.6, 0.4)
    rig.pose = Pose(5, 1, 0)
    rig.estimator.reset(0.0, rig.pose)
    first, last = rig.run(5)[0], rig.run(45)[0][-100:]
    assert rms(last) < min(rms(first), 0.07)


def test_errors_that_last_for_a_second_are_not_averaged_away():
    means = []
    for seed in range(4):
        rig = Rig(seed=seed)
        drift = dict.fromkeys(rig.heard, 0.0)

        def wander(reading, rig=rig, drift=drift):
            drift[reading.observer] = 0.9 * drift[reading.observer] + rig.rng.normal(0, 0.1 * 0.19**0.5)
            return replace(reading, range=reading.range + drift[reading.observer])

        rig.noise, rig.spoil = 0.3, wander
        means.append(rig.run(20)[1].mean())
    assert 1 < np.mean(means) < 3.5  # taken as white, they give over 10


@pytest.mark.parametrize("target", [ROBOT, TAG])
def test_heavy_tails_cost_little(target):
    clean, rig, rng = Rig(target), Rig(target), np.random.default_rng(0)
    rig.spoil = lambda r: replace(r, range=r.range + rng.exponential(2) * (rng.random() < 0.1))
    errors, nees = rig.run(20)
    assert rms(errors) < 1.5 * rms(clean.run(20)[0])
    assert nees.mean() < 4
    assert rig.estimator.dropped["outlier"] > 30


@pytest.mark.parametrize("noise", [0.3, 3.0])
def test_a_wrongly_stated_sigma_is_corrected(noise):
    rig = Rig()
    rig.noise = noise
    assert rig.run(30)[1, 100:].mean() < 4
    assert rig.estimate.links[0].noise_variance ** 0.5 == pytest.approx(0.1 * noise, rel=0.25)


def test_ranges_are_along_the_slant():
    rig = Rig(replace(TAG, position=None, mount=(0, 0, 1.0)), anchors([(5, 3), *CORNERS[:3]], height=4.0))
    rig.noise = 0.1
    assert rig.run(4)[0, 5:].max() < 0.06


def test_bearings_and_headings_wrap():
    away = tuple(
        replace(camera, yaw=math.atan2(camera.position[1] - 5, camera.position[0] - 5))
        for camera in anchors(kind="bearing")
    )
    rig, bearings = Rig(sensors=away), []
    rig.spoil = lambda reading: bearings.append(reading.bearing) or reading
    assert rig.run(20)[0].max() < 0.2
    assert min(bearings) < -3.13 and max(bearings) > 3.13 and rig.pose.yaw < 0
    assert rig.yaw_error < 0.1
    assert not rig.estimator.dropped


@pytest.mark.parametrize(("wheel", "turn", "drift"), [(1.15, 1.0, 0.0), (0.9, 1.25, 0.0), (1.0, 1.0, 0.03)])
def test_odometry_is_calibrated_and_then_bridges_a_blackout(wheel, turn, drift):
    runs = []
    for seed in range(4):  # slip alone, from the true pose with true wheels, leaves 0.08 to 0.31 m by seed
        rig = Rig(seed=seed)
        rig.wheels = lambda motion: replace(motion, v=wheel * motion.v, omega=turn * motion.omega + drift)
        rig.run(40)
        rig.heard = []
        runs.append(rig.run(8))  # 4 m, after which raw odometry is 0.5 m off or more
    errors, nees = np.mean(runs, axis=0)
    assert errors.max() < 0.25
    assert nees.max() < 6


def test_a_robot_that_follows_its_commands_late_keeps_its_bearings():
    camera = Sensor("eye", "range_bearing", carrier="t")
    marks = tuple(Landmark(f"l{k}", (x, y, 0.0)) for k, (x, y) in enumerate(CORNERS))
    rig = Rig(sensors=(camera,), landmarks=marks)
    rig.noise, rig.speeds, yaw_errors = 0.3, (0.2, 0.0), []
    for cycle in range(400):
        command = (0.0, 0.6, 0.0, -0.3)[cycle // 15 % 4]
        rig.speeds = 0.2, command + (rig.speeds[1] - command) * math.exp(-0.1 / 0.3)
        rig.wheels = lambda motion, command=command: replace(motion, v=0.2, omega=command)
        if cycle == 300:
            rig.heard = []  # from here on only the learned lag can tell where it points
        rig.run(0.1)
        yaw_errors.append(rig.yaw_error)
    assert max(yaw_errors[300:]) < 0.05  # taken as they come, the commands are 0.15 rad ahead


def test_wheels_that_count_half_of_each_turn_are_found_out():
    rig = Rig()
    rig.wheels = lambda motion: replace(motion, omega=motion.omega / 2)
    for omega in (0.0, 0.9, 0.0, 0.9, -0.9, 0.9, 0.0, 0.9, -0.9, 0.9):
        rig.speeds = 0.5, omega
        errors, _ = rig.run(3)
    assert errors.max() < 0.15
    assert rig.yaw_error < 0.15


@pytest.mark.parametrize("position", [ROBOT.position, None])
def test_the_estimate_is_of_the_body_and_not_of_the_tag(position):
    rig = Rig(replace(ROBOT, position=position, yaw=None, mount=(0.6, -0.3, 0.0)))
    assert rms(rig.run(15)[0, 80:]) < 0.08
    assert rig.yaw_error < 0.1


@pytest.mark.parametrize("depth", [False, True])
def test_a_camera_on_the_robot_finds_it_among_landmarks_whether_it_reads_range_or_depth(depth):
    camera = Sensor("cam", "range_bearing", (0.2, 0.1, 0.0), yaw=0.5, carrier="t")
    ring = [(5 + 6 * math.cos(k), 5 + 6 * math.sin(k), 0.0) for k in np.arange(12) * math.tau / 12]
    marks = tuple(Landmark(f"l{k}", place) for k, place in enumerate(ring))
    rig = Rig(replace(ROBOT, position=None, yaw=None), (camera,), landmarks=marks)
    rig.spoil = lambda r: (
        replace(r, range=r.range * math.cos(depth * r.bearing)) if abs(r.bearing) < 0.6 else None
    )
    assert rms(rig.run(20)[0, 50:]) < 0.08
    assert rig.yaw_error < 0.03
    assert rig.estimate.status == Status.TRACKING
