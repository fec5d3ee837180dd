"""Build the real recordings from their public sources, into a folder for FOA_DATA.

python scripts/build_recordings.py ~/foa-data
python scripts/build_recordings.py ~/foa-data --recordings plaza_1 --sources ~/clones

It needs git, and takes only data files from each repository, at a pinned commit. The data belong to their
authors: it prints whom to credit, and on what terms.
"""

import argparse
import csv
import io
import json
import math
import re
import subprocess
import sys
import tempfile
from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import datetime
from functools import partial
from itertools import zip_longest
from pathlib import Path
from typing import Any, NamedTuple
from xml.etree import ElementTree

import numpy as np
import yaml
from scipy.io import loadmat
from scipy.spatial.transform import Rotation

Read = Callable[[str], bytes]  # from a path in the source to that file
_COLUMNS = {
    "measurements": ("time", "observer", "subject", "range", "bearing"),
    "odometry": ("time", "robot", "v", "omega"),
    "truth": ("time", "target", "x", "y", "yaw"),
}
_DECIMALS = 4


class BuildError(Exception):
    """A source cannot be read."""


@dataclass
class Tables:
    """A recording. Rows follow _COLUMNS, in any order of time; truth may lack its yaw."""

    scenario: dict[str, Any]
    measurements: list[tuple] = field(default_factory=list)
    odometry: list[tuple] = field(default_factory=list)
    truth: list[tuple] = field(default_factory=list)


def cuhksz_fast(read: Read) -> Tables:
    """Keep every fourth frame of ranges and every third of motion capture."""
    folder = "Planar_Dataset/Dynamic"
    notes = read(f"{folder}/README.md").decode()
    anchors, tags = (
        np.array(re.findall(rf"\| {kind} \d +\| (\S+) +\| (\S+)", notes), float) for kind in ("Anchor", "Tag")
    )
    ranges = list(csv.reader(_lines(read(f"{folder}/UWB_dynamic_exp_fast.csv"))))
    poses = list(csv.reader(_lines(read(f"{folder}/motion_capture_dynamic_exp_fast.csv"))))[1:]

    def seconds(row: list[str]) -> float:
        stamp, origin = (datetime.strptime(text, "%Y-%m-%d %H:%M:%S.%f") for text in (row[0], ranges[0][0]))
        return (stamp - origin).total_seconds()

    sensors = [_anchor(f"a{k}", place, 0.1) for k, place in enumerate(anchors)]
    out = Tables({"sensors": sensors, "targets": [{"id": f"tag{k}", "odometry": False} for k in range(3)]})
    for row in ranges[::4]:
        time = seconds(row)
        for k, cell in enumerate(row[1:]):
            if cell:
                out.measurements.append((time, f"a{k // 3}", f"tag{k % 3}", float(cell), ""))
    for row in [row for row in poses if seconds(row) >= 0][::3]:
        x, y, _, w, *axis = map(float, row[1:])
        # The stated tag positions fit the ranges best when turned by 7° from the captured body.
        yaw = Rotation.from_quat([*axis, w]).as_euler("ZYX")[0] + math.radians(7)
        places = complex(x, y) + np.exp(1j * yaw) * (tags @ [1, 1j])
        out.truth += [(seconds(row), f"tag{k}", place.real, place.imag) for k, place in enumerate(places)]
    return out


def starloc_s1(read: Read) -> Tables:
    """Take the raw ranges of the fast planar loop. Each tag stands at its mean height."""
    rows = _named(read("data/loop-2d-fast_s1/uwb.csv"))
    markers = np.loadtxt(_lines(read("mocap/uwb_markers_v1.csv")), delimiter=",", skiprows=1)[:, 1:]
    tags = np.column_stack([rows[f"tag_pos_{axis}"] for axis in "xyz"])
    sensors, targets = [], []
    for radio in np.unique(rows["to_id"]):
        own = rows["to_id"] == radio  # markers are numbered otherwise: take the one at the stated distances
        misfits = np.linalg.norm(tags[own] - markers[:, None], axis=2) - rows["gt_range"][own]
        sensors.append(_anchor(f"a{radio:.0f}", markers[np.abs(misfits).mean(axis=1).argmin()], 0.12))
    for radio in np.unique(rows["from_id"]):
        height = round(tags[rows["from_id"] == radio, 2].mean(), 2)
        targets.append({"id": f"tag{radio:.0f}", "odometry": False, "mount": [0.0, 0.0, height]})
    out = Tables({"sensors": sensors, "targets": targets})
    for row, (x, y, _) in zip(rows, tags, strict=True):
        tag = f"tag{row['from_id']:.0f}"
        out.measurements.append((row["time_s"], f"a{row['to_id']:.0f}", tag, row["range"], ""))
        out.truth.append((row["time_s"], tag, x, y))
    return out


def woods(read: Read) -> Tables:
    """Let each post be a range sensor, and leave out the scanner's bearings."""
    data = loadmat(io.BytesIO(read("Assignment2/dataset2.mat")), squeeze_me=True)
    time, x, y = data["t"], data["x_true"], data["y_true"]
    robot = _robot("robot", x[0], y[0], data["th_true"][0]) | {"mount": [data["d"], 0.0, 0.0]}
    sensors = [_anchor(f"l{k}", place, 0.033) for k, place in enumerate(data["l"])]
    return Tables(
        {"sensors": sensors, "targets": [robot]},
        [(time[n], f"l{k}", "robot", data["r"][n, k], "") for n, k in np.argwhere(data["r"] > 0)],
        [(time[n], "robot", data["v"][n], data["om"][n]) for n in range(len(time))],
        [(time[n], "robot", x[n], y[n]) for n in np.flatnonzero(data["true_valid"])],
    )


def mrclam_6(read: Read) -> Tables:
    """Keep every second row of odometry and every eighth of truth, from when all robots have truth."""

    def table(name: str) -> np.ndarray:
        return np.loadtxt(_lines(read(f"MRCLAM/MRCLAM_Dataset6/{name}.dat")))

    truths = {k: table(f"Robot{k}_Groundtruth") for k in range(1, 6)}
    origin = max(rows[0, 0] for rows in truths.values())
    names = {code: f"robot{k:.0f}" if k in truths else f"l{k:.0f}" for k, code in table("Barcodes")}
    landmarks = [{"id": f"l{k:.0f}", "position": [x, y]} for k, x, y, *_ in table("Landmark_Groundtruth")]
    out = Tables({"sensors": [], "targets": [], "landmarks": landmarks})
    for k, rows in truths.items():
        robot, camera, truth = f"robot{k}", f"cam{k}", rows[rows[:, 0] >= origin][::8]
        sensor = {"id": camera, "kind": "range_bearing", "carrier": robot, "sigma": [0.15, 0.015]}
        out.scenario["sensors"].append(sensor)
        out.scenario["targets"].append(_robot(robot, *truth[0, 1:]))
        for time, code, *values in table(f"Robot{k}_Measurement"):
            out.measurements.append((time - origin, camera, names.get(code, f"unknown{code:.0f}"), *values))
        out.odometry += [
            (time - origin, robot, v, omega) for time, v, omega in table(f"Robot{k}_Odometry")[::2]
        ]
        out.truth += [(time - origin, robot, x, y) for time, x, y, _ in truth]
    return out


def hanyang(case: str, read: Read) -> Tables:
    """Take the ranges at their own stamps. The tag stands 1 m high."""
    folder = f"Dynamic_measurements/{case}"
    anchors = {f"a{k}": _named(read(f"{folder}/A{k}.csv")) for k in (3, 5, 9, 12)}
    origin = min(rows["fieldstamp"][0] for rows in anchors.values())
    out = Tables({"sensors": [], "targets": [{"id": "tag", "odometry": False, "mount": [0.0, 0.0, 1.0]}]})
    for name, rows in anchors.items():
        out.scenario["sensors"].append(_anchor(name, [rows[f"field{axis}"][0] for axis in "xyz"], 0.1))
        for row in rows:
            out.measurements.append(
                ((row["fieldstamp"] - origin) / 1e9, name, "tag", row["fielddistanceFromTag"], "")
            )
    for stamp, x, y, *_ in _named(read(f"{folder}/trajectory.csv")):
        out.truth.append(((stamp - origin) / 1e9, "tag", x, y))
    return out


def plaza_1(read: Read) -> Tables:
    """Keep the first 400 s, and turn the odometry's steps into speeds."""
    data = loadmat(io.BytesIO(read("examples/Data/Plaza1_.mat")))
    origin = data["GT"][0, 0]
    truth, steps, ranges = (data[key][data[key][:, 0] < origin + 400] for key in ("GT", "DR", "TD"))
    spans = np.diff(steps[:, 0], prepend=data["DRp"][0, 0])
    sensors = [_anchor(f"a{k:.0f}", place, 0.55) for k, *place in data["TL"]]
    return Tables(
        {"sensors": sensors, "targets": [{"id": "robot", "odometry": True}]},
        [(time - origin, f"a{k:.0f}", "robot", value, "") for time, _, k, value in ranges],
        [
            (t - origin, "robot", way / span, turn / span)
            for (t, way, turn), span in zip(steps, spans, strict=True)
        ],
        [(time - origin, "robot", x, y, math.remainder(yaw, math.tau)) for time, x, y, yaw in truth],
    )


def tiers(read: Read) -> Tables:
    """Read a factor graph, whose poses are truth. A key's letter names its robot, and L the fixed radio."""
    lines = [line.split() for line in _lines(read("examples/data/tiers.pyfg"))]
    origin = min(float(words[1]) for words in lines if words[0] == "VERTEX_SE2")
    out, anchors, starts, latest = Tables({}), [], {}, {}
    for kind, *words in lines:
        if kind == "VERTEX_XY":
            anchors.append(_anchor("a0", map(float, words[1:]), 0.05))
            continue
        time, letter = float(words[0]) - origin, words[1][0]
        robot = f"robot{letter}"
        if kind == "VERTEX_SE2":
            out.truth.append((time, robot, *map(float, words[2:])))
            starts.setdefault(letter, _robot(robot, *map(float, words[2:])))
        elif kind == "EDGE_SE2":
            if (span := time - latest.get(robot, time)) > 0:
                out.odometry.append((time, robot, float(words[3]) / span, float(words[5]) / span))
            latest[robot] = time
        else:
            ends = ("a0", robot) if words[2][0] == "L" else (f"uwb{letter}", f"robot{words[2][0]}")
            out.measurements.append((time, *ends, float(words[3]), ""))
    radios = [{"id": f"uwb{k}", "kind": "range", "carrier": f"robot{k}", "sigma": 0.05} for k in starts]
    out.scenario = {"sensors": anchors + radios, "targets": list(starts.values())}
    return out


def wildtrack_a(read: Read) -> Tables:
    """Take the first 200 frames. A bearing is that of the middle of a person's box."""
    folder, width, height = "datasets/Wild-Track", 1920, 1080

    def numbers(file: str, element: str) -> np.ndarray:
        text = ElementTree.fromstring(read(f"{folder}/calibrations/{file}.xml")).findtext(element, "")
        return np.array(text.split(), float)

    def azimuth(view: int, u: float, v: float) -> float:
        x, y, _ = rays[view] @ [u, v, 1]
        return math.atan2(y, x)

    sensors, rays = [], []
    for k, name in enumerate(("CVLab1", "CVLab2", "CVLab3", "CVLab4", "IDIAP1", "IDIAP2", "IDIAP3")):
        to_map = Rotation.from_rotvec(numbers(f"extrinsic/extr_{name}", "rvec")).inv().as_matrix()
        position = -to_map @ numbers(f"extrinsic/extr_{name}", "tvec") / 100  # from centimetres
        lens = numbers(f"intrinsic_zero/intr_{name}", "camera_matrix/data").reshape(3, 3)
        rays.append(to_map @ np.linalg.inv(lens))
        yaw = round(azimuth(k, width / 2, height / 2), _DECIMALS)
        corners = [math.remainder(azimuth(k, u, v) - yaw, math.tau) for u in (0, width) for v in (0, height)]
        pose = {"position": list(position), "yaw": yaw, "fov": round(2 * max(map(abs, corners)), 2)}
        sensors.append({"id": f"c{k}", "kind": "bearing", **pose, "sigma": 0.01})
    out = Tables({"sensors": sensors, "targets": [], "area": {"from": [-3, -9], "to": [9, 27]}, "rate": 2})
    for frame in range(200):
        for person in json.loads(read(f"{folder}/annotations_positions/{5 * frame:08}.json")):
            name, (row, column) = f"p{person['personID']}", divmod(person["positionID"], 480)
            out.truth.append((frame / 2, name, -3 + 0.025 * column, -9 + 0.025 * row))
            for box in person["views"]:
                k, u, v = box["viewNum"], (box["xmin"] + box["xmax"]) / 2, (box["ymin"] + box["ymax"]) / 2
                if 0 <= u < width and 0 <= v < height:  # a box of -1 stands for a person out of view
                    bearing = math.remainder(azimuth(k, u, v) - sensors[k]["yaw"], math.tau)
                    out.measurements.append((frame / 2, f"c{k}", name, "", bearing))
    out.scenario["targets"] = [
        {"id": name, "odometry": False} for name in dict.fromkeys(r[1] for r in out.truth)
    ]
    return out


def _anchor(name: str, position: Any, sigma: float) -> dict[str, Any]:
    return {"id": name, "kind": "range", "position": list(position), "sigma": sigma}


def _robot(name: str, x: float, y: float, yaw: float) -> dict[str, Any]:
    return {"id": name, "odometry": True, "position": [x, y], "yaw": yaw}


def _lines(data: bytes) -> list[str]:
    return data.decode("utf-8-sig").splitlines()


def _named(data: bytes) -> np.ndarray:
    """Read a CSV file into columns that are named by its header, less punctuation."""
    return np.genfromtxt(_lines(data), delimiter=",", names=True)


class Source(NamedTuple):
    """Where a recording comes from."""

    convert: Callable[[Read], Tables]
    repository: str  # on GitHub
    commit: str
    credit: str
    terms: str = "not stated"


_HANYANG = (
    "cucudasluv/UWB-dataset",
    "c12599812e556324eadc763e409ea8f51098dda6",
    "ADIP laboratory, Hanyang University",
    "Apache-2.0",
)
SOURCES = {
    "cuhksz_fast": Source(
        cuhksz_fast,
        "LIAS-CUHKSZ/Efficient-Pose-Estimation-via-UWB-measurements",
        "cabd39232cb855d3c1160ed16692034f4d41a092",
        'Jiang et al., "Efficient Planar Pose Estimation via UWB Measurements", ICRA 2023',
        "MIT",
    ),
    "starloc_s1": Source(
        starloc_s1,
        "utiasASRL/starloc",
        "d3ad541c9c9d9c7f7cbfa5064a13fc81aebeb9e2",
        'Dümbgen et al., "STAR-loc", arXiv:2309.05518',
        "not stated; the authors ask for a citation",
    ),
    "hanyang_los1": Source(partial(hanyang, "LOS/Trajectory_A/Case_1"), *_HANYANG),
    "hanyang_nlos3": Source(partial(hanyang, "NLOS/Trajectory_B/Case_3"), *_HANYANG),
    "plaza_1": Source(
        plaza_1,
        "borglab/gtsam",
        "0ffe6c930302ebd297484e65e6e8d467c91d26b0",
        "Djugash, Hamner and Roth, Journal of Field Robotics, 2009",
    ),
    "woods": Source(
        woods,
        "bBusker/AER1513",
        "9192f1e22497988b41331aa5385825597d195733",
        'University of Toronto, course AER1513, "Lost in the Woods"',
    ),
    "mrclam_6": Source(
        mrclam_6,
        "curow/multi-robot-localization",
        "adf9111354153f5bf3fc55ecc0c348c222241f37",
        "Leung, Halpern, Barfoot and Liu, UTIAS MRCLAM, IJRR 30(8), 2011",
    ),
    "tiers": Source(
        tiers,
        "MarineRoboticsGroup/cora",
        "015dc43340ca3aed07226bee1727ea929536fd01",
        "Yu et al., arXiv:2304.06264",
        "MIT at the source",
    ),
    "wildtrack_a": Source(
        wildtrack_a,
        "crowdbotp/OpenTraj",
        "97ec1d5e1b579f26febeaa9083705952deac338a",
        'Chavdarova et al., "WILDTRACK", CVPR 2018',
    ),
}


def git(clone: Path, *arguments: str) -> bytes:
    """Run git in a folder, and return what it prints."""
    try:
        return subprocess.run(["git", "-C", clone, *arguments], capture_output=True, check=True).stdout
    except FileNotFoundError:
        raise BuildError("git is missing; install it") from None
    except subprocess.CalledProcessError as error:
        raise BuildError(f"{clone}: git {' '.join(arguments)}: {error.stderr.decode().strip()}") from None


def download(url: str, commit: str, clone: Path) -> None:
    """Fetch a commit without its files. Git then fetches each file that is read, and no other."""
    git(clone, "init", "--bare")
    git(clone, "remote", "add", "origin", url)
    git(clone, "fetch", "--depth=1", "--filter=blob:none", "origin", commit)


def build(source: Source, clones: Path | None) -> Tables:
    """Convert a source, from its clone in `clones` or else from GitHub."""
    with tempfile.TemporaryDirectory() as scratch:
        clone = clones / source.repository.split("/")[1] if clones else Path(scratch)
        if clones is None:
            download(f"https://github.com/{source.repository}.git", source.commit, clone)
        return source.convert(lambda path: git(clone, "cat-file", "blob", f"{source.commit}:{path}"))


def write(tables: Tables, folder: Path) -> None:
    """Write a recording into a new folder, which appears only when it is whole."""
    folder.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=folder.parent) as scratch:
        (draft := Path(scratch, folder.name)).mkdir()
        scenario = yaml.safe_dump(_rounded(tables.scenario), sort_keys=False, default_flow_style=None)
        (draft / "scenario.yaml").write_text(scenario)
        for name, columns in _COLUMNS.items():
            if rows := _rounded(sorted(getattr(tables, name), key=lambda row: row[0])):
                with (draft / f"{name}.csv").open("w", newline="") as file:
                    csv.writer(file, lineterminator="\n").writerows([columns[: len(rows[0])], *rows])
        draft.rename(folder)


def _rounded(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _rounded(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_rounded(item) for item in value]
    return round(float(value), _DECIMALS) if isinstance(value, float) else value


def differences(folder: Path, other: Path) -> list[str]:
    """Compare two recordings: the scenarios, and the tables row by row, to a unit of the last decimal."""
    found = []
    for name in ("scenario.yaml", *(f"{table}.csv" for table in _COLUMNS)):
        pairs = enumerate(zip_longest(_contents(folder / name), _contents(other / name)), start=1)
        if unequal := [(k, ours, theirs) for k, (ours, theirs) in pairs if not _alike(ours, theirs)]:
            found.append("{}: {} rows differ; row {} is {}, not {}".format(name, len(unequal), *unequal[0]))
    return found


def _alike(ours: Any, theirs: Any) -> bool:
    if isinstance(ours, list) and isinstance(theirs, list):
        return len(ours) == len(theirs) and all(map(_alike, ours, theirs))
    if isinstance(ours, float) and isinstance(theirs, float):
        return abs(ours - theirs) < 1.5 * 10**-_DECIMALS
    return ours == theirs


def _contents(file: Path) -> list:
    if not file.exists():
        return []
    if file.suffix == ".yaml":
        keys = sorted(yaml.safe_load(file.read_text()).items())
        return [
            (key, item) for key, value in keys for item in (value if isinstance(value, list) else [value])
        ]
    rows = csv.reader(file.read_text().splitlines())
    return [[float(cell) if re.fullmatch(r"-?\d[\d.e+-]*", cell) else cell for cell in row] for row in rows]


def main(arguments: list[str] | None = None) -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("out", type=Path, help="the folder to fill; recordings that it holds are kept")
    parser.add_argument("--recordings", nargs="+", choices=SOURCES, default=list(SOURCES), metavar="NAME")
    parser.add_argument("--sources", type=Path, metavar="DIR", help="clones, each under its name on GitHub")
    parser.add_argument("--check", type=Path, metavar="DIR", help="compare with the recordings in DIR")
    args, failed = parser.parse_args(arguments), False
    for name in args.recordings:
        source, folder = SOURCES[name], args.out / name
        print(f"{name}: {source.credit}\n  github.com/{source.repository}; terms: {source.terms}", flush=True)
        try:
            if folder.exists():
                print(f"  kept {folder}; delete it to build it again")
            else:
                write(build(source, args.sources), folder)
            problems = differences(folder, args.check / name) if args.check else []
        except (BuildError, OSError) as error:
            problems = [f"not built: {error}"]
        for problem in problems:
            print(f"  {problem}", file=sys.stderr)
        if args.check and not problems:
            print(f"  the same as {args.check / name}")
        failed |= bool(problems)
    return int(failed)


if __name__ == "__main__":
    sys.exit(main())
