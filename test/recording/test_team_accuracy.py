"""Accuracy and honesty of teams. When a change improves a figure, lower it here."""

from dataclasses import replace

from foa_ros.recording import read_recording, replay_recording
from foa_ros.report.scores import score
from foa_ros.scenario import load_scenario
from foa_ros.simulation import simulate


def replayed(recording, algorithm):
    site = recording.scenario.with_settings("allocation", algorithm=algorithm)
    return score(replay_recording(replace(recording, scenario=site)))


def test_robots_that_range_to_each_other_do_as_well_as_a_joint_filter(recordings):
    result = replayed(read_recording(recordings / "tiers"), "all")
    assert result.rmse < 0.042
    assert 0.8 < result.nees < 4  # the stated starts are exact, but count as good to 0.1 m


def test_without_starts_the_covariance_says_that_one_anchor_fixes_no_frame(copy_start, tmp_path):
    copy_start("tiers", 10, tmp_path)
    recording = read_recording(tmp_path)
    targets = tuple(replace(target, position=None, yaw=None) for target in recording.scenario.targets)
    recording = replace(recording, scenario=replace(recording.scenario, targets=targets))
    for algorithm in ("auto", "all"):
        assert replayed(recording, algorithm).nees < 4


def test_robots_that_see_each_other_and_lag_their_commands_keep_their_places(copy_start, tmp_path):
    copy_start("mrclam_6", 180, tmp_path)
    result = replayed(read_recording(tmp_path), "all")
    assert result.rmse < 0.1
    assert 1 < result.nees < 4


def test_the_simulated_team_is_honest():
    result = score(simulate(load_scenario("team"), 150))
    assert 1 < result.nees < 4
    assert result.lost_tracks == 0
