"""Mistakes in the site or the data are told without truth, and sound data are left alone."""

from dataclasses import replace

import pytest
from faulty_room import write_room

from foa_ros.estimation import make_estimator
from foa_ros.recording.folder import read_recording
from foa_ros.recording.replay import Feed, replay
from foa_ros.report.scores import score


def replayed(folder, **options):
    return replay(read_recording(write_room(folder, seed=1, **options)))


@pytest.mark.parametrize("cameras", [False, True])
def test_sound_data_give_no_warning(tmp_path, cameras):
    assert replayed(tmp_path, seconds=30, cameras=cameras).warnings == []


@pytest.mark.parametrize(
    ("fault", "words"),
    [
        ({"range_offset": {2: 1.0}, "seconds": 15}, "a2 reads"),
        ({"cameras": True, "clockwise": (1,), "seconds": 20}, "by c1"),
        ({"turn_scale": -1, "seconds": 25}, "-1 times the turn rate"),
        ({"turn_scale": 57.3}, "57 times the turn rate"),  # with the track lost now and then
        ({"speed_scale": 2, "seconds": 25}, "times the speed"),
        ({"lever_arm": (0.4, 0), "seconds": 30}, "m ahead of"),
        ({"delay": 0.5, "seconds": 40}, "m behind"),
    ],
)
def test_a_mistake_is_named(tmp_path, fault, words):
    warnings = replayed(tmp_path, **fault).warnings
    assert any(words in warning and "'robot'" in warning for warning in warnings), warnings
    assert all("foa calibrate" in warning for warning in warnings)


def test_the_covariance_grows_to_cover_a_wrong_mount(tmp_path):
    log = replayed(tmp_path, lever_arm=(0.4, 0), seconds=30)
    *_, var_x, _, var_y = log.estimates()["robot"][-1]
    assert 0.5 < (var_x + var_y) / score(log).rmse ** 2 < 4


def test_late_stamps_that_no_single_shift_explains_are_told(recordings):
    assert any(
        "stamped" in text for text in replay(read_recording(recordings / "faults/late_ranges")).warnings
    )


def test_the_covariance_grows_to_cover_a_site_in_feet(tmp_path):
    log = replayed(tmp_path, unit=3.281, seconds=15)
    *_, var_x, _, var_y = log.estimates()["robot"][-1]
    assert 0.5 < (var_x + var_y) / score(log).rmse ** 2 < 4


def test_a_trouble_clears_when_it_ends(tmp_path):
    recording = read_recording(write_room(tmp_path, seed=1, seconds=25))
    readings = [
        replace(reading, range=reading.range + 0.8 * (reading.observer == "a2" and reading.time < 12))
        for reading in recording.readings
    ]
    estimator, kinds = make_estimator(recording.scenario, "robot"), {}
    for time in Feed(recording).cycles():
        for reading in readings:
            if reading.time == time:
                estimator.add_reading(reading)
        for motion in recording.motions:
            if motion.time == time:
                estimator.add_motion(motion)
        estimator.estimate(time)
        kinds[time] = [trouble.kind for trouble in estimator.troubles()]
    assert (kinds[11.0], kinds[25.0]) == (["bias"], [])
