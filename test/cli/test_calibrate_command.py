import csv

import pytest
import yaml
from faulty_room import write_room

from foa_ros.scenario import load_scenario

UNSURVEYED = """
# a comment
sensors:
  - {id: a, kind: range, height: 2.4, count: 5, address: 10, sigma: 0.1, max_range: 30}
targets:
  - {id: robot, odometry: true, mount: [0, 0, 0.3], address: '007', priority: 2}
drivers: [{preset: nooploop_nodeframe2}]
area: {from: [100, 100], to: [110, 108]}
rate: 5
allocation: {switch_cost: 2}
"""


@pytest.fixture
def room(tmp_path):
    folder = write_room(tmp_path / "room", 0, seconds=40)
    (folder / "scenario.yaml").write_text(UNSURVEYED)
    return folder


def test_it_writes_a_scenario_that_the_other_commands_take(foa, room, tmp_path):
    assert "foa calibrate" in foa("replay", room, status=2)
    (room / "truth.csv").write_bytes(b"\xff\x00 it is never opened")
    result = foa("calibrate", room, "--out", tmp_path / "out", "--json")
    assert (result["findings"], (room / "scenario.yaml").read_text()) == ([], UNSURVEYED)
    assert result["sensors"][2]["position"] == pytest.approx([10, 8, 2.4], abs=0.15)
    assert 0.01 < result["sensors"][2]["std"] < 0.3
    written = tmp_path / "out" / "scenario.yaml"
    site, keys = load_scenario(written), yaml.safe_load(written.read_text())
    assert (site.sensors[4].address, site.sensors[4].max_range, site.targets[0].address) == ("14", 30, "007")
    assert {key: keys[key] for key in ("drivers", "rate", "allocation")}.items() <= yaml.safe_load(
        UNSURVEYED
    ).items()
    assert site.area.low == pytest.approx((-1, -1), abs=0.2)  # the stated one was in another frame
    rows = list(csv.DictReader((tmp_path / "out" / "estimates.csv").open()))
    assert [float(row["time"]) for row in rows] == pytest.approx([k / 5 for k in range(201)])
    assert (tmp_path / "out" / "calibration.png").stat().st_size > 10_000
    (room / "truth.csv").unlink()
    assert foa("check", written, "--json")["sensors"] == 5
    assert foa("replay", room, "--scenario", written, "--json")["algorithm"] == "search"


def test_the_input_is_never_overwritten(foa, room):
    assert "never overwritten" in foa("calibrate", room, "--out", room, status=2)


def test_a_recording_that_cannot_fit_in_memory_is_refused_before_the_work(foa, room, tmp_path, monkeypatch):
    monkeypatch.setattr("foa_ros.cli._calibrate._MEMORY", 10**12)
    assert "cut the recording" in foa("calibrate", room, "--out", tmp_path / "out", status=2)


def test_a_simulation_ignores_what_is_wrong_with_the_real_hardware(foa, room):
    text = (
        "sensors: [{id: a, kind: range, ring: {radius: 5, count: 4}%s}]\ntargets: [{id: r, odometry: true%s}]"
    )
    results = []
    for keys in (("", ""), (", scale: 2, delay: 0.5", ", odometry_scale: [1, -57]")):
        (room / "scenario.yaml").write_text(text % keys)
        results.append(foa("simulate", room, "--steps", 40, "--json")["rmse"])
    assert results[0] == results[1] < 0.5
