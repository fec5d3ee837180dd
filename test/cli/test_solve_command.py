"""`foa solve`, from a scenario file to its output."""

import csv
import json
from pathlib import Path

import pytest
from pytest import approx
from solver_oracle import ALGORITHMS, Oracle

from foa_ros.allocation import Problem
from foa_ros.cli.main import main
from foa_ros.scenario import load_scenario

SQUARE = """
sensors:
  - {id: a, kind: range, position: [0, 0]}
  - {id: b, kind: range, position: [10, 0]}
  - {id: c, kind: range, position: [10, 10]}
  - {id: d, kind: range, position: [0, 10]}
"""
SOUTH = SQUARE + "targets: [{id: t, position: [5, 4.5]}]\n"


@pytest.fixture
def foa(capsys, tmp_path):
    """Solve a shipped scenario or the text of one. Return the output, or the message if it is to fail."""

    def run(scenario, *words, status=0):
        if "\n" in scenario:
            (tmp_path / "site.yaml").write_text(scenario)
            scenario = tmp_path / "site.yaml"
        try:
            assert main(["solve", *map(str, (scenario, *words))]) == status
        except SystemExit as stop:
            assert stop.code == status
        out, err = capsys.readouterr()
        assert not (out if status else err)
        return err if status else json.loads(out, parse_constant=pytest.fail) if "--json" in words else out

    return run


def pairs(result):
    return {row["target"]: "".join(sorted(row["sensors"])) for row in result["assignments"]}


@pytest.mark.parametrize("algorithm", ["auto", *ALGORITHMS])
def test_every_algorithm_gives_the_json_keys(foa, algorithm):
    name = "circle" if algorithm == "circle" else "line"
    result, site = foa(name, "--algorithm", algorithm, "--json"), load_scenario(name)
    assert list(result) == ["algorithm", "assignments", "unassigned", "total", "lower_bound", "seconds"]
    assert result["algorithm"] == algorithm.replace("auto", "search") and result["unassigned"] == []
    rows = result["assignments"]
    assert [list(row) for row in rows] == [["target", "sensors", "cost"]] * len(site.targets)
    assert sorted(s for row in rows for s in row["sensors"]) == sorted(s.id for s in site.sensors)
    assert 0 < result["lower_bound"] <= result["total"] == approx(sum(row["cost"] for row in rows))
    assert result["seconds"] > 0


@pytest.mark.parametrize("cost", ["stereo", "gdop", "triangulation"])
def test_totals_and_bounds_agree_with_brute_force(foa, cost):
    site = load_scenario("line")
    optimum = Oracle(
        Problem([s.position[:2] for s in site.sensors], [t.position for t in site.targets], cost)
    ).optimum
    assert foa("line", "--algorithm", "exact", "--cost", cost, "--json")["total"] == approx(optimum)
    for words in (("--algorithm", "greedy"), ("--algorithm", "line"), ("--objective", "max")):
        result = foa("line", "--cost", cost, *words, "--json")
        assert 0.95 * optimum < result["lower_bound"] <= optimum * (1 + 1e-6) <= result["total"] * (1 + 2e-6)


@pytest.mark.parametrize("cost", ["gdop", "covariance", "particles"])
def test_walls_and_limits_rule_pairs_out(foa, cost):
    def solved(text):
        return pairs(foa(text, "--cost", cost, "--json"))

    assert solved(SOUTH + "walls: [{from: [0, 2], to: [10, 2]}]") == {"t": "cd"}
    assert solved(SOUTH.replace("kind: range", "kind: range, max_range: 7")) == {"t": "ab"}
    assert solved(SOUTH.replace("kind: range", "kind: range, min_range: 7")) == {"t": "cd"}
    assert solved(SOUTH.replace("kind: range", "kind: range, yaw: 0, fov: 2")) == {"t": "ad"}
    assert solved(SOUTH.replace("kind: range", "kind: range, max_range: 3")) == {}


def test_a_bearing_and_a_range_are_best_in_line(foa):
    site = SOUTH.replace("a, kind: range", "a, kind: bearing").replace("4.5", "5")
    site += "walls: [{from: [0, 8], to: [2, 10]}, {from: [8, 0], to: [10, 2]}]"
    assert foa(site, "--cost", "gdop", "--json")["assignments"] == [
        {"target": "t", "sensors": ["a", "c"], "cost": approx(1)}
    ]


def test_a_sensor_never_serves_its_carrier(foa):
    site = """
    sensors: [{id: a, kind: range, position: [0, 0]}, {id: b, kind: range, carrier: r, position: [0, 1]}]
    targets: [{id: r, odometry: true, position: [1, 0], priority: 9}, {id: t, position: [5, -4]}]
    """
    assert pairs(foa(site, "--cost", "gdop", "--json")) == {"t": "ab"}


def test_who_waits_is_listed(foa):
    site = SQUARE + "targets: [{id: t, position: [5, 4]}, {id: u, position: [90, 5], priority: 2}, {id: v},"
    site += " {id: w, position: [5, 80], priority: 3}]"
    assert foa(site, "--json")["unassigned"] == ["t", "v"]
    assert foa(site, "--cost", "gdop", "--threshold", 2, "--json")["unassigned"] == ["u", "v", "w"]
    text = foa(site)
    assert "unassigned: t, v (no position)" in text and "weighted by priority" in text
    assert "algorithm: search (chosen by auto)" in text and "cost: covariance (chosen by auto)" in text


def test_sensors_serve_up_to_their_capacity(foa):
    def uses(text, *words):
        result = foa(text, *words, "--json")
        assert 0 < result["lower_bound"] <= result["total"]
        return ["".join(pairs(result).values()).count(sensor) for sensor in "abcd"]

    site = SQUARE + "targets: [{id: t, row: {from: [1, 3], to: [9, 4], count: 7}}]\n"
    assert uses(site) == [1, 1, 1, 1]
    assert uses(site.replace("id: a,", "id: a, capacity: 3,")) == [3, 1, 1, 1]
    assert uses(site + "allocation: {capacity: 2}") == [2, 2, 2, 2]
    assert uses(site + "allocation: {capacity: 2}", "--capacity", 3, "--algorithm", "exact") == [3, 3, 3, 3]
    assert uses(site.replace("id: a,", "id: a, pan_speed: 1,"), "--capacity", 3) == [1, 3, 3, 3]
    assert uses(site, "--capacity", 3, "--algorithm", "greedy") == [1, 1, 1, 1]


def test_a_budget_can_be_lifted(foa):
    assert foa(SOUTH + "allocation: {budget: 60}", "--budget", "inf", "--json")["unassigned"] == []


def test_greedy_on_a_row_of_cameras_is_the_papers(foa):
    site = """
    sensors: [{id: c, kind: bearing, row: {from: [0, 0], to: [9, 0], count: 4}}]
    targets: [{id: near, position: [1, 2]}, {id: far, position: [1, 4]}]
    """
    rows = foa(site, "--algorithm", "greedy", "--json")["assignments"]
    assert [row["cost"] for row in rows] == approx([2**2 / 3, 4**2 / 9])
    assert "cost: triangulation" in foa(site.replace("bearing", "range"), "--algorithm", "greedy")


def test_no_targets(foa):
    result = foa(SQUARE, "--json")
    assert (result["assignments"], result["unassigned"], result["total"]) == ([], [], 0)


def test_a_large_site_prints_its_worst_and_bounds_on_request(foa):
    site = """
    sensors: [{id: c, kind: bearing, row: {from: [0, 0], to: [200, 0], count: 204}}]
    targets: [{id: t, row: {from: [0, 5], to: [200, 50], count: 102}}]
    """
    words = "--algorithm", "line", "--cost", "gdop"
    text = foa(site, *words)
    assert "the worst 50 of 102" in text and "ask with --bound" in text and "guarantee: none" in text
    result = foa(site, *words, "--bound", "--time-limit", 0.05, "--json")
    assert 0 <= result["lower_bound"] <= result["total"]


def test_out_writes_the_pairs_and_a_picture(foa, tmp_path):
    result = foa("line", "--out", tmp_path / "out", "--json")
    rows = csv.DictReader((tmp_path / "out/assignments.csv").read_text().splitlines())
    assert {r["target"]: "".join(sorted([r["sensor_a"], r["sensor_b"]])) for r in rows} == pairs(result)
    assert (tmp_path / "out/assignment.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("scenario", "words", "message"),
    [
        ("circle", ("--algorithm", "line"), "use search"),
        ("line", ("--algorithm", "circle"), "use search"),
        ("line", ("--algorithm", "all"), "chooses no pairs"),
        ("line", ("--algorithm", "serach"), "did you mean 'search'"),
        *(("line", ("--algorithm", name), "foa simulate") for name in ("schedule", "turns", "nearest")),
        ("line", ("--budget", "60"), "lift it with the value inf"),
        (SOUTH + "allocation: {budget: 60}", (), "site.yaml: a budget"),
        ("line", ("--capacity", "0"), "--capacity"),
        ("line", ("--threshold", "-1"), "--threshold"),
        ("line", ("--depth", "9"), "--depth"),
        ("missing.yaml", (), "missing.yaml"),
        (SQUARE + "targets: [{id: t}]", (), "site.yaml: no target has a position"),
        (SQUARE + "targets: [{id: t, position: [.nan, 0]}]", (), "position"),
    ],
)
def test_bad_input_exits_2_with_the_cure(foa, scenario, words, message):
    assert message in foa(scenario, *words, status=2)


def test_the_example_of_the_manual_runs(capsys):
    page = (Path(__file__).parents[2] / "docs/how-to/python.md").read_text()
    exec(page.split("## Solve one assignment")[1].split("```python")[1].split("```")[0], {})
    assert "the least total error possible" in capsys.readouterr().out
