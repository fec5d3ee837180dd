"""Accuracy on the real recordings. When a change improves a figure, lower it here."""

import math
from dataclasses import replace

import pytest
from faulty_room import write_room

from foa_ros.recording import read_recording, replay_recording
from foa_ros.report.scores import score

MARGIN = 1.1

# recording, seconds from its start, RMSE in m with the recording's own scenario
FIGURES = [
    ("cuhksz_fast", 60, 0.0740),
    ("starloc_s1", math.inf, 0.1436),
    ("woods", 200, 0.0267),
    ("mrclam_6", 120, 0.1112),
]
PLAIN_EKF = {"hanyang_los1": 0.77, "hanyang_nlos3": 0.40}  # RMSE in m, from the true start


def replayed(folder, **allocation):
    recording = read_recording(folder)
    site = recording.scenario.with_settings("allocation", **allocation)
    return score(replay_recording(replace(recording, scenario=site)))


@pytest.mark.parametrize(("name", "seconds", "rmse"), FIGURES, ids=[row[0] for row in FIGURES])
def test_a_recording_is_tracked_as_well_as_before(copy_start, tmp_path, name, seconds, rmse):
    copy_start(name, seconds, tmp_path)
    result = replayed(tmp_path)
    assert result.rmse < MARGIN * rmse
    assert result.lost_tracks == 0


@pytest.mark.parametrize("name", PLAIN_EKF)
def test_far_outside_the_anchors_no_plain_ekf_does_better_and_more_readings_do_no_harm(recordings, name):
    pairs, every = replayed(recordings / name), replayed(recordings / name, algorithm="all")
    assert every.rmse < 1.05 * min(PLAIN_EKF[name], pairs.rmse)
    assert pairs.rmse < 1.25 * PLAIN_EKF[name]
    assert 1 < pairs.nees < 5 and 1 < every.nees < 5


def test_few_long_ranges_and_no_start_come_near_a_plain_ekf_with_the_true_one(recordings):
    result = replayed(recordings / "plaza_1", algorithm="all")
    assert result.rmse < 1.1 * 0.29
    assert 1 < result.nees < 5


def test_sparse_readings_bring_back_a_track_that_has_slipped_behind_a_wall_of_anchors(recordings):
    recording = read_recording(recordings / "starloc_s1")
    readings = [reading for reading in recording.readings if reading.time >= 0.37]
    site = recording.scenario.with_settings("allocation", budget=6)
    assert score(replay_recording(replace(recording, scenario=site, readings=readings))).rmse < 1


def test_people_who_come_and_go_are_placed_at_once(copy_start, tmp_path):
    copy_start("wildtrack_a", 30, tmp_path)
    assert replayed(tmp_path, algorithm="all").rmse < 0.12


@pytest.mark.parametrize(
    "fault",
    [
        "body_blocks",
        "bias_step_all",
        "range_spikes",
        {"body_blocks": 0.9, "seed": 4},  # other anchors are blocked before all were sound
        {"bias_step": 0.8, "seed": 2},  # the new ranges fit another place
        {"spikes": 30, "seed": 1, "seconds": 30},
        {"body_blocks": 0.9, "seed": 1, "seconds": 30},
        {"bias_step": 0.8, "seed": 1, "seconds": 30},
    ],
    ids=str,
)
def test_ranges_that_are_off_for_seconds_do_little_harm(request, tmp_path, fault):
    if isinstance(fault, str):
        result = replayed(request.getfixturevalue("recordings") / "faults" / fault)
    else:
        result = replayed(write_room(tmp_path, **fault))
    assert result.rmse < 0.15 and result.nees < 6
