"""Bags as people record them: raw driver topics, odometry under any name, and topics of no concern."""

import re
import sqlite3
from contextlib import closing
from dataclasses import astuple

import pytest
from driver_messages import ARRIVAL, EXAMPLES, INFO, SITE, SOURCE, as_driver, header, site_with, write_bag

from foa_ros.core import InputError
from foa_ros.recording import read_recording
from foa_ros.scenario import parse_scenario
from foa_ros.scenario._presets import PRESETS

NOOPLOOP = EXAMPLES[0]
FRAME = (NOOPLOOP[1], ARRIVAL, *NOOPLOOP[2:4])


@pytest.fixture(autouse=True)
def libraries():
    for name in ("rosbags", "mcap"):
        pytest.importorskip(name)


def read(bag, text):
    recording = read_recording(bag, parse_scenario(text))
    return [(round(recording.origin + r.time, 6), *astuple(r)[1:]) for r in recording.readings], recording


def test_every_preset_has_an_example():
    assert set(re.findall(r"preset: (\w+)", " ".join(example[0] for example in EXAMPLES))) == set(PRESETS)


@pytest.mark.parametrize(
    ("entry", "topic", "kind", "values", "expected"), EXAMPLES, ids=[e[0] for e in EXAMPLES]
)
def test_each_driver_gives_its_readings(tmp_path, entry, topic, kind, values, expected):
    records = [("/cam/camera_info", 1.0, "sensor_msgs/CameraInfo", INFO), (topic, ARRIVAL, kind, values)]
    readings, recording = read(write_bag(tmp_path / "bag", records), site_with(entry))
    assert readings == [pytest.approx(row) for row in expected]
    assert not recording.dropped


def test_the_adapters_own_topics_need_no_entry_in_any_namespace(tmp_path):
    bag = write_bag(tmp_path / "bag", [("/lab/a1/r0/distance", ARRIVAL, "std_msgs/Float64", {"data": 3.0})])
    assert read(bag, SITE)[0] == [(ARRIVAL, "a1", "r0", 3.0, None)]


@pytest.mark.parametrize(
    ("storage", "compression"), [("MCAP", "FILE"), ("MCAP", "STORAGE"), ("SQLITE3", "MESSAGE")]
)
def test_compression_and_topics_of_no_concern_do_no_harm(tmp_path, storage, compression):
    service = "=" * 80 + "\nSRV: pkg/srv/Add\nint64 a\n---\nint64 sum\n"
    strangers = {"/add/_service_event": ("pkg/srv/Add_Event", service), "/odd": ("pkg/msg/Odd", "?? !")}
    bag = write_bag(tmp_path / "bag", [FRAME], storage, compression=compression, strangers=strangers)
    for file in bag.glob("*.db3"):
        with closing(sqlite3.connect(file)) as database, database:
            database.execute(
                "UPDATE message_definitions SET encoding = 'unknown' WHERE topic_type = 'pkg/msg/Odd'"
            )
    assert read(bag, site_with(NOOPLOOP[0]))[0] == NOOPLOOP[4]


def test_a_bag_without_definitions_takes_those_of_the_workspace(tmp_path, monkeypatch):
    bag = write_bag(tmp_path / "bag", [FRAME], "SQLITE3")
    with closing(sqlite3.connect(bag / "bag.db3")) as database, database:
        database.execute("DROP TABLE message_definitions")
    monkeypatch.setenv("AMENT_PREFIX_PATH", str(tmp_path))
    with pytest.raises(InputError, match="source the workspace"):
        read(bag, site_with(NOOPLOOP[0]))
    (tmp_path / "share").symlink_to(SOURCE.parent)
    assert read(bag, site_with(NOOPLOOP[0]))[0] == NOOPLOOP[4]


def test_odometry_comes_from_the_topic_that_the_scenario_names(tmp_path):
    speeds = {"twist": {"twist": {"linear": {"x": 0.5, "y": 0.2}}}}
    wheels = (
        "/diff_drive_controller/odom",
        ARRIVAL,
        "nav_msgs/Odometry",
        {"header": header(ARRIVAL), **speeds},
    )
    bag, text = write_bag(tmp_path / "bag", [FRAME, wheels]), site_with(NOOPLOOP[0])
    named = text.replace("odometry: true", "odometry: true, odom_topic: /diff_drive_controller/odom")
    assert [(m.robot, m.v, m.vy) for m in read(bag, named)[1].motions] == [("r0", 0.5, 0.2)]
    with pytest.raises(InputError, match="one of: /diff_drive_controller/odom"):
        read(bag, named.replace("diff_drive_controller", "wheels"))


def test_an_unknown_address_is_counted_and_the_known_ones_are_listed(tmp_path):
    strange = (
        *FRAME[:3],
        {"id": 7, "nodes": [{"id": 0, "dis": 1.0}, {"id": 9, "dis": 1.0}, {"id": 8, "dis": 1.0}]},
    )
    readings, recording = read(write_bag(tmp_path / "bag", [strange]), site_with(NOOPLOOP[0]))
    (dropped,) = recording.dropped
    assert (len(readings), dropped.reason, dropped.count) == (1, "drivers: unknown sensor address", 2)
    assert "got '9', and the known ones are cam, 0 (a0), 1 (a1), 2 (a2)" in dropped.first


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (
            "range: 'nodes[].distance'",
            r"'nodes\[\].distance' does not exist.*nodes\[\].dis, nodes\[\].fp_rssi",
        ),
        ("range: 'nodes.dis'", "does not exist"),
        ("range: 'nodes[]'", "is no number"),
        ("sensor: pos_3d", "is no number or text"),
        ("range: local_time", "more lists than the value"),
        ("stamp: local_time", "no builtin_interfaces/Time"),
        ("swap_if: 'rank=1'", "'rank' does not exist"),
        ("topic: /uwb", "has no topic /uwb.*/nlink_linktrack_nodeframe2"),
        ("target: local_time", r"unknown target address.*7 \(r0\)"),
    ],
)
def test_a_wrong_entry_names_what_there_is(tmp_path, change, message):
    with pytest.raises(InputError, match=message):
        read(write_bag(tmp_path / "bag", [FRAME]), site_with(f"{NOOPLOOP[0]}, {change}"))


@pytest.mark.parametrize("shape", ["nooploop", "nested"])
def test_a_real_recording_is_the_same_as_a_drivers_bag(tmp_path, recordings, shape):
    original = read_recording(recordings / "cuhksz_fast")
    del original.readings[2400:]
    text, records = as_driver(original, shape)
    bag = write_bag(tmp_path / "bag", [(topic, 1.7e9 + time, *rest) for topic, time, *rest in records])
    readings = read(bag, text)[1].readings
    assert [astuple(r) for r in readings] == [pytest.approx(astuple(r), abs=1e-5) for r in original.readings]
