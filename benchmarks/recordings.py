"""Measure the estimator: on the real recordings beside its peers, on made-up ones, and in simulation.

python benchmarks/recordings.py
python benchmarks/recordings.py --parts real --recordings starloc_s1 --only ours

Tables are Markdown. The settings that each peer did best with, and evo's check of our RMSE, go to stderr.
"""

import argparse
import math
import sys
import tempfile
import time
from collections.abc import Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from importlib.util import find_spec
from pathlib import Path

import numpy as np
from _sites import DATA
from recordings_peers import PEERS, run_peers
from recordings_synthetic import SITES, make_recording
from tqdm import tqdm

from foa_ros.core.estimate import Status
from foa_ros.recording.folder import read_recording
from foa_ros.recording.replay import Feed, replay
from foa_ros.report.outputs import write_outputs
from foa_ros.report.scores import Score, score
from foa_ros.scenario import Scenario, load_scenario
from foa_ros.simulation.loop import Simulation, simulate
from foa_ros.simulation.world import start_poses
from foa_ros.team.log import RunLog

RECORDINGS = (
    "cuhksz_fast",
    "starloc_s1",
    "hanyang_los1",
    "hanyang_nlos3",
    "plaza_1",
    "woods",
    "mrclam_6",
    "tiers",
    "wildtrack_a",
)
_NEED_STARTS = ("tiers",)  # its one anchor cannot fix the team's turn around it
_OURS = "our start", "default", "`all`", "x real time"
FOUND = 0.5  # m
_TEAM_SEEDS = 4  # times as many: a team shares one error, so a run says less than one of separate robots
_FAULTS = {"body_blocks": 0.9, "bias_step": 0.8, "spikes": 30}  # m, the most by which a range is off
Rows = Iterator[Sequence[str]]


def real(args: argparse.Namespace) -> Rows:
    """Replay each real recording. Cells are RMSE in metres; ours add (NEES, lost tracks)."""
    sides = {"peers": (_peers, PEERS), "ours": (_ours, _OURS)}
    chosen = [sides[args.only]] if args.only else [sides["ours"], sides["peers"]]
    columns = [column for _, names in chosen for column in names]
    yield "recording", *columns
    with ProcessPoolExecutor(args.jobs) as pool:
        jobs = {name: [pool.submit(run, args.data / name) for run, _ in chosen] for name in args.recordings}
        for name, own in jobs.items():
            cells = {column: cell for job in own for column, cell in job.result().items()}
            yield name, *(cells.get(column, "-") for column in columns)


def _ours(folder: Path) -> dict[str, str]:
    """Replay with the default allocation and with all readings. Speed is by CPU time."""
    recording = read_recording(folder)
    site = recording.scenario
    given = folder.name in _NEED_STARTS
    if not given:
        site = replace(site, targets=tuple(replace(t, position=None, yaw=None) for t in site.targets))
    cells, speeds = {"our start": "given" if given else "none"}, []
    for column, chosen in ("default", site), ("`all`", site.with_settings("allocation", algorithm="all")):
        start = time.process_time()
        log = replay(replace(recording, scenario=chosen))
        speeds.append(f"{Feed(recording).end / (time.process_time() - start):.0f}")
        result = score(log)
        cells[column] = f"{result.rmse:.3f} ({result.nees:.1f}, {result.lost_tracks})"
        if column == "default" and find_spec("evo"):
            _note(f"{folder.name}, default: {result.rmse:.4f} m, and by evo {_evo_rmse(log):.4f} m")
    return cells | {"x real time": ", ".join(speeds)}


def _peers(folder: Path) -> dict[str, str]:
    cells = {"GTSAM": "not installed"}
    for peer, rmse, settings in run_peers(read_recording(folder), folder):
        cells[peer] = f"{rmse:.3f}"
        shown = (
            f"{key} {value if isinstance(value, str) else f'{value:.2g}'}" for key, value in settings.items()
        )
        _note(", ".join([folder.name, f"{peer}: {rmse:.4f} m", *shown]))
    return cells


def _note(text: str) -> None:
    print(text, file=sys.stderr, flush=True)


def _evo_rmse(log: RunLog) -> float:
    """Write the output files, and pool evo's absolute position errors over the TUM trajectories."""
    from evo.core import metrics, sync
    from evo.tools.file_interface import read_tum_trajectory_file as read

    errors = []
    with tempfile.TemporaryDirectory() as folder:
        write_outputs(log, Path(folder))
        for truth in Path(folder).glob("*_truth.tum"):
            if not truth.stat().st_size:  # it left before it counted
                continue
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


def faults(args: argparse.Namespace) -> Rows:
    """Replay a room in which ranges are off for seconds, with no start pose."""
    sys.path.append(str(Path(__file__).resolve().parents[1] / "test" / "support"))
    from faulty_room import write_room

    yield "fault", *_POOLED, "within 0.15 m and NEES 6"
    for name, size in _FAULTS.items():
        with tempfile.TemporaryDirectory() as folder:
            rooms = (write_room(folder, seed, **{name: size}) for seed in range(args.seeds))
            scores = [score(replay(read_recording(room))) for room in rooms]
        good = sum(result.rmse <= 0.15 and result.nees <= 6 for result in scores)
        yield name, *_pooled(scores), f"{good} of {len(scores)}"


def team(args: argparse.Namespace) -> Rows:
    """Simulate team.yaml for 60 s."""
    yield "teammates", *_POOLED, "NEES of 1 to 4"
    for teammates, seeds in (True, _TEAM_SEEDS * args.seeds), (False, args.seeds):
        site = load_scenario("team").with_settings("estimation", teammates=teammates)
        scores = [score(simulate(run, 600)) for run in _seeded(site, seeds)]
        honest = sum(1 <= result.nees <= 4 for result in scores)
        yield "fused" if teammates else "ignored", *_pooled(scores), f"{honest} of {seeds}"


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
    parts = {part.__name__: part for part in (real, synthetic, faults, team, kidnapping)}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--parts", nargs="+", choices=parts, default=list(parts))
    parser.add_argument("--data", type=Path, default=DATA, help="the folder of the real recordings")
    parser.add_argument("--recordings", nargs="+", default=RECORDINGS)
    parser.add_argument("--only", choices=("ours", "peers"), help="run one side of the real table")
    parser.add_argument("--jobs", type=int, default=2, help="processes for the real recordings")
    parser.add_argument("--seeds", type=int, default=10)
    args = parser.parse_args()
    for name in args.parts:
        print(f"\n{parts[name].__doc__}", flush=True)
        if name == "real" and not args.data.is_dir():
            print(f"Skipped: {args.data} is absent; give --data. scripts/build_recordings.py builds it.")
        else:
            header, *rows = tqdm(parts[name](args), name, unit=" rows", disable=None, leave=False)
            print()
            for row in header, ["---"] * len(header), *rows:
                print("|", " | ".join(row), "|")


if __name__ == "__main__":
    main()
