"""Measure the estimator: on the real recordings beside GTSAM and evo, on made-up ones, and in simulation.

python benchmarks/recordings.py
python benchmarks/recordings.py --parts real --recordings starloc_s1
"""

import argparse
import math
import os
import tempfile
import time
from collections.abc import Iterator, Sequence
from dataclasses import replace
from importlib.util import find_spec
from pathlib import Path

import numpy as np
from recordings_synthetic import SITES, make_recording
from tqdm import tqdm

from foa_ros.cli.report import print_table
from foa_ros.core.estimate import Status
from foa_ros.recording.folder import read_recording
from foa_ros.recording.model import Recording
from foa_ros.recording.replay import Feed, replay
from foa_ros.report.outputs import write_outputs
from foa_ros.report.scores import Score, score
from foa_ros.scenario import Scenario, load_scenario
from foa_ros.simulation.loop import Simulation, simulate
from foa_ros.simulation.world import start_poses
from foa_ros.team.log import RunLog

DATA = Path(os.environ.get("FOA_DATA", Path(__file__).resolve().parents[2] / "shared" / "data"))
RECORDINGS = ("cuhksz_fast", "starloc_s1", "woods", "mrclam_6")
FOUND = 0.5  # m
_TEAM_SEEDS = 4  # times as many: a team shares one error, so a run says less than one of separate robots
Rows = Iterator[Sequence[str]]


def real(args: argparse.Namespace) -> Rows:
    """Replay each recording with each allocation. Speed is by CPU time, reading the files included."""
    yield "recording", "run", "RMSE (m)", "p95 (m)", "NEES", "lost", "x real time"
    for name in args.recordings:
        start = time.process_time()
        recording = read_recording(args.data / name)
        reading_time, site = time.process_time() - start, recording.scenario
        cooperative = any(sensor.carrier for sensor in site.sensors)
        runs = [("auto", True), ("static", True), ("all", True)] + [("all", False)] * cooperative
        for algorithm, teammates in runs:
            chosen = site.with_settings("allocation", algorithm=algorithm)
            start = time.process_time()
            log = replay(replace(recording, scenario=chosen.with_settings("estimation", teammates=teammates)))
            speed = Feed(recording).end / (time.process_time() - start + reading_time)
            label = algorithm if teammates else f"{algorithm}, no teammates"
            yield name, label, *_cells(score(log)), f"{speed:.0f}"
            if algorithm == "auto":
                yield from _peers(name, recording, log, cooperative)


def _peers(name: str, recording: Recording, log: RunLog, cooperative: bool) -> Rows:
    yield name, "auto, by evo", f"{_evo_rmse(log):.4f}" if find_spec("evo") else "not installed", *"----"
    if cooperative:
        return
    if find_spec("gtsam"):
        from recordings_gtsam import best_score

        yield name, "GTSAM", *_cells(best_score(recording, log)), "-"
    else:
        yield name, "GTSAM", "not installed", *"----"


def _cells(result: Score) -> list[str]:
    return [f"{result.rmse:.4f}", f"{result.p95:.3f}", f"{result.nees:.2f}", str(result.lost_tracks)]


def _evo_rmse(log: RunLog) -> float:
    """Write the output files, and pool evo's absolute position errors over the TUM trajectories."""
    from evo.core import metrics, sync
    from evo.tools.file_interface import read_tum_trajectory_file as read

    errors = []
    with tempfile.TemporaryDirectory() as folder:
        write_outputs(log, Path(folder))
        for truth in Path(folder).glob("*_truth.tum"):
            ape = metrics.APE(metrics.PoseRelation.translation_part)
            estimate = truth.with_name(truth.name.replace("_truth.", "_estimate."))
            ape.process_data(sync.associate_trajectories(read(truth), read(estimate)))
            errors += ape.error.tolist()
    return float(np.sqrt(np.mean(np.square(errors))))


def synthetic(args: argparse.Namespace) -> Rows:
    """Replay made-up recordings with no start pose and anchors that report in turn at 2 Hz."""
    yield "site", *_POOLED
    for name, site in SITES.items():
        yield name, *_pooled([score(replay(make_recording(site, seed))) for seed in range(args.seeds)])


def simulation(args: argparse.Namespace) -> Rows:
    """Run each shipped scenario for 60 s."""
    yield "scenario", *_POOLED
    sites = {name: load_scenario(name) for name in ("circle", "line", "scattered", "warehouse", "team")}
    sites["team, no teammates"] = sites["team"].with_settings("estimation", teammates=False)
    for name, site in sites.items():
        seeds = args.seeds * (_TEAM_SEEDS if name == "team" else 1)
        yield name, *_pooled([score(simulate(run, 600)) for run in _seeded(site, seeds)])


_POOLED = "RMSE (m)", "worst seed", "NEES", "range", "lost"


def _pooled(scores: list[Score]) -> list[str]:
    rmse, nees, lost = np.array([(result.rmse, result.nees, result.lost_tracks) for result in scores]).T
    honesty = f"{nees.mean():.2f}", f"{nees.min():.1f}-{nees.max():.1f}"
    return [f"{np.sqrt(np.mean(rmse**2)):.3f}", f"{rmse.max():.3f}", *honesty, f"{lost.sum():.0f}"]


def kidnapping(args: argparse.Namespace) -> Rows:
    """Put a target down at a random pose, and time until it is tracked within 0.5 m for good."""
    yield "scenario", "median (s)", "longest (s)", "within 3 s"
    for name in ("circle", "line", "scattered", "warehouse"):
        times = np.array([_time_to_find(site) for site in _seeded(load_scenario(name), args.seeds)])
        yield name, f"{np.median(times):.1f}", f"{times.max():.1f}", f"{np.sum(times <= 3)} of {len(times)}"


def _time_to_find(site: Scenario) -> float:
    run, k = Simulation(site), site.simulation.seed % len(site.targets)
    name = site.targets[k].id
    for _ in range(50):
        run.step()
    unplaced = tuple(replace(target, position=None, yaw=None) for target in site.targets)
    run.world.place(name, start_poses(replace(site, targets=unplaced))[name])
    moved, steady = run.world.time, 0
    while steady < 2 * site.rate:
        if run.world.time > moved + 30:
            return math.inf
        run.step()
        estimate = run.estimates[k]
        close = math.dist(estimate.pose[:2], run.world.poses[name][:2]) < FOUND
        steady = steady + 1 if close and estimate.status == Status.TRACKING else 0
    return round(run.world.time - moved - (steady - 1) / site.rate, 3)


def _seeded(site: Scenario, seeds: int) -> list[Scenario]:
    return [site.with_settings("simulation", seed=seed) for seed in range(seeds)]


def main() -> None:
    parts = {part.__name__: part for part in (real, synthetic, simulation, kidnapping)}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--parts", nargs="+", choices=parts, default=list(parts))
    parser.add_argument("--data", type=Path, default=DATA, help="the folder of the real recordings")
    parser.add_argument("--recordings", nargs="+", default=RECORDINGS)
    parser.add_argument("--seeds", type=int, default=10)
    args = parser.parse_args()
    for name in args.parts:
        print(f"\n{parts[name].__doc__}", flush=True)
        if name == "real" and not args.data.is_dir():
            print(f"Skipped: {args.data} is absent; give --data.")
        else:
            print_table(list(tqdm(parts[name](args), name, unit=" rows", disable=None, leave=False)))


if __name__ == "__main__":
    main()
