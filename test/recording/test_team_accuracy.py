"""Accuracy and honesty of teams. When a change improves a figure, lower it here."""

from dataclasses import replace

from foa_ros.recording import read_recording, replay_recording
from foa_ros.report.scores import score
from foa_ros.scenario import load_scenario
from foa_ros.simulation import simulate


def replayed(recording, algorithm):
    site = recording.scenario.with_settings("allocation", algorithm=algorithm)
    return score(replay_recording(replace(recording, scenario=site)))


def test_robots_that_range_to_each_other_keep_their_places(copy_start, tmp_path):
    copy_start("tiers", 20, tmp_path)
    recording = read_recording(tmp_path)
    for algorithm in ("auto", "all"):
        result = replayed(recording, algorithm)
        assert result.rmse < 0.08
        assert result.nees < 4


def test_without_starts_the_covariance_says_that_one_anchor_fixes_no_frame(copy_start, tmp_path):
    copy_start("tiers", 10, tmp_path)
    recording = read_recording(tmp_path)
    targets = tuple(replace(target, position=None, yaw=None) for target in recording.scenario.targets)
    recording = replace(recording, scenario=replace(recording.scenario, targets=targets))
    for algorithm in ("auto", "all"):
        assert replayed(recording, algorithm).nees < 4


def test_robots_that_see_each_other_gain_from_every_reading(copy_start, tmp_path):
    copy_start("mrclam_6", 40, tmp_path)
    recording = read_recording(tmp_path)
    assert replayed(recording, "all").rmse < min(0.11, 1.05 * replayed(recording, "auto").rmse)


def test_the_simulated_team_is_honest():
    result = score(simulate(load_scenario("team"), 150))
    assert 1 < result.nees < 4
    assert result.lost_tracks == 0
