"""Accuracy on the real recordings. When a change improves a figure, lower it here."""

import math

import pytest

from foa_ros.recording import read_recording, replay_recording
from foa_ros.report.scores import score

MARGIN = 1.1

# recording, seconds from its start, RMSE in m with the recording's own scenario
FIGURES = [
    ("cuhksz_fast", 60, 0.0740),
    ("starloc_s1", math.inf, 0.1436),
    ("woods", 200, 0.0267),
    ("mrclam_6", 120, 0.1186),
]


@pytest.mark.parametrize(("name", "seconds", "rmse"), FIGURES, ids=[row[0] for row in FIGURES])
def test_a_recording_is_tracked_as_well_as_before(copy_start, tmp_path, name, seconds, rmse):
    copy_start(name, seconds, tmp_path)
    result = score(replay_recording(read_recording(tmp_path)))
    assert result.rmse < MARGIN * rmse
    assert result.lost_tracks == 0
