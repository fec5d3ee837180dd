"""Load long recordings of several shapes: CPU time and peak memory, beside a peer that checks nothing.

The peer is numpy.loadtxt for CSV files, and the reader of rosbags for a bag, or else another checkout of
this package. Each load has its own process.

python benchmarks/long_recording.py
python benchmarks/long_recording.py --shapes plain --sizes 25 250 --release ../release
"""

import argparse
import importlib
import multiprocessing
import re
import sys
import tempfile
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

# foa_ros is imported late, so that a process can choose the checkout.

SITE = """
sensors:
  - {id: a, kind: range, position: [0, 0]}
  - {id: b, kind: range, position: [9, 0]}
  - {id: c, kind: range, position: [9, 9]}
  - {id: d, kind: range, position: [0, 9]}
targets: [{id: r, odometry: true}]
"""
HEADERS = {
    "measurements.csv": "time,observer,subject,range",
    "odometry.csv": "time,robot,v,omega",
    "truth.csv": "time,target,x,y",
}
DURATION = 20_000.0  # s
BATCH = 50_000  # rows written at once
HEADER = ("shape", "MiB", "records", "CPU (s)", "/ peer", "peak (MB)", "/ peer", "longest silence (s)")


@dataclass(frozen=True)
class Shape:
    """How the bulk of a recording is written. A row is formatted from a time, a sensor and three values."""

    row: str = "{0:.3f},{1},r,{2:.3f}"
    file: str = "measurements.csv"
    delimiter: str = ","
    encoding: str = "utf-8"
    shuffled: bool = False
    repeated: bool = False
    more: str = ""  # headings


SHAPES = {
    "plain": Shape(),
    "short rows, shuffled": Shape("{0:.0f},{1},r,{2:.2f}", shuffled=True),
    "shortest rows, repeated": Shape("{3:.0f},{1},r,{2:.0f}", repeated=True),
    "all digits": Shape("{0!r},{1},r,{2!r}"),
    "decimal commas": Shape(delimiter=";"),
    "quoted, UTF-16": Shape('"{0:.3f}","{1}","r","{2:.3f}"', encoding="utf-16"),
    "40 columns, CRLF": Shape("{0:.3f},{1},r,{2:.3f}" + ",{3:.2f}" * 36 + "\r", more=",other" * 36),
    "blank lines": Shape("{0:.3f},{1},r,{2:.3f}\n"),
    "odometry": Shape("{0:.0f},r,{2:.1f},{3:.1f},{4:.0f}", "odometry.csv", shuffled=True, more=",vy"),
    "truth": Shape("{0:.3f},r,{2:.1f},{3:.1f}", "truth.csv"),
}
BAGS = ("MCAP", "SQLITE3")


def write_table(folder: Path, shape: Shape, size: float) -> None:
    """Write about `size` bytes."""
    rng = np.random.default_rng(0)

    def batch(start: float, span: float) -> str:
        times = rng.uniform(0, DURATION, BATCH) if shape.shuffled else start + np.arange(BATCH) / BATCH * span
        values = rng.uniform(1, 9, (3, BATCH)).tolist()
        text = "\n".join(map(shape.row.format, times.tolist(), "abcd" * BATCH, *values)) + "\n"
        return text.replace(",", ";").replace(".", ",") if shape.delimiter == ";" else text

    (folder / "measurements.csv").write_text(f"{HEADERS['measurements.csv']}\n1,a,r,3\n")
    last = batch(DURATION / 2, DURATION / 2)
    count = max(round(size / len(last.encode(shape.encoding))), 1)
    with (folder / shape.file).open("w", encoding=shape.encoding) as file:
        file.write((HEADERS[shape.file] + shape.more).replace(",", shape.delimiter) + "\n")
        for k in range(count):
            file.write(last if shape.repeated else batch(k / count * DURATION, DURATION / count))
            if file.tell() > size:  # rows may be longer than those of the sample
                break


def write_bag(folder: Path, storage: str, size: float) -> None:
    """Write about `size` bytes of foa_ros/Range."""
    from rosbags import rosbag2, typesys

    from foa_ros.files.resources import shipped

    kind, store = "foa_ros/msg/Range", typesys.get_typestore(typesys.Stores.ROS2_JAZZY)
    store.register(typesys.get_types_from_msg((shipped("msg") / "Range.msg").read_text("utf-8"), kind))
    stamp = store.types["builtin_interfaces/msg/Time"](0, 0)
    message = store.types[kind](store.types["std_msgs/msg/Header"](stamp, ""), "a", "r", 0.0)
    with rosbag2.Writer(folder, version=8, storage_plugin=rosbag2.StoragePlugin[storage]) as bag:
        topic = bag.add_connection("/r/range", kind, typestore=store)
        for k in range(int(size / {"MCAP": 91, "SQLITE3": 76}[storage])):  # bytes for each message
            stamp.sec, stamp.nanosec = divmod(now := 10**9 + k * 10**6, 10**9)
            message.sensor, message.range = "abcd"[k % 4], 1 + k % 7919 / 1000
            bag.write(topic, now, store.serialize_cdr(message, kind))


def ours(folder: Path, name: str) -> tuple[int, float]:
    """Return how many records there are, and the longest CPU time between two reports of progress."""
    from foa_ros.recording import read_recording

    reports = [time.process_time()]
    recording = read_recording(folder, progress=lambda share: reports.append(time.process_time()))
    count = len(recording.readings) + len(recording.motions) + sum(map(len, recording.truth.values()))
    return count, float(np.diff([*reports, time.process_time()]).max())


def released(folder: Path, name: str) -> None:
    from foa_ros.recording.folder import read_recording

    read_recording(folder)


def peer(folder: Path, name: str) -> None:
    if name in BAGS:
        from rosbags.highlevel import AnyReader

        with AnyReader([folder]) as bag:
            np.fromiter((bag.deserialize(data, own.msgtype).range for own, _, data in bag.messages()), float)
        return
    shape = SHAPES[name]
    types = "f8,U1,U1,f8" if shape.file == "measurements.csv" else "f8,U1,f8,f8"
    commas = dict.fromkeys((0, 3), lambda text: float(text.replace(",", ".")))
    options = {"delimiter": shape.delimiter, "encoding": shape.encoding, "skiprows": 1, "quotechar": '"'}
    converters = commas if shape.delimiter == ";" else None
    np.loadtxt(folder / shape.file, types, converters=converters, usecols=range(4), **options)


def measured(load: Callable[[Path, str], Any], folder: Path, name: str, checkout: Path | None = None) -> Any:
    """Return the CPU time of a load, this process's peak memory in MB, and the result."""
    if checkout:
        sys.path.insert(0, str(checkout.resolve()))
    if load is not peer:
        importlib.import_module("foa_ros.recording.folder")
    start = time.process_time()
    result = load(folder, name)
    peak = re.findall(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())[0]
    return time.process_time() - start, int(peak) * 1024 / 1e6, result


def write(folder: Path, name: str, size: float) -> None:
    if name in BAGS:
        write_bag(folder, name, size)
    else:
        folder.mkdir()
        write_table(folder, SHAPES[name], size)
    (folder / "scenario.yaml").write_text(SITE)


def measure(name: str, size: float, release: Path | None) -> tuple[str, ...]:
    with (
        tempfile.TemporaryDirectory() as scratch,
        multiprocessing.get_context("spawn").Pool(1, maxtasksperchild=1) as pool,
    ):
        write(folder := Path(scratch, "recording"), name, size * 2**20)
        written = sum(file.stat().st_size for file in folder.iterdir()) / 2**20
        cpu, peak, (count, silence) = pool.apply(measured, (ours, folder, name))
        their_cpu, their_peak, _ = pool.apply(
            measured, (released if release else peer, folder, name, release)
        )
    figures = f"{cpu:.1f} {cpu / their_cpu:.2f} {peak:.0f} {peak / their_peak:.2f} {silence:.1f}"
    return name, f"{written:.0f}", f"{count:,}", *figures.split()


def main() -> None:
    from foa_ros.cli.report import print_table

    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--sizes", nargs="+", type=float, default=[250], metavar="MIB")
    parser.add_argument("--shapes", nargs="+", choices=[*SHAPES, *BAGS], default=[*SHAPES, *BAGS])
    parser.add_argument("--release", type=Path, metavar="CHECKOUT", help="the peer")
    args = parser.parse_args()
    print_table([HEADER, *(measure(name, size, args.release) for name in args.shapes for size in args.sizes)])


if __name__ == "__main__":
    main()
