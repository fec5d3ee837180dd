import itertools

import numpy as np
import pytest

from foa_ros.scenario import parse_scenario
from foa_ros.scenario.coverage import expected_errors

CORNERS = "sensors:\n- {id: a, kind: range, grid: {from: [0, 0], to: [10, 10], count: [2, 2]}}\n"
TARGET = "targets: [{id: t}]\n"


@pytest.fixture
def site(tmp_path):
    def write(text):
        (tmp_path / "site.yaml").write_text(text)
        return tmp_path / "site.yaml"

    return write


def test_a_sound_site_has_no_warning(foa):
    result = foa("check", "circle", "--json")
    assert (result["sensors"], result["warnings"], result["blind_fraction"]) == (16, [], 0)
    assert result["error"]["best"] == pytest.approx(0.1 * np.sqrt(2), rel=1e-3)  # two ranges at a right angle


def test_cameras_at_the_ends_are_no_mistake(foa, site):
    text = "sensors: [{id: c, kind: bearing, ends: {from: [0, 0], to: [9, 0], count: 4}}]\n" + TARGET
    assert foa("check", site(text + "area: {from: [0, 1], to: [9, 9]}"), "--json")["warnings"] == []


def test_the_floor_behind_a_wall_is_blind(foa, site, tmp_path):
    text = CORNERS + TARGET + "area: {from: [0, 0], to: [20, 10]}\nwalls: [{from: [15, -1], to: [15, 11]}]"
    assert "25% of the floor" in foa("check", site(text), "--out", tmp_path)
    x, _, error = np.loadtxt(tmp_path / "coverage.csv", delimiter=",", skiprows=1).T
    assert np.array_equal(np.isinf(error), x > 15)
    assert (tmp_path / "coverage.png").stat().st_size > 10_000


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        (CORNERS, "no targets"),
        ("sensors: [{id: c, kind: range, carrier: t}]\ntargets: [{id: t, odometry: true}]", "blind all over"),
        (CORNERS + "targets: [{id: t, count: 3}]", "too few sensors"),
        (CORNERS + "- {id: c, kind: bearing, position: [5, 0], sigma: 1}\n" + TARGET, "in radians"),
        (CORNERS + "- {id: b, kind: range, position: [0, 0]}\n" + TARGET, "b: at the same place"),
        (CORNERS + "- {id: c, kind: bearing, position: [10, 5], fov: 1}\n" + TARGET, "c: sees none"),
        (CORNERS + "targets: [{id: t, position: [9, 9]}]\narea: {radius: 3}", "t: starts outside"),
        (CORNERS + TARGET + "algorithm: local_packing", "threshold"),
        (CORNERS + "targets: [{id: t, count: 7}]\nallocation: {capacity: 3}", "4 serve 6 of the 7"),
        (CORNERS + "targets: [{id: t, count: 3}]\nallocation: {budget: 2}", "give 6 or more"),
        (CORNERS + "targets: [{id: t, count: 2}]\nallocation: {capacity: 2, algorithm: greedy}", "whatever"),
        (CORNERS + TARGET + "allocation: {budget: 50}", "40 grants a second at most"),
        (CORNERS + TARGET + "allocation: {budget: 9, cost: gdop}", "cost: only for pairs"),
        (CORNERS.replace("range", "bearing, pan_speed: 2") + "allocation: {capacity: 2}", "changes nothing"),
        ("sensors: [{id: a, kind: range, row: {from: [0, 0], to: [9, 0], count: 3}}]\n" + TARGET, "mirror"),
        (
            "sensors: [{id: a, kind: range, position: [0, 0]}]\n" + TARGET + "algorithm: all",
            "100% of the floor",
        ),
    ],
    ids=lambda value: value[-20:],
)
def test_likely_mistakes_are_pointed_out(foa, site, text, warning):
    assert any(warning in line for line in foa("check", site(text), "--json")["warnings"])


@pytest.mark.parametrize("cure", [("--capacity", 2), ("--budget", 30)])
def test_a_capacity_or_a_budget_makes_up_for_few_sensors(foa, site, cure):
    assert foa("check", site(CORNERS + "targets: [{id: t, count: 4}]"), *cure, "--json")["warnings"] == []


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("allocation: {budget: 0}", "give 0.01 or more"),
        ("allocation: {budget: 60 Hz}", "not a number"),
        ("allocation: {budget: .nan}", "not a number"),
        ("allocation: {budget: true}", "not a number"),
        ("allocation: {budget: [60]}", "budget"),
        ("allocation: {capacity: -1}", "out of range"),
        ("- {id: c, kind: bearing, position: [5, 0], capacity: 0}", "give 1 to"),
        ("- {id: c, kind: bearing, position: [5, 0], capacity: 2.5}", "whole number"),
        ("- {id: c, kind: bearing, position: [5, 0], capacity: .inf}", "capacity"),
        ("- {id: c, kind: bearing, position: [5, 0], capacity: 2, pan_speed: 1}", "pans serves one"),
    ],
)
def test_a_bad_budget_or_capacity_is_refused_with_its_line(foa, site, line, message):
    error = foa("check", site(CORNERS + line), status=2)
    assert "line 3" in error
    assert message in error


def test_bad_input_is_one_message(foa, site):
    assert "line 3" in foa("check", site(CORNERS + "rate: fast"), status=2)
    assert "did you mean 'circle'" in foa("check", "circel", status=2)
    assert "line" in foa("check", "circle", "--algorithm", "line", status=2)


def test_expected_errors_match_numerical_derivatives():
    rng = np.random.default_rng(0)
    kinds = ["range", "bearing"] * 3
    places = rng.uniform(0, (10, 10, 3), (6, 3))
    entries = (f"{{id: s{n}, kind: {kinds[n]}, position: {places[n].tolist()}}}" for n in range(6))
    scenario = parse_scenario(f"sensors: [{', '.join(entries)}]")

    def sigmas(point):
        ray = np.append(point, 0) - places
        angles = np.arctan2(ray[:, 1], ray[:, 0]) / 0.017
        return np.where(np.array(kinds) == "range", np.linalg.norm(ray, axis=1) / 0.1, angles)

    points = rng.uniform(0, 10, (20, 2))
    for point, error in zip(points, expected_errors(scenario, points), strict=True):
        slopes = np.transpose([(sigmas(point + step) - sigmas(point)) / 1e-7 for step in 1e-7 * np.eye(2)])
        best = min(np.linalg.norm(np.linalg.inv(pair)) for pair in itertools.combinations(slopes, 2))
        assert error == pytest.approx(best, rel=1e-4)
