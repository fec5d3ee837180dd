"""Each mistake is named, and nothing else is; and the calibrated site then tracks well."""

import os
import re
from dataclasses import replace

import numpy as np
import pytest
from faulty_room import write_room

from foa_ros.calibration import calibrate
from foa_ros.recording import Recording, read_recording, replay_recording
from foa_ros.report import score
from foa_ros.scenario import load_scenario, parse_scenario
from foa_ros.scenario._rewrite import rewritten
from foa_ros.simulation import SensorModel, World
from foa_ros.simulation.driving import Driver

SEED = int(os.environ.get("FOA_SEED", 0))
FEET = 1 / 0.3048
CAMERAS = {"cameras": True}
# The mistake; the causes to name; and who must be named, where that is not everyone.
CONSTANT = [
    ({"unit": FEET}, "units", None),
    ({"unit": 100, **CAMERAS}, "units", None),
    ({"range_scale": FEET}, "units", None),
    ({"turn_scale": 57.3}, "units", "robot"),
    ({"speed_scale": 1000}, "units", "robot"),
    ({"swapped": (0, 1), "anchors": 4}, "swapped_ids", "a0 a1"),
    ({"swapped": (2, 4), "anchors": 8}, "swapped_ids", "a2 a4"),
    ({"swapped": (1, 3), **CAMERAS}, "swapped_ids", "c1 c3"),
    ({"moved": {1: (0.3, 0.5)}}, "sensor_pose", "a1"),  # along the line of sight it is like an offset
    ({"moved": {2: (-4, 1)}, "anchors": 4}, "sensor_pose", "a2"),
    ({"moved": {3: (0, 0, 1.2)}}, "sensor_pose", "a3"),
    ({"moved": {0: (1, 0)}, **CAMERAS}, "sensor_pose", "c0"),
    ({"turned": {2: 0.1}, **CAMERAS}, "sensor_pose", "c2"),
    ({"turned": {1: 1.6}, **CAMERAS}, "sensor_pose", "c1"),
    ({"clockwise": (2,), **CAMERAS}, "bearing_sign", "c2"),
    ({"clockwise": (0, 1, 2, 3), **CAMERAS}, "bearing_sign", None),
    ({"range_scale": 1.1, "anchors": 4}, "range_scale", None),
    ({"range_scale": 2}, "range_scale", None),
    ({"range_offset": {2: 0.6}}, "range_offset", "a2"),
    ({"range_offset": {1: 3.0}}, "range_offset", "a1"),
    ({"range_offset": dict.fromkeys(range(5), -0.4)}, "range_offset", None),
    ({"speed_scale": 0.5, "turn_scale": 0.5}, "odometry_scale", "robot"),
    ({"turn_scale": 1.25}, "odometry_scale", "robot"),
    ({"turn_scale": -1}, "odometry_sign", "robot"),
    ({"turn_scale": -1, **CAMERAS}, "odometry_sign", "robot"),
    ({"lever_arm": (0.25, -0.2)}, "mount", "robot"),
    ({"tag_height": 1.5}, "mount", "robot"),
    ({"delay": 1.0, **CAMERAS}, "delay", None),
    ({"delay": 2.5}, "delay", None),
    ({"delay": 0.3, "lever_arm": (0.3, 0), "swapped": (0, 4)}, "delay mount swapped_ids", None),
]
CHANGING = [
    ({"bias_step": -0.8}, "range_offset", None),
    ({"body_blocks": 0.9}, "obstruction", None),
]
SHARED = {
    "cameras_clockwise": "bearing_sign",
    "site_in_mm": "units",
    "omega_degrees": "units",
    "late_ranges": "delay",
}


def causes(calibration):
    return {finding.cause for finding in calibration.findings}


def rmse_with(calibration, folder):
    """Replay with the scenario as it is written out."""
    site = parse_scenario(rewritten((folder / "scenario.yaml").read_text(), calibration.scenario))
    recording = read_recording(folder, site)
    return score(replay_recording(recording)).rmse


@pytest.mark.parametrize(("fault", "expected", "subjects"), CONSTANT + CHANGING, ids=str)
def test_a_mistake_is_named(tmp_path, fault, expected, subjects):
    found = calibrate(read_recording(write_room(tmp_path, SEED, **fault), calibrating=True))
    assert causes(found) == set(expected.split()), found.findings
    named = {name for finding in found.findings for name in finding.subjects}
    assert subjects is None or named == set(subjects.split())
    if (fault, expected, subjects) in CONSTANT:
        true = np.loadtxt(tmp_path / "truth.csv", delimiter=",", skiprows=1, usecols=(0, 2, 3))
        start, path = read_recording(tmp_path, calibrating=True).origin, found.paths["robot"]
        errors = [np.interp(start + path[:, 0], true[:, 0], true[:, k]) - path[:, k] for k in (1, 2)]
        assert np.median(np.hypot(*errors)) < 0.05


@pytest.mark.parametrize("name", SHARED)
def test_the_shared_faults_are_named_and_cured(recordings, name):
    folder = recordings / "faults" / name
    found = calibrate(read_recording(folder, calibrating=True))
    assert causes(found) == set(SHARED[name].split())
    assert rmse_with(found, folder) <= 0.08


@pytest.mark.parametrize("seed", range(5))
def test_a_sound_site_has_no_findings_and_is_left_where_it_was(tmp_path, seed):
    options = {"cameras": seed % 4 == 0, "anchors": 4 + seed % 3, "varying_speed": seed % 2}
    recording = read_recording(write_room(tmp_path, 5 * SEED + seed, **options))
    found = calibrate(recording)
    assert found.findings == []
    assert [s.position for s in found.scenario.sensors] == [s.position for s in recording.scenario.sensors]


def test_a_sound_team_that_hardly_turns_has_no_findings():
    site = load_scenario("team")
    world, driver, readings, motions = World(site), Driver(site), [], []
    sensors = [SensorModel(site, sensor.id) for sensor in site.sensors]
    for _ in range(200):
        for robot, speeds in driver.commands(world.time, world.poses).items():
            world.command(robot, *speeds)
        motions += world.step(0.1)
        for k, sensor in enumerate(sensors):
            readings.append(sensor.measure(world.time, site.targets[(k + 2) % 5].id, world.poses))
    assert calibrate(Recording(site, list(filter(None, readings)), motions)).findings == []


def test_stamps_too_early_for_a_scenario_are_named_with_their_whole_size(tmp_path):
    found = calibrate(read_recording(write_room(tmp_path, SEED, delay=-1.5, **CAMERAS)))
    (finding,) = found.findings
    assert float(re.search(r"(\S+) s early.*no 'delay' can", finding.message)[1]) == pytest.approx(
        1.5, abs=0.05
    )
    assert {sensor.delay for sensor in found.scenario.sensors} == {-1}


def test_a_calibrated_site_has_no_findings(tmp_path):
    folder = write_room(tmp_path, SEED, delay=1.4, range_scale=1.1, turn_scale=-1)
    site = calibrate(read_recording(folder)).scenario
    assert calibrate(read_recording(folder, site)).findings == []


def test_noise_that_no_mistake_explains_is_said_so(tmp_path):
    recording = read_recording(write_room(tmp_path, SEED))
    noise = np.random.default_rng(SEED).normal(0, 0.5, len(recording.readings))
    readings = [
        replace(r, range=r.range + n * (r.observer == "a3"))
        for r, n in zip(recording.readings, noise, strict=True)
    ]
    findings = calibrate(replace(recording, readings=readings)).findings
    assert ("unexplained", ("a3",)) in [(finding.cause, finding.subjects) for finding in findings]
