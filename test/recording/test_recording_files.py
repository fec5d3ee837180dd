import math
import random
from datetime import datetime, timedelta, timezone

import numpy as np
import pytest

from foa_ros.core.errors import InputError
from foa_ros.core.records import Reading
from foa_ros.recording.folder import read_recording

EPOCH = 1_700_000_000.25


def contents(recording):
    truth = {name: track.tolist() for name, track in recording.truth.items()}
    return recording.readings, recording.motions, truth, recording.dropped


def rewrite(folder, change, delimiter=",", encoding="utf-8", newline="\n", files="*.csv"):
    for path in folder.glob(files):
        rows = change([line.split(",") for line in path.read_text("utf-8").splitlines()])
        path.write_bytes("".join(delimiter.join(row) + newline for row in rows).encode(encoding))


def cells(change):
    return lambda rows: [[change(cell) for cell in row] for row in rows]


def times(change):
    return lambda rows: [rows[0], *([change(float(row[0])), *row[1:]] for row in rows[1:])]


def iso(seconds):
    return datetime.fromtimestamp(EPOCH + seconds, timezone(timedelta(hours=-5))).isoformat()


SAVED = {
    "mark and CRLF": (list, ",", "utf-8-sig", "\r\n"),
    "Unicode text": (list, "\t", "utf-16", "\r\n"),
    "decimal commas": (cells(lambda cell: cell.replace(".", ",")), ";"),
    "quoted decimal commas": (cells(lambda cell: f'"{cell.replace(".", ",")}"'),),
    "upper case": (cells(str.upper),),
    "padded": (cells(lambda cell: f" {cell} "),),
    "ids as floats": (cells(lambda cell: "7.0" if cell == "7" else cell),),
    "columns reversed": (lambda rows: [row[::-1] for row in rows],),
    "index column": (lambda rows: [[str(n or ""), *row] for n, row in enumerate(rows)],),
    "title and blank rows": (
        lambda rows: [["Run 4", "time in s"], [], *rows[:9], [""] * 5, ["# x"], *rows[9:]],
    ),
    "rule under the header": (lambda rows: [rows[0], ["---"] * len(rows[0]), *rows[1:]],),
    "shuffled": (lambda rows: [rows[0], *random.Random(0).sample(rows[1:], len(rows) - 1)],),
    "rows twice": (lambda rows: rows + rows[1:],),
    "epoch": (times(lambda time: f"{EPOCH + time:.2f}"),),
    "epoch nanoseconds": (times(lambda time: f"{round((EPOCH + time) * 100)}0000000"),),
    "ISO": (times(iso),),
}


@pytest.mark.parametrize("way", SAVED)
def test_any_way_of_saving_reads_the_same(folder, way):
    clean = contents(read_recording(folder))
    rewrite(folder, *SAVED[way])
    recording = read_recording(folder)
    assert contents(recording) == clean
    assert recording.origin == pytest.approx(EPOCH if "epoch" in way or way == "ISO" else 0, abs=1e-6)


@pytest.mark.parametrize(
    "header",
    [
        "Time (ms),observer,subject,range [mm],bearing (deg)",
        "time_ms,observer,subject,range_mm,bearing_deg",
        "time,observer,subject,range,bearing\nms,,,mm,deg",
    ],
)
def test_stated_units_are_converted(folder, header):
    (folder / "measurements.csv").write_text(f"{header}\n1500,cam,post,2500,90\n")
    assert read_recording(folder).readings == [Reading(1.5, "cam", "post", 2.5, pytest.approx(math.pi / 2))]


def test_bad_rows_are_dropped_and_counted(folder):
    clean = read_recording(folder)
    bad = {
        "no time": ["#VALUE!,a0,robot,1,", "nan,a0,robot,1,"],
        "unknown observer": ["1,a9,robot,1,"],
        "unknown subject": ["1,a0,ghost,1,"],
        "no value": ["1,a0,robot,,", "1,a0,robot,timeout,", "1,a0,robot"],
        "range is not positive and finite": ["1,a0,robot,-1,", "1,a0,robot,0,", "1,a0,robot,inf,"],
        "bearing is no angle": ["1,c0,robot,,-inf", "1,c0,robot,,999"],
        "range from a sensor of another kind": ["1,c0,robot,3,"],
        "sensor reads its own carrier": ["1,cam,robot,1,1"],
        "fixed sensor reads a landmark": ["1,a0,post,1,"],
        "time far from all others": ["1e9,a0,robot,1,"],
        "too many cells": ["1,a0,rob1.2,a1,robot,3,"],
    }
    with (folder / "measurements.csv").open("a") as file:
        file.writelines(f"{row}\n" for rows in bad.values() for row in rows)
    with (folder / "odometry.csv").open("a") as file:
        file.write("1.1,robot,nan,0\n1.1,visitor,1,0\n")
    recording = read_recording(folder)
    assert contents(recording)[:3] == contents(clean)[:3]
    assert {dropped.reason: dropped.count for dropped in recording.dropped} == {
        **{f"measurements.csv: {reason}": len(rows) for reason, rows in bad.items()},
        "odometry.csv: missing or absurd value": 1,
        "odometry.csv: target lacks 'odometry: true'": 1,
    }
    assert any("line 316 ('1,a9,robot" in dropped.first for dropped in recording.dropped)


def test_a_bad_range_leaves_the_bearing_of_its_row(folder):
    (folder / "measurements.csv").write_text("time,observer,subject,range,bearing\n0,cam,post,-1,0.5\n")
    assert read_recording(folder).readings == [Reading(0, "cam", "post", None, 0.5)]


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("", "holds no readings"),
        ("0,5,a0,robot,3,5,", "line 2: more cells .* decimal comma"),
        ('0.5,a0,robot,3.5,\n1,a0,robot,"1,234",', "line 3: range '1,234' may be a fraction or a thousand"),
        ("01/02/2024 10:00:00,a0,robot,3,", "line 2: time .* ISO 8601"),
        ("0,a0,robot,far,", "line 2: range 'far' is not a number"),
        ("0,c0,robot,,45", "line 2 .* look like degrees"),
        ("0,c0,robot,,1\n1,c0,robot,,-3\n2,c0,robot,,9", "line 4 .* look like degrees"),
        ("0,a0,robot,349,", "line 2 .* look like mm or cm"),
        ("0,anchor0,robot,3,", "line 2 .* unknown observer"),
        ('0,"a0,robot,3,\n1,a0,robot,3,', "line 2: a quotation mark"),
        ("1700000000,a0,robot,3,", "odometry.csv, line 2 .* one clock"),
        ("0,a0,robot,3,\n100000,a0,robot,3,", "line 3 .* limit of 24 hours"),
        ("1.70E+09,a0,robot,3,\n" * 200, "line 2: .* lost its digits"),
    ],
    ids=lambda value: value[:30],
)
def test_an_ambiguous_file_names_the_cause(folder, rows, message):
    (folder / "measurements.csv").write_text(f"time,observer,subject,range,bearing\n{rows}\n")
    with pytest.raises(InputError, match=message):
        read_recording(folder)


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (b"", "there is no header"),
        (b"time,observer,subject,distance,bearing", "the column 'range' is missing"),
        (b"time,observer,subject,range,Range,bearing", "'range' stands twice"),
        (b"time,observer,subject,range (ft),bearing\n0,a0,robot,3,", "range is in 'ft'"),
        (b"PK\3\4\x14\0", "workbook"),
    ],
)
def test_an_unusable_file_names_the_cause(folder, data, message):
    (folder / "measurements.csv").write_bytes(data)
    with pytest.raises(InputError, match=message):
        read_recording(folder)


@pytest.mark.parametrize("name", ["cuhksz_fast", "starloc_s1"])
def test_real_recordings_open_whole(recordings, name):
    ranges = np.loadtxt(recordings / name / "measurements.csv", delimiter=",", skiprows=1, usecols=3)
    assert sorted(reading.range for reading in read_recording(recordings / name).readings) == sorted(ranges)
