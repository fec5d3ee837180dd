import math
import re
from pathlib import Path

import numpy as np
import pytest

from foa_ros.core.errors import InputError
from foa_ros.scenario import _load, _roster, load_scenario, parse_scenario
from foa_ros.scenario._layouts import LAYOUTS

SENSOR = "sensors:\n- {id: a, kind: range, position: [0, 0]}\n"


def one(entries):
    return f"sensors:\n- {{kind: range, {entries}}}\n"


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
@pytest.mark.parametrize("newline", ["\r\n", "\r"])
def test_encodings_and_line_ends(folder, encoding, newline):
    path = folder / "scenario.yaml"
    clean = load_scenario(path)
    path.write_bytes(path.read_text("utf-8").replace("\n", newline).encode(encoding))
    assert load_scenario(path) == clean


def test_a_code_page_is_not_guessed(folder):
    path = folder / "scenario.yaml"
    path.write_bytes(path.read_text("utf-8").encode("cp1252"))
    with pytest.raises(InputError, match=r"line 8: the byte 0xe9.*save it as UTF-8"):
        load_scenario(path)


def test_text_as_people_type_it():
    site = parse_scenario(
        "Sensors:\n- {ID: 007, Kind: Range, position: [1,2], sigma: 1e-2}\ntargets: [{id: no}]"
    )
    assert (site.sensors[0].id, site.sensors[0].sigma_range, site.targets[0].id) == ("007", 0.01, "no")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "empty"),
        ("sensors: []", "line 1: sensors: the list is empty"),
        (SENSOR + "target: []", "line 3: unknown key 'target'; did you mean 'targets'"),
        (SENSOR + "targets: [{id: a}]", "'a' is a duplicate of the id on line 3"),
        (SENSOR + "targets: [{id: t-1}, {id: t_1}]", "gives the ROS name 't_1'"),
        (SENSOR + "rate: 5\nrate: 6", "line 4: the key 'rate' stands twice"),
        (SENSOR + "version: 2", "upgrade"),
        (SENSOR + "allocation: {algorithm: cirle}", "did you mean 'circle'"),
        (SENSOR + "walls: [{from: [0, 0], to: [0, 0]}]", "give the wall a length"),
        ("sensors:\n\t- id: a", "line 2: .* replace its tab"),
        (one("id: a, position: [0, 0], sigma: -1"), r"line 2: sensors\[0\].sigma: -1 is out of range"),
        (one("id: a, position: [0, 0], sigma: 0,1"), "decimals with a point"),
        (one("id: a, position: [1,5, 2]"), "decimal comma"),
        (one("id: a, position: [1,5, 2,5]"), "points for decimals"),
        (one("id: a, position: [.nan, 0]"), "not a number"),
        (one("id: a, position: [0, 0], yaw: 90"), "not degrees"),
        (one("id: a"), "needs a place"),
        (one("id: a, carrier: r"), "not a target with odometry"),
        (one("id: '=1+1', position: [0, 0]"), "formula"),
        (one("id: a, ring: {radius: 1, count: 1e9}"), "out of range"),
        ("sensors: " + "[" * 5000 + "]" * 5000, "nested deeper"),
        (SENSOR + "---\ntargets: []", "line 3: .* a file holds one site"),
        (one("id: " + "x" * 5000), "longer than the limit"),
        ("sensors: &loop [*loop]", "no finished anchor"),
        (
            "k0: &k0 [x]\n" + "".join(f"k{n + 1}: &k{n + 1} [{f'*k{n}, ' * 9}]\n" for n in range(9)),
            "limit of",
        ),
    ],
    ids=lambda value: value[-30:],
)
def test_mistakes_are_named(text, message):
    with pytest.raises(InputError, match=f"^site.yaml.*{message}"):
        parse_scenario(text, "site.yaml")


def test_a_file_past_the_size_limit_is_refused(tmp_path):
    with (tmp_path / "huge.yaml").open("wb") as file:
        file.truncate(_load.MAX_BYTES + 1)
    with pytest.raises(InputError, match="limit of 16 MiB"):
        load_scenario(tmp_path / "huge.yaml")


@pytest.mark.parametrize(
    ("layout", "poses"),
    [
        ("ring: {center: [1, 0], radius: 2, count: 2}", [(3, 0, -math.pi), (-1, 0, 0)]),
        ("row: {from: [0, 0], to: [4, 0], count: 3}", [(x, 0, math.pi / 2) for x in (0, 2, 4)]),
        ("ends: {from: [0, 0], to: [4, 0], count: 4}", [(x, 0, math.pi / 2) for x in (0, 0, 4, 4)]),
        ("grid: {from: [0, 0], to: [1, 2], count: [2, 2]}", [(0, 0, 0), (1, 0, 0), (0, 2, 0), (1, 2, 0)]),
    ],
)
def test_layouts(layout, poses):
    site = parse_scenario(one(f"id: s, {layout}"))
    assert list(site.sensor_by_id) == [f"s{n}" for n in range(len(poses))]
    np.testing.assert_allclose([sensor.pose() for sensor in site.sensors], poses, atol=1e-12)


def test_the_manual_lists_every_key_and_its_example_loads():
    page = (Path(__file__).parents[2] / "docs/reference/scenario.md").read_text("utf-8")
    sections = dict(part.split("\n", 1) for part in page.split("\n## ")[1:])

    def listed(title):
        return {
            key
            for cell in re.findall(r"^\| (`.*?) \|", sections[title], re.M)
            for key in re.findall("`(.*?)`", cell)
        }

    assert listed("Top level") == set(_load.KEYS)
    assert listed("Layouts") == set(LAYOUTS)
    assert listed("Sensors") | set(LAYOUTS) == set(_roster.SENSOR_KEYS)
    assert listed("Targets") | set(LAYOUTS) == set(_roster.TARGET_KEYS)
    assert parse_scenario(re.search(r"```yaml\n(.*?)```", page, re.S)[1]).targets
