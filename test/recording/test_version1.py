"""Files in format version 1 must open whole in every later release."""

import math
from dataclasses import astuple
from pathlib import Path

import numpy as np
import pytest

from foa_ros.core.records import Motion, Reading
from foa_ros.recording.folder import read_recording
from foa_ros.scenario import Area, Landmark, Sensor, Target, Wall, load_scenario


def test_scenario(folder):
    site = load_scenario(folder)
    assert list(site.sensor_by_id) == ["a0", "a1", "7", "entrée", "c0", "cam"]
    assert site.sensors[0] == Sensor(
        "a0", "range", (0, 0, 2.1), sigma_range=0.05, min_range=0.1, max_range=30
    )
    assert site.sensors[2].sigma_range == 0.05
    assert site.sensors[4] == Sensor(
        "c0", "bearing", (4, -1.5, 0), 1.57, sigma_bearing=0.017, fov=3, pan_speed=20
    )
    assert site.sensors[5] == Sensor(
        "cam", "range_bearing", sigma_range=0.15, sigma_bearing=0.015, carrier="robot"
    )
    assert site.sensors[5].max_range == math.inf
    assert site.targets == (Target("robot", True, (2, 2), 0, (0.2, 0, 0.3), 2), Target("visitor"))
    assert site.landmarks == (Landmark("post", (6, -0.5, 0)),)
    assert site.walls == (Wall((2, 7), (6, 7), 0.5, 2),)
    assert (site.area, site.rate, site.simulation.seed) == (Area((0, 0), (8, 6)), 10, 3)


def test_recording(folder):
    recording = read_recording(folder)
    assert (len(recording.readings), len(recording.motions), recording.dropped) == (312, 26, ())
    assert recording.readings[0] == Reading(0, "a0", "robot", 3.492, None)
    assert Reading(0, "c0", "visitor", None, -0.3527) in recording.readings
    assert Reading(0, "cam", "post", 4.31, -0.5869) in recording.readings
    assert recording.motions[1] == Motion(0.2, "robot", 0.499, 0.198)
    assert recording.truth["visitor"].shape == (26, 3)
    assert recording.truth["visitor"][-1].tolist() == [5, 5, 4.5]


def test_bag(folder):
    """The bag holds the folder's records, as rclpy serialized version 1 of the messages."""
    pytest.importorskip("rosbags")
    expected = read_recording(folder)
    bag = read_recording(Path(__file__).parents[1] / "files" / "version1_bag", expected.scenario)

    def values(recording):
        rows = map(astuple, recording.readings)
        return {(*row[:3], k, row[k]) for row in rows for k in (3, 4) if row[k] is not None}

    assert (values(bag), bag.origin, bag.dropped) == (values(expected), 1_700_000_000, ())
    speeds = [[(motion.time, motion.v, motion.omega) for motion in own.motions] for own in (bag, expected)]
    np.testing.assert_allclose(*speeds, atol=1e-4)
    np.testing.assert_array_equal(bag.truth["visitor"], expected.truth["visitor"])
