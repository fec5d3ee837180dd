"""Sensors with nothing but a height are placed, or the drive is said to be too poor for it."""

import os
from dataclasses import replace

import numpy as np
import pytest
from faulty_room import write_room

from foa_ros.calibration import calibrate
from foa_ros.core import InputError, Motion, Reading, wrap
from foa_ros.recording import Recording, read_recording
from foa_ros.scenario import Scenario, Sensor, Target

SEED = int(os.environ.get("FOA_SEED", 0))


def unsurveyed(recording, taped=()):
    sensors = [
        s if k in taped else replace(s, position=(0, 0, s.position[2]), yaw=0, surveyed=False)
        for k, s in enumerate(recording.scenario.sensors)
    ]
    return replace(recording, scenario=replace(recording.scenario, sensors=tuple(sensors), area=None))


def places(site):
    return np.array([complex(*sensor.position[:2]) for sensor in site.sensors])


def drive(seed, kinds, odometry=True, seconds=60, speeds=None):
    """A random site and a wandering drive in it, worked out apart from the package's models."""
    rng, times = np.random.default_rng([SEED, seed]), np.arange(10 * seconds + 1) / 10
    angles = rng.permutation(len(kinds)) * 2 * np.pi / len(kinds) + rng.uniform(-0.4, 0.4, len(kinds))
    posts, yaws = (
        rng.uniform(5, 9, len(kinds)) * np.exp(1j * angles),
        wrap(angles + rng.uniform(2.6, 3.6, len(kinds))),
    )
    path = (
        speeds(times)
        if speeds
        else 3 * np.exp(0.21j * times) * np.cos(0.13 * times + seed) + np.exp(-0.4j * times)
    )
    sensors = [
        Sensor(f"s{k}", kind, (p.real, p.imag, 2.0), yaw)
        for k, (kind, p, yaw) in enumerate(zip(kinds, posts, yaws, strict=True))
    ]
    readings = [
        Reading(t, s.id, "r", np.hypot(abs(at - p), 2) + rng.normal(0, 0.1))
        if s.kind == "range"
        else Reading(t, s.id, "r", None, wrap(np.angle(at - p) - s.yaw + rng.normal(0, 0.017)))
        for t, at in zip(times.tolist(), path, strict=True)
        for s, p in zip(sensors, posts, strict=True)
    ]
    turns = np.diff(np.unwrap(np.angle(np.gradient(path))))
    rows = np.column_stack([10 * np.abs(np.diff(path)), 10 * turns]) + rng.normal(0, 0.01, (len(turns), 2))
    motions = [Motion(t, "r", *row) for t, row in zip(times[1:].tolist(), rows.tolist(), strict=True)]
    return Recording(Scenario(tuple(sensors), (Target("r", odometry),)), readings, motions * odometry)


def in_own_frame(site):
    """The documented rule: the first sensor is the origin, and the second is on the x axis."""
    points = places(site) - places(site)[0]
    return points * np.exp(-1j * np.angle(points[1]))


@pytest.mark.parametrize(
    "kinds",
    [["range"] * 3, ["range"] * 6, ["bearing"] * 2, ["bearing"] * 4, ["range", "bearing"] * 2],
    ids=str,
)
def test_with_odometry_the_site_is_found_the_right_way_round_within_its_stated_error(kinds):
    recording = drive(0, kinds)
    found = calibrate(unsurveyed(recording))
    assert found.findings == []
    errors = np.abs(places(found.scenario) - in_own_frame(recording.scenario))
    stated = np.sqrt([found.covariances[sensor.id].trace() for sensor in found.scenario.sensors])
    assert errors.max() < 0.3
    assert np.all(errors < 3 * stated + 1e-3)


def test_without_odometry_ranges_give_the_site_or_its_mirror_image_and_that_is_said():
    recording = drive(0, ["range"] * 5, odometry=False)
    found = calibrate(unsurveyed(recording))
    true = in_own_frame(recording.scenario)
    assert np.abs(places(found.scenario) - (true if true.imag.sum() > 0 else true.conj())).max() < 0.3
    assert [(f.cause, "mirror image" in f.message) for f in found.findings] == [("unobservable", True)]


@pytest.mark.parametrize(
    ("kinds", "odometry", "taped"),
    [(["range"] * 5, False, (0, 1, 2)), (["range"] * 5, True, (1, 3)), (["bearing"] * 5, False, (0, 2))],
    ids=str,
)
def test_taped_sensors_give_the_frame(kinds, odometry, taped):
    recording = drive(0, kinds, odometry)
    found = calibrate(unsurveyed(recording, taped))
    assert found.findings == []
    assert np.abs(places(found.scenario) - places(recording.scenario)).max() < 0.3


def test_four_cameras_are_found_within_a_decimetre_and_a_degree(tmp_path):
    recording = read_recording(write_room(tmp_path, SEED, cameras=True, speed_scale=1 / 1.02))
    found = calibrate(unsurveyed(recording)).scenario
    assert np.abs(places(found) - places(recording.scenario)).max() < 0.1
    assert [s.yaw for s in found.sensors] == pytest.approx(
        [s.yaw for s in recording.scenario.sensors], abs=0.0175
    )


def test_bearings_alone_have_no_size():
    findings = calibrate(unsurveyed(drive(0, ["bearing"] * 4, odometry=False, seconds=25))).findings
    assert ("unobservable", True) in [(f.cause, "size of the site" in f.message) for f in findings]


@pytest.mark.parametrize("surveyed", [False, True])
@pytest.mark.parametrize(
    "poor",
    [
        {"seconds": 3},
        {"speeds": lambda t: -3 + 0.1 * t + 0j},
        {"speeds": lambda t: 1 + 1e-9 * t + 0j},
        {"speeds": lambda t: 2.5 * np.exp(0.2j * t)},
    ],
    ids=["short", "straight", "parked", "one circle"],
)
def test_a_drive_that_cannot_tell_is_said_so_with_how_to_drive(poor, surveyed):
    recording = drive(0, ["range"] * 5, **{"seconds": 20, **poor})
    found = calibrate(recording if surveyed else unsurveyed(recording))
    assert {finding.cause for finding in found.findings} == {"unobservable"}
    assert any("drive for a minute" in finding.message for finding in found.findings)
    assert not surveyed or found.scenario.sensors == recording.scenario.sensors


def test_a_sensor_that_is_never_heard_cannot_be_placed():
    recording = drive(0, ["range"] * 4, seconds=15)
    recording = replace(recording, readings=[r for r in recording.readings if r.observer != "s2"])
    with pytest.raises(InputError, match="'s2' has no position"):
        calibrate(unsurveyed(recording))
    assert ("unobservable", ("s2",)) in [(f.cause, f.subjects) for f in calibrate(recording).findings]


@pytest.mark.parametrize(
    ("fault", "cause"),
    [({"range_scale": 1000}, "units"), ({"cameras": True, "clockwise": (1,)}, "bearing_sign")],
    ids=str,
)
def test_a_gross_mistake_does_not_spoil_a_survey(tmp_path, fault, cause):
    recording = read_recording(write_room(tmp_path, SEED, seconds=30, **fault), calibrating=True)
    found = calibrate(unsurveyed(recording))
    assert [finding.cause for finding in found.findings] == [cause]
    assert np.abs(places(found.scenario) - places(recording.scenario)).max() < 0.4


def test_millimetres_that_nothing_gives_a_scale_are_refused(tmp_path):
    recording = read_recording(write_room(tmp_path, SEED, range_scale=1000), calibrating=True)
    with pytest.raises(InputError, match="not in metres"):
        calibrate(unsurveyed(replace(recording, motions=[])))


def test_too_few_sensors_and_a_silent_target_are_said_so_and_nothing_is_changed():
    recording = drive(0, ["range"] * 2, seconds=12)
    site = replace(recording.scenario, targets=(*recording.scenario.targets, Target("ghost", True)))
    found = calibrate(replace(recording, scenario=site))
    assert {finding.cause for finding in found.findings} == {"unobservable"}
    assert {("s0", "s1"), ("ghost",)} <= {finding.subjects for finding in found.findings}
    assert (found.scenario.sensors, found.scenario.targets) == (site.sensors, site.targets)
