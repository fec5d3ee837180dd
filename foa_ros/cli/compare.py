"""`foa compare`: several algorithms and budgets on one recording, or on the same simulated noise."""

import argparse
import math
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from foa_ros.allocation.allocator import Allocator
from foa_ros.allocation.policy._settings import BASELINES
from foa_ros.cli import report
from foa_ros.cli._loading import load_recording
from foa_ros.cli._trials import SHARES, Trial, Trials
from foa_ros.cli.options import ALLOCATION_OPTIONS, add_allocation, add_option, add_out, with_allocation
from foa_ros.cli.replay import _tell, _warnings
from foa_ros.core.errors import InputError
from foa_ros.files.atomic import write_csv
from foa_ros.recording.folder import _is_recording
from foa_ros.scenario import Scenario, load_scenario
from foa_ros.scenario.settings.fields import Spec
from foa_ros.scenario.settings.simulation import SimulationSettings

_STEPS = Spec(600, "How many cycles to simulate: 600 unless given.", low=1, high=10**7)
_BUDGETS = Spec(1.0, "Budgets at which to measure the error; --out picks four.", "Hz", low=0.01, high=10**6)
_USUAL = ("static", "greedy", "line", "circle", *BASELINES, "auto", "all")
_SPENDERS = (*BASELINES, "auto", "schedule")  # those that keep to a budget
_COLUMNS = ("rmse", "p95", "nees", "reassignments", "lost_tracks", "readings_per_second")

_Runs = dict[tuple[str, float], Trial]  # by algorithm and budget


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the command's arguments."""
    parser.add_argument(
        "scenario", metavar="SOURCE", help="a recording to replay, or a scenario's file or name to simulate"
    )
    parser.add_argument(
        "--scenario", dest="site", metavar="SCENARIO", help="use this in place of a recording's scenario.yaml"
    )
    parser.add_argument(
        "--algorithm",
        "--algorithms",
        dest="algorithms",
        action="extend",
        nargs="+",
        metavar="NAME",
        help=f"what to run (default: the scenario's own, and those that fit of {', '.join(_USUAL)})",
    )
    add_option(parser, "budgets", _BUDGETS, nargs="+", metavar="N")
    add_option(parser, "steps", _STEPS)
    add_option(parser, "seed", SimulationSettings.specs()["seed"])
    add_allocation(parser, tuple(name for name in ALLOCATION_OPTIONS if name != "algorithm"))
    add_out(parser)


def run(args: argparse.Namespace) -> None:
    """Run each algorithm in turn, then those that can at several budgets, and report them together."""
    trials = _open(args)
    scenario = trials.scenario
    chosen = _choose(scenario, [name for word in args.algorithms or () for name in word.split(",") if name])
    if not scenario.targets:
        raise InputError(f"{scenario.source}: there is nothing to track; list some 'targets'")
    swept = [name for name in chosen if name in _SPENDERS] if args.budgets or args.out else []
    if args.budgets and not swept:
        raise InputError(f"none of these keeps to --budgets; add one of {', '.join(_SPENDERS)}")
    report.prepare_out(args)
    runs = len({*chosen, "all"} if swept or not trials.has_truth else chosen)
    with report.progress(
        (runs + len(swept) * len(args.budgets or SHARES)) * trials.steps, "comparing"
    ) as bar:
        trials.progress = bar.update
        results = {key: trials.run(*key) for key in chosen.items()}
        budgets = sorted(args.budgets or trials.usual_budgets()) if swept else []
        airtime = {(name, budget): trials.run(name, budget) for name in swept for budget in budgets}
        present = trials.present() if swept else None
    if args.out is not None:
        _write(args, trials, results, airtime)
    if args.json:
        report.print_json(
            {
                "steps": trials.steps,
                "seed": None if trials.is_recorded else scenario.simulation.seed,
                "results": _rows(results),
                "airtime": _rows(airtime),
                "present": present,
                "reference": "truth" if trials.has_truth else "all",
            }
        )
    else:
        _print(args, trials, results, airtime)


def _open(args: argparse.Namespace) -> Trials:
    """Read what is to be run. Options of the simulator ask for a simulation, also of a recording's site."""
    path = Path(args.scenario).expanduser()
    is_recording = _is_recording(path)
    if args.site and not is_recording:
        raise InputError(f"{args.scenario}: --scenario goes with a recording, and this is none; drop it")
    if is_recording and args.steps is None and args.seed is None:
        recording = load_recording(path, load_scenario(args.site) if args.site else None)
        _tell(_warnings(recording))
        return Trials(with_allocation(recording.scenario, args), recording)
    scenario = with_allocation(load_scenario(args.site or args.scenario), args)
    if is_recording:
        _tell(["--steps and --seed simulate the recording's site; drop them to replay its readings"])
    return Trials(scenario.with_settings("simulation", seed=args.seed), args.steps or int(_STEPS.default))


def _choose(scenario: Scenario, asked: list[str]) -> dict[str, float]:
    """Return each algorithm with its budget. One that was asked for has to fit; a usual one may not."""
    own, chosen = scenario.allocation.algorithm, {}
    needed = own if math.isinf(scenario.allocation.budget) else "auto"
    for name in asked or (*_USUAL, own):
        variant = scenario.with_settings("allocation", algorithm=name)
        if variant.allocation.algorithm == "all":  # it shows what unlimited airtime would give
            variant = variant.with_settings("allocation", budget=math.inf)
        try:
            Allocator(variant)
        except InputError:
            if asked or name == needed:
                raise
        else:
            chosen[variant.allocation.algorithm] = variant.allocation.budget
    return chosen


def _rows(runs: _Runs) -> list[dict[str, Any]]:
    return [
        {"algorithm": name, **{key: getattr(trial.score, key) for key in _COLUMNS}, "budget": budget}
        for (name, budget), trial in runs.items()
    ]


def _write(args: argparse.Namespace, trials: Trials, results: _Runs, airtime: _Runs) -> None:
    from foa_ros.report.figures.comparison import Curves, save_comparison  # Matplotlib is slow to import

    scenario = trials.scenario
    title = f"{Path(scenario.source).stem}: {trials.steps} steps, seed {scenario.simulation.seed}"
    if trials.is_recorded:
        title = f"{Path(args.scenario).resolve().name}: {trials.steps / scenario.rate:.0f} s"
    if not trials.has_truth:
        title += ", errors against the run of all"
    _write_table(args.out / "compare.csv", _rows(results))
    scored = {name: trial for (name, _), trial in results.items() if trial.score.samples}
    scores = {name: trial.score for name, trial in scored.items()}
    distances = {name: trial.errors for name, trial in scored.items()}
    curves = None
    if airtime:
        _write_table(args.out / "airtime.csv", _rows(airtime))
        rmse = {key: trial.score.rmse or 0.0 for key, trial in airtime.items()}
        curves = Curves(rmse, trials.present(), trials.run("all").score)
    else:
        (args.out / "airtime.csv").unlink(missing_ok=True)  # of an earlier run
    save_comparison(scores, distances, args.out / "compare.png", title, curves)


def _write_table(path: Path, rows: Sequence[dict[str, Any]]) -> None:
    write_csv(path, list(rows[0]), (list(row.values()) for row in rows))


def _print(args: argparse.Namespace, trials: Trials, results: _Runs, airtime: _Runs) -> None:
    rows = [(name, *report.figures(trial.score)) for (name, _), trial in results.items()]
    report.print_table([("algorithm", *report.FIGURES), *rows])
    if airtime:
        names, budgets = (list(dict.fromkeys(column)) for column in zip(*airtime, strict=True))
        present = max(trials.present(), 1)
        table = [("budget", "for each target", *names)]
        for budget in budgets:
            cells = (f"{airtime[name, budget].score.rmse:.3f}" for name in names)
            table.append((f"{budget:g}", f"{budget / present:.2f}", *cells))
        print("\nRMSE (m) by readings a second:")
        report.print_table(table)
    if not trials.has_truth:
        print("there is no truth, so errors are distances from the estimates of all")
    print(
        "add --out DIR for a figure, with error against airtime"
        if args.out is None
        else f"results are in {args.out}"
    )
