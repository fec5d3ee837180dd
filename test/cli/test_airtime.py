"""What a budget and a capacity promise, judged by the files that the commands write."""

import csv
from collections import Counter

import numpy as np
import pytest

SITE = """
sensors:
  - {id: a, kind: range, ring: {radius: 6, count: 4}}
  - {id: wide, kind: range_bearing, position: [0, -5], yaw: 1.57, capacity: 3}
targets: [{id: t, ring: {radius: 2, count: 4}}]
area: {radius: 4}
"""
CYCLE = 0.1  # s
SPENDERS = ("auto", "turns", "nearest")


def read(path):
    with path.open(encoding="utf-8") as file:
        return list(csv.DictReader(file))


def link(row):
    return round(float(row["time"]), 6), row["observer"], row["subject"]


def cycle(row):
    """Return the number of the plan that holds for a reading."""
    return int(np.ceil(float(row["time"]) / CYCLE - 1e-6)) - 1


def write(path, rows):
    with path.open("w", encoding="utf-8") as file:
        writer = csv.DictWriter(file, list(rows[0]))
        writer.writeheader()
        writer.writerows(rows)


@pytest.fixture(autouse=True)
def site(tmp_path):
    (tmp_path / "scenario.yaml").write_text(SITE)
    return tmp_path / "scenario.yaml"


@pytest.fixture
def crowded(tmp_path):
    """Four seconds in which every link reports 25 times a second, off the beat, and at times wildly."""
    rng = np.random.default_rng(0)
    sensors = {"a0": (6, 0), "a1": (0, 6), "a2": (-6, 0), "a3": (0, -6), "wide": (0, -5)}
    targets = {"t0": (2, 0), "t1": (0, 2), "t2": (-2, 0), "t3": (0, -2)}
    rows = [
        {
            "time": round(time, 4),
            "observer": sensor,
            "subject": target,
            "range": np.hypot(*np.subtract(place, at)) + rng.normal(0, 0.1) + 5 * (rng.random() < 0.05),
        }
        for sensor, at in sensors.items()
        for target, place in targets.items()
        for time in np.arange(0, 4, 0.04) + rng.uniform(0, 0.03, 100) * (sensor != "a0")
    ]
    write(tmp_path / "measurements.csv", rows)
    return tmp_path


def assert_within(budget, rows):
    """No window holds more than its share, plus the cycle that it cuts and a grant for rounding."""
    times = np.array([float(row["time"]) for row in rows])
    for first, start in enumerate(times):
        assert np.all(
            np.arange(1, len(times) - first + 1) <= budget * (times[first:] - start + 2 * CYCLE) + 1
        )
    in_a_second = np.convolve(np.bincount([cycle(row) for row in rows]), np.ones(10))
    assert in_a_second.max() <= np.ceil(budget)


@pytest.mark.parametrize(
    ("algorithm", "budget"), [("auto", 2.5), ("auto", 47), ("turns", 13), ("nearest", 47)]
)
def test_a_replay_never_exceeds_its_budget(foa, crowded, algorithm, budget):
    out = crowded / "out"
    result = foa("replay", crowded, "--algorithm", algorithm, "--budget", budget, "--out", out, "--json")
    rows = read(out / "readings.csv")
    assert_within(budget, rows)
    assert result["readings_per_second"] == pytest.approx(len(rows) / 3.9)
    assert result["readings_per_second"] > 0.8 * budget
    grants = Counter(
        (round(float(g["time"]) / CYCLE), g["sensor"], g["target"]) for g in read(out / "grants.csv")
    )
    assert not Counter((cycle(row), row["observer"], row["subject"]) for row in rows) - grants


def test_a_simulation_keeps_to_the_scenarios_budget(foa, site, tmp_path):
    site.write_text(SITE + "allocation: {budget: 17}")
    result = foa("simulate", site, "--steps", 40, "--out", tmp_path, "--json")
    rows = read(tmp_path / "readings.csv")
    assert_within(17, rows)
    assert (result["algorithm"], len(rows)) == ("schedule", pytest.approx(4 * 17, abs=2))
    assert result["targets"]["t0"]["readings_per_second"] == pytest.approx(
        sum(row["subject"] == "t0" for row in rows) / 4
    )


@pytest.mark.parametrize("algorithm", SPENDERS)
@pytest.mark.parametrize(
    ("options", "narrow", "wide"),
    [((), 1, 3), (("--capacity", 2), 2, 2), (("--capacity", 2, "--budget", 150), 2, 2)],
)
@pytest.mark.usefixtures("tables_only")
def test_no_sensor_exceeds_its_capacity(foa, crowded, algorithm, options, narrow, wide):
    foa("replay", crowded, "--algorithm", algorithm, *options, "--out", crowded / "out")
    links = {(cycle(row), row["observer"], row["subject"]) for row in read(crowded / "out" / "readings.csv")}
    load = Counter((plan, sensor) for plan, sensor, _ in links)
    assert max(count for (_, sensor), count in load.items() if sensor != "wide") == narrow
    assert 1 < max(count for (_, sensor), count in load.items() if sensor == "wide") <= wide


@pytest.mark.parametrize(
    "options", [("--capacity", 2), *(("--budget", 25, "--algorithm", name) for name in SPENDERS)]
)
@pytest.mark.usefixtures("tables_only")
def test_only_the_listed_readings_move_an_estimate(foa, crowded, options):
    rows, out = read(crowded / "measurements.csv"), crowded / "out"

    def estimates(spoilt):
        changed = [row | {"range": float(row["range"]) + 0.2 * (link(row) in spoilt)} for row in rows]
        write(crowded / "measurements.csv", changed)
        foa("replay", crowded, *options, "--out", out)
        return read(out / "estimates.csv")

    clean = estimates(set())
    listed = set(map(link, read(out / "readings.csv")))
    unlisted = set(map(link, rows)) - listed
    assert len(unlisted) == len(rows) - len(listed) > len(rows) / 2
    assert estimates(unlisted) == clean
    assert estimates(listed) != clean


def test_all_lists_every_reading_but_those_of_landmarks(foa, recording, tmp_path):
    foa("replay", recording, "--algorithm", "all", "--out", tmp_path)
    allocated = [link(row) for row in read(recording / "measurements.csv") if row["subject"] != "post"]
    # The first plan is made at time 0, and holds for what comes later.
    assert sorted(map(link, read(tmp_path / "readings.csv"))) == sorted(
        key for key in allocated if key[0] > 0
    )
    assert not (tmp_path / "grants.csv").exists()


def test_a_sensor_with_several_targets_is_drawn(foa, site, tmp_path):
    foa("simulate", site, "--steps", 5, "--capacity", 2, "--out", tmp_path)
    assert (tmp_path / "tracks.png").stat().st_size > 10_000
