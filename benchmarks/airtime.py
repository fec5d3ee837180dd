"""Compare `auto` with the baselines `turns` and `nearest`: under budgets, without one, and on wide cameras.

python benchmarks/airtime.py
python benchmarks/airtime.py --parts fleet --fleets FOLDER FOLDER FOLDER
python benchmarks/airtime.py --parts budgets --recordings starloc_s1 --starts 8

Tables are Markdown, and errors are RMSE in metres. The real recordings are read from the folder FOA_DATA.
"""

import argparse
import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path

import closed_loop
import numpy as np
from _sites import DATA

from foa_ros.core.geometry import Floats
from foa_ros.recording import Recording, read_recording, replay_recording
from foa_ros.report.scores import compare_with_truth, errors, interpolate_truth, score
from foa_ros.team import RunLog

BASELINES = ("turns", "nearest")
SCENARIOS = ("circle", "line", "scattered", "warehouse", "team", "cameras")
BUDGETS = {"cuhksz_fast": (9, 18), "starloc_s1": (6, 12), "woods": (0.5, 1)}  # readings a second
RECORDINGS = (*BUDGETS, "hanyang_los1", "hanyang_nlos3", "plaza_1", "tiers", "mrclam_6", "wildtrack_a")
FLEET_BUDGET = 60
CAPACITY = 8
SHIFT = 0.37  # s between starts; no multiple of a cycle or of a sensor's period
POOLED = 90.0  # s of recording that the starts of a short one add up to
JUMP = 10.0  # m/s; truth that moves faster has given one id to two people
Rows = Iterator[Sequence[str]]


def replayed(recording: Recording, **allocation: object) -> RunLog:
    site = recording.scenario.with_settings("allocation", **allocation)
    return replay_recording(replace(recording, scenario=site))


def cut(recording: Recording, start: float, end: float) -> Recording:
    return replace(
        recording,
        readings=[reading for reading in recording.readings if start <= reading.time <= end],
        motions=[motion for motion in recording.motions if start <= motion.time <= end],
    )


def starts(name: str, args: argparse.Namespace) -> list[Recording]:
    """Return a recording from several starts, since chance decides much of a single short run."""
    recording = read_recording(DATA / name)
    count = args.starts or math.ceil(POOLED / recording.readings[-1].time)
    return [cut(recording, k * SHIFT, args.seconds) for k in range(count)]


def pooled(recordings: Iterable[Recording], **allocation: object) -> float:
    return rms([score(replayed(recording, **allocation)).rmse for recording in recordings])


def rms(values: object) -> float:
    return float(np.sqrt(np.mean(np.array(values, dtype=float) ** 2)))


def cells(ours: float, *baselines: float) -> list[str]:
    """Format errors, and the ratio of ours to the best of the baselines."""
    return [*(f"{rmse:.3f}" for rmse in (ours, *baselines)), f"{ours / min(baselines):.2f}"]


def fleet(args: argparse.Namespace) -> Rows:
    """Give `auto` half the airtime of the baselines."""
    yield "fleet", f"`auto` at {FLEET_BUDGET}", *(f"`{b}` at {2 * FLEET_BUDGET}" for b in BASELINES), "ratio"
    for folder in args.fleets:
        runs = [read_recording(folder)]
        baselines = [pooled(runs, algorithm=name, budget=2 * FLEET_BUDGET) for name in BASELINES]
        yield folder.name, *cells(pooled(runs, algorithm="auto", budget=FLEET_BUDGET), *baselines)


def budgets(args: argparse.Namespace) -> Rows:
    """Give all three the same airtime on real recordings."""
    yield "recording", "starts", "budget", "`auto`", "`turns`", "`nearest`", "ratio"
    ratios = []
    for name in (name for name in args.recordings if name in BUDGETS):
        runs = starts(name, args)
        for budget in BUDGETS[name]:
            ours, *theirs = (pooled(runs, algorithm=a, budget=budget) for a in ("auto", *BASELINES))
            ratios.append(ours / min(theirs))
            yield f"`{name}`", str(len(runs)), f"{budget:g}", *cells(ours, *theirs)
    if ratios:
        yield "geometric mean", *[""] * 5, f"{np.exp(np.log(ratios).mean()):.2f}"


def pairs(args: argparse.Namespace) -> Rows:
    """Replay each real recording without a budget."""
    yield "recording", "starts", "`auto`", "`turns`", "ratio"
    for name in args.recordings:
        runs = starts(name, args)
        yield f"`{name}`", str(len(runs)), *cells(*(pooled(runs, algorithm=a) for a in ("auto", "turns")))


def scenarios(args: argparse.Namespace) -> Rows:
    """Simulate each shipped scenario without a budget."""
    yield "scenario", "`auto`", "`turns`", "ratio"
    for name in SCENARIOS:
        runs = (closed_loop.run(name, a, range(args.seeds), args.steps) for a in ("auto", "turns"))
        yield f"`{name}`", *cells(*(math.sqrt(run.mse.mean()) for run in runs))


def crowd(_: argparse.Namespace) -> Rows:
    """Follow people who come and go with cameras that each serve several."""
    yield "algorithm", "RMSE", "before any jump in the truth", "95 % within", "pairs to the absent"
    recording = read_recording(DATA / "wildtrack_a")
    for algorithm in ("auto", *BASELINES):
        log = replayed(recording, algorithm=algorithm, capacity=CAPACITY)
        result, truth = score(log), log.truth()
        before = [
            errors(rows[rows[:, 0] < first_jump(truth[name]) - 1e-3])
            for name, rows in compare_with_truth(log).items()
        ]
        figures = result.rmse, rms(np.concatenate(before)), result.p95
        yield f"`{algorithm}`", *(f"{figure:.3f}" for figure in figures), f"{100 * to_the_absent(log):.1f} %"


def first_jump(track: Floats) -> float:
    """Return when a (n, 3) track of time, x and y first moves faster than a person can."""
    steps = np.diff(track, axis=0)
    return float(track[1:, 0][np.hypot(steps[:, 1], steps[:, 2]) > JUMP * steps[:, 0]].min(initial=np.inf))


def to_the_absent(log: RunLog) -> float:
    """Return the share of pairs whose target had no truth at the time of their plan."""
    times, plans = log.pairs()
    absent = np.column_stack([np.isnan(interpolate_truth(t, times)[:, 0]) for t in log.truth().values()])
    return float(absent[plans[..., 0] >= 0].mean())


PARTS = {part.__name__: part for part in (fleet, budgets, pairs, scenarios, crowd)}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--parts", nargs="+", default=list(PARTS), choices=list(PARTS))
    parser.add_argument("--fleets", nargs="+", default=[], type=Path, help="recordings of mixed fleets")
    parser.add_argument("--recordings", nargs="+", default=RECORDINGS, choices=RECORDINGS)
    parser.add_argument("--starts", type=int, help=f"of each recording; default: enough for {POOLED:g} s")
    parser.add_argument("--seconds", type=float, default=math.inf, help="at which long recordings are cut")
    parser.add_argument("--seeds", type=int, default=10, help="of each scenario")
    parser.add_argument("--steps", type=int, default=600, help="of each scenario")
    args = parser.parse_args()
    if not DATA.is_dir() and {"budgets", "pairs", "crowd"} & set(args.parts):
        parser.error("the real recordings are absent; point FOA_DATA at their folder, or choose --parts")
    for name in args.parts:
        if name == "fleet" and not args.fleets:
            print("fleet: skipped, since no --fleets were given\n")
            continue
        for number, row in enumerate(PARTS[name](args)):
            print("|", " | ".join(row), "|", flush=True)
            if not number:
                print("|---|" + "--:|" * (len(row) - 1))
        print()


if __name__ == "__main__":
    main()
