import csv

import numpy as np
import pytest

SITE = """
sensors: [{id: c, kind: bearing, row: {from: [0, 0], to: [9, 0], count: 4}}]
targets: [{id: t, row: {from: [2, 3], to: [7, 5], count: 2}}]
area: {from: [0, 2], to: [9, 8]}
"""


def read(path):
    with path.open(encoding="utf-8") as file:
        return list(csv.DictReader(file))


@pytest.fixture
def site(tmp_path):
    (tmp_path / "site.yaml").write_text(SITE)
    return tmp_path / "site.yaml"


def test_each_row_is_the_run_that_simulate_gives(foa, site):
    options = ("--steps", 40, "--seed", 5, "--json")
    results = foa("compare", site, "--algorithm", "static,all", *options)["results"]
    assert [row["algorithm"] for row in results] == ["static", "all"]
    for row in results:
        assert row["rmse"] == foa("simulate", site, "--algorithm", row["algorithm"], *options)["rmse"]


def test_by_default_the_algorithms_that_fit_are_compared(foa, site):
    table = foa("compare", site, "--steps", 25).splitlines()
    names = ["static", "greedy", "line", "turns", "nearest", "auto", "all"]
    assert [line.split()[0] for line in table[1:-1]] == names


def test_under_a_budget_only_all_goes_over_it(foa, site):
    results = foa("compare", site, "--steps", 25, "--budget", 12, "--json")["results"]
    budgets = {row["algorithm"]: row["budget"] for row in results}
    assert budgets == {"turns": 12, "nearest": 12, "auto": 12, "all": None}
    assert [row["readings_per_second"] for row in results] == pytest.approx([12, 12, 12, 80], rel=0.1)


def test_the_figure_comes_with_error_against_airtime(foa, site, tmp_path):
    text = foa("compare", site, "--algorithm", "static", "auto", "--steps", 40, "--out", tmp_path)
    assert [row["algorithm"] for row in read(tmp_path / "compare.csv")] == ["static", "auto"]
    rows = read(tmp_path / "airtime.csv")
    assert [(row["algorithm"], float(row["budget"])) for row in rows] == [("auto", b) for b in (2, 4, 8, 16)]
    assert float(rows[0]["rmse"]) > float(rows[-1]["rmse"])
    assert ["16", "8.00", f"{float(rows[-1]['rmse']):.3f}"] in [line.split() for line in text.splitlines()]
    assert (tmp_path / "compare.png").stat().st_size > 10_000


def test_each_row_of_a_recording_is_the_run_that_replay_gives(foa, recording):
    scenario = (recording / "scenario.yaml").rename(recording.parent / "site.yaml")
    options = ("--scenario", scenario, "--json")
    result = foa("compare", recording, "--algorithm", "nearest", "--budgets", 20, 8, *options)
    assert (result["steps"], result["seed"], result["reference"]) == (51, None, "truth")
    assert result["present"] == 2
    for row, budget in zip(result["results"] + result["airtime"], ("inf", 8, 20), strict=True):
        alone = foa("replay", recording, "--algorithm", "nearest", "--budget", budget, *options)
        assert (row["rmse"], row["readings_per_second"]) == (alone["rmse"], alone["readings_per_second"])


@pytest.mark.usefixtures("tables_only")
def test_without_truth_errors_are_distances_from_the_run_of_all(foa, recording, tmp_path):
    (recording / "truth.csv").unlink()
    tracks = []
    for name in ("turns", "all"):
        foa("replay", recording, "--algorithm", name, "--out", tmp_path)
        rows = read(tmp_path / "estimates.csv")
        tracks.append(
            np.array([(row["x"], row["y"]) for row in rows if float(row["time"]) >= 2], dtype=float)
        )
    options = ("--algorithm", "turns", "all", "--budgets", 10, "--out", tmp_path, "--json")
    result = foa("compare", recording, *options)
    turns, everything = result["results"]
    assert turns["rmse"] == pytest.approx(np.sqrt(2 * np.mean((tracks[0] - tracks[1]) ** 2)), abs=1e-5)
    assert (result["reference"], turns["nees"], everything["rmse"]) == ("all", None, None)


def test_options_of_the_simulator_simulate_a_recordings_site(foa, recording):
    options = ("--algorithm", "all", "--steps", 25, "--json")
    assert foa("compare", recording, *options) == foa("compare", recording / "scenario.yaml", *options)


def test_bad_input_is_one_message(foa, site):
    assert "did you mean 'greedy'" in foa("compare", site, "--algorithm", "gredy", status=2)
    assert "circle" in foa("compare", site, "--algorithm", "circle", status=2)
    assert "raise --steps" in foa("compare", site, "--steps", 5, status=2)
    assert "budget" in foa("compare", site, "--algorithm", "static", "--budget", 9, status=2)
    assert "add one of turns" in foa("compare", site, "--algorithm", "static", "--budgets", 9, status=2)
    assert "goes with a recording" in foa("compare", site, "--scenario", site, status=2)
