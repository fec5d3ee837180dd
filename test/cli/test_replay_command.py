import csv
from collections import defaultdict

import numpy as np
import pytest
from PIL import Image


def read(path):
    with path.open(encoding="utf-8") as file:
        return list(csv.DictReader(file))


def edit(path, change):
    rows = read(path)
    with path.open("w", encoding="utf-8") as file:
        writer = csv.DictWriter(file, list(rows[0]))
        writer.writeheader()
        writer.writerows(filter(None, map(change, rows)))


def track(rows, target):
    return np.array(
        [[row["time"], row["x"], row["y"]] for row in rows if row["target"] == target], dtype=float
    )


def test_the_files_bear_out_the_figures_on_the_recordings_own_clock(foa, recording, tmp_path):
    start, out = 1_700_000_000, tmp_path / "new" / "out"
    for path in recording.glob("*.csv"):
        edit(path, lambda row: row | {"time": start + float(row["time"])})
    result = foa("replay", recording, "--json", "--out", out, "--animate")
    assert result["rmse"] < 0.3
    assert (result["lost_tracks"], result["dropped"]) == (0, {})
    estimates = read(out / "estimates.csv")
    assert list(estimates[0]) == ["time", "target", "x", "y", "var_x", "cov_xy", "var_y"]
    squares = []
    for target in ("robot", "visitor"):
        ours, truth = track(estimates, target), track(read(recording / "truth.csv"), target)
        np.testing.assert_allclose(ours[:, 0] - start, np.arange(51) / 10, atol=1e-6)
        squares += [
            sum((ours[20:, k] - np.interp(ours[20:, 0], truth[:, 0], truth[:, k])) ** 2 for k in (1, 2))
        ]
        estimated, true = (np.loadtxt(out / f"{target}_{kind}.tum") for kind in ("estimate", "truth"))
        misses = estimated[np.isin(estimated[:, 0], true[:, 0]), 1:4] - true[:, 1:4]
        assert np.sqrt((misses**2).sum() / len(true)) == pytest.approx(
            result["targets"][target]["rmse"], abs=1e-5
        )
    assert np.sqrt(np.mean(squares)) == pytest.approx(result["rmse"], abs=1e-5)
    with Image.open(out / "tracks.png") as picture, Image.open(out / "pairs.gif") as animation:
        assert picture.width > 600
        assert animation.n_frames > 5


@pytest.mark.usefixtures("tables_only")
def test_only_the_listed_pairs_are_fused(foa, recording, tmp_path):
    foa("replay", recording, "--out", tmp_path / "clean")
    busy = defaultdict(dict)
    for row in read(tmp_path / "clean" / "assignments.csv"):
        for sensor in (row["sensor_a"], row["sensor_b"]):
            assert sensor not in busy[float(row["time"])]
            busy[float(row["time"])][sensor] = row["target"]
    assert len(busy) >= 50

    def spoil(row):
        in_force = busy[round(float(row["time"]) - 0.1, 1)]
        if row["subject"] == "post" or in_force.get(row["observer"]) == row["subject"]:
            return row
        return row | {key: float(row[key]) + 0.2 for key in ("range", "bearing") if row[key]}

    edit(recording / "measurements.csv", spoil)
    (recording / "truth.csv").unlink()
    result = foa("replay", recording, "--json", "--out", tmp_path / "spoilt")
    assert read(tmp_path / "spoilt" / "estimates.csv") == read(tmp_path / "clean" / "estimates.csv")
    assert [result[key] for key in ("rmse", "p95", "nees", "lost_tracks")] == [None] * 4


@pytest.mark.usefixtures("tables_only")
def test_estimates_do_not_depend_on_what_comes_later(foa, recording, tmp_path):
    foa("replay", recording, "--out", tmp_path / "whole")
    for path in recording.glob("*.csv"):
        edit(path, lambda row: row if float(row["time"]) <= 3 else None)
    foa("replay", recording, "--out", tmp_path / "cut")
    assert read(tmp_path / "cut" / "estimates.csv") == read(tmp_path / "whole" / "estimates.csv")[:62]


def test_the_table_and_what_was_dropped_are_shown(foa, recording):
    with (recording / "measurements.csv").open("a") as file:
        file.write("1,a0,ghost,1,\n")
    (recording / "odometry.csv").unlink()
    text = foa("replay", recording, "--algorithm", "all", "--no-teammates")
    assert "RMSE" in text
    assert "unknown subject: dropped 1" in text
    assert "'robot' has no odometry" in text


def test_targets_that_never_came_do_not_flood_the_warnings(foa, recording):
    site = recording / "scenario.yaml"
    site.write_text(
        site.read_text("utf-8").replace("targets:", "targets:\n  - {id: guest, count: 9}"), "utf-8"
    )
    text = foa("replay", recording, "--algorithm", "all")
    assert (text.count("no reading concerns"), text.count("4 more of the targets")) == (5, 1)


def test_bad_input_is_one_message(foa, recording, tmp_path):
    assert "No such file" in foa("replay", tmp_path / "absent", status=2)
    assert "no measurements.csv" in foa("replay", tmp_path, status=2)
    assert "is a file" in foa("replay", recording, "--out", recording / "truth.csv", status=2)
    assert "add --out" in foa("replay", recording, "--animate", status=2)
    assert "circle" in foa("replay", recording, "--algorithm", "circle", status=2)


def test_a_long_recording_shows_progress_at_once_and_a_short_one_none(foa, recording, monkeypatch):
    (recording / "truth.csv").write_text("no header")  # it ends the run early
    assert "reading:" not in foa("replay", recording, status=2)
    monkeypatch.setattr("foa_ros.cli._loading._LONG", 1000)
    assert "reading:   0%" in foa("replay", recording, status=2)
