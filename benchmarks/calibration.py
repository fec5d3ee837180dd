"""Self-survey from heights alone on real and made-up recordings, diagnosis, and calibration's cost."""

import argparse
import multiprocessing
import resource
import subprocess
import sys
import tempfile
import time
from dataclasses import replace
from pathlib import Path

import numpy as np
from _sites import DATA

from foa_ros.calibration import Calibration, calibrate
from foa_ros.core import Reading
from foa_ros.recording import Recording, read_recording, replay_recording
from foa_ros.report.scores import SETTLING_TIME, interpolate_truth, score
from foa_ros.scenario import Scenario, parse_scenario

RECORDINGS = ("cuhksz_fast", "starloc_s1", "plaza_1", "fleet", "faults/clean_cameras")
COLUMNS = (
    "recording",
    "worst sensor",
    "smoothed",
    "self-surveyed",
    "taped",
    "taped, not aligned",
    "second half",
    "second half, taped",
    "findings",
)


def unsurveyed(recording: Recording) -> Recording:
    """Return the recording with nothing but the heights of its sensors, and without truth."""
    site = recording.scenario
    sensors = [replace(s, position=(0, 0, s.position[2]), yaw=0, surveyed=False) for s in site.sensors]
    return replace(recording, scenario=replace(site, sensors=tuple(sensors), area=None), truth={})


def between(recording: Recording, start: float, end: float) -> Recording:
    """Return a part of the recording."""
    parts = {
        key: [r for r in getattr(recording, key) if start <= r.time < end] for key in ("readings", "motions")
    }
    return replace(recording, **parts)


def rigid(points: np.ndarray, goals: np.ndarray, mirror: bool) -> tuple[np.ndarray, complex]:
    """Return the points, as x + iy, moved rigidly onto their goals, and the turn that it took."""
    options = []
    for own in (points, points.conj())[: 1 + mirror]:
        turn = np.exp(1j * np.angle(np.vdot(own - own.mean(), goals - goals.mean())))
        options.append(((own - own.mean()) * turn + goals.mean(), turn))
    return min(options, key=lambda option: np.linalg.norm(option[0] - goals))


def rmse(paths: dict, recording: Recording, align: bool = True) -> float:
    """Score paths against truth. Without odometry a survey may be a mirror image, which is allowed for."""
    start, rows = recording.readings[0].time + SETTLING_TIME, []
    for name, path in paths.items():
        both = np.column_stack([path[:, 1:3], interpolate_truth(recording.truth[name], path[:, 0])])
        rows.append(both[(path[:, 0] >= start) & np.isfinite(both[:, 2])])
    found, true = (np.concatenate(rows).reshape(-1, 2, 2) @ [1, 1j]).T
    found = rigid(found, true, not recording.motions)[0] if align else found
    return float(np.sqrt(np.mean(np.abs(found - true) ** 2)))


def replayed(recording: Recording, site: Scenario) -> dict:
    return replay_recording(replace(recording, scenario=site)).estimates()


def causes(found: Calibration) -> str:
    return ", ".join(sorted({f"`{finding.cause}`" for finding in found.findings})) or "none"


def survey(name: str, folder: Path, quick: bool) -> None:
    recording = read_recording(folder)
    found = calibrate(unsurveyed(recording))
    sensors = [
        np.array([complex(*s.position[:2]) for s in site.sensors])
        for site in (found.scenario, recording.scenario)
    ]
    placed, turn = rigid(*sensors, not recording.motions)
    yaws = [
        abs(np.angle(turn * np.exp(1j * (a.yaw - b.yaw)), deg=True))
        for a, b in zip(found.scenario.sensors, recording.scenario.sensors, strict=True)
        if a.measures_bearing
    ]
    cells = [
        f"{np.abs(placed - sensors[1]).max():.2f}" + (f", {max(yaws):.2f}°" if yaws else ""),
        rmse(found.paths, recording),
    ]
    if not quick:
        taped, middle = replayed(recording, recording.scenario), recording.readings[-1].time / 2
        cells += [
            rmse(replayed(recording, found.scenario), recording),
            rmse(taped, recording),
            rmse(taped, recording, False),
        ]
        first, second = (
            calibrate(unsurveyed(between(recording, 0, middle))),
            between(recording, middle, np.inf),
        )
        cells += [rmse(replayed(second, site), second) for site in (first.scenario, recording.scenario)]
    print(
        f"| `{name}` |",
        " | ".join(c if isinstance(c, str) else f"{c:.3f}" for c in cells),
        "|",
        causes(found),
        "|",
        flush=True,
    )


def faults() -> None:
    """Replay each made-up mistake as it is stated, and after calibration."""
    print("| recording | as stated | warns | findings | calibrated |\n" + "|---" * 5 + "|")
    for folder in sorted((DATA / "faults").iterdir()):
        recording = read_recording(folder)
        found = calibrate(replace(recording, truth={}))
        logs = [
            replay_recording(replace(recording, scenario=s)) for s in (recording.scenario, found.scenario)
        ]
        before, after = (f"{own.rmse:.3f} ({own.nees:.1f})" for own in map(score, logs))
        warns = "yes" if logs[0].warnings else "no"
        print(f"| `{folder.name}` | {before} | {warns} | {causes(found)} | {after} |", flush=True)


def cost(minutes: float) -> None:
    """Survey 8 anchors from 3 tags at 10 Hz."""
    site = parse_scenario(
        "sensors: [{id: a, kind: range, height: 2, count: 8}]\ntargets: [{id: t, count: 3}]", unsurveyed=True
    )
    rng, times = np.random.default_rng(0), np.arange(600 * minutes) / 10
    anchors = 8 * np.exp(2j * np.pi * np.arange(8) / 8) + rng.normal(0, 1, (8, 2)) @ [1, 1j]
    paths = 2 * np.sin(times[:, None, None, None] * rng.uniform(0.05, 0.3, (3, 2, 2))).sum(axis=3) @ [1, 1j]
    ranges = np.hypot(np.abs(paths[..., None] - anchors), 2) + rng.normal(0, 0.1, (len(times), 3, 8))
    sensors, targets = list(site.sensor_by_id), list(site.target_by_id)
    readings = [
        Reading(t, a, k, r)
        for t, rows in zip(times.tolist(), ranges, strict=True)
        for k, row in zip(targets, rows.tolist(), strict=True)
        for a, r in zip(sensors, row, strict=True)
    ]
    start = time.process_time()
    calibrate(Recording(site, readings))
    spent, peak = time.process_time() - start, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    print(
        f"{minutes:g} minutes: {spent:.1f} s, {60 * minutes / spent:.0f} times real time, {peak:.0f} MB",
        flush=True,
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", default=RECORDINGS)
    parser.add_argument("--quick", action="store_true", help="leave the replays out")
    parser.add_argument(
        "--minutes", type=float, nargs="+", help="measure the cost of recordings this long instead"
    )
    parser.add_argument("--faults", action="store_true", help="diagnose the made-up mistakes instead")
    args = parser.parse_args()
    if args.faults:
        faults()
        return
    if args.minutes:
        for minutes in args.minutes:
            with multiprocessing.Pool(1) as pool:  # a process has only one peak of memory
                pool.apply(cost, [minutes])
        return
    columns = COLUMNS[: 3 if args.quick else -1] + COLUMNS[-1:]
    print("|", " | ".join(columns), "|\n" + "|---" * len(columns) + "|")
    with tempfile.TemporaryDirectory() as scratch:
        for name in args.names:
            if name == "fleet":
                subprocess.run([sys.executable, DATA.parent / "tools" / "fleet.py", scratch], check=True)
            survey(name, Path(scratch) if name == "fleet" else DATA / name, args.quick)


if __name__ == "__main__":
    main()
