"""`foa compare`: several algorithms on the same motion and the same noise."""

import argparse
from pathlib import Path

import numpy as np

from foa_ros.allocation.allocator import Allocator
from foa_ros.cli import report
from foa_ros.cli.options import (
    ALLOCATION_OPTIONS,
    add_allocation,
    add_option,
    add_out,
    add_scenario,
    with_allocation,
)
from foa_ros.core.errors import InputError
from foa_ros.files.atomic import write_csv
from foa_ros.report.scores import SETTLING_TIME, compare_with_truth, errors, score
from foa_ros.scenario import Scenario, load_scenario
from foa_ros.scenario.settings.fields import Spec
from foa_ros.scenario.settings.simulation import SimulationSettings
from foa_ros.simulation.loop import simulate

_STEPS = Spec(600, "How many cycles each algorithm runs.", low=1, high=10**7)
_USUAL = ("static", "greedy", "line", "circle", "auto", "all")
_COLUMNS = ("rmse", "p95", "nees", "reassignments", "lost_tracks")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the command's arguments."""
    add_scenario(parser)
    parser.add_argument(
        "--algorithm",
        "--algorithms",
        dest="algorithms",
        action="extend",
        nargs="+",
        metavar="NAME",
        help=f"what to run (default: the scenario's own, and those that fit of {', '.join(_USUAL)})",
    )
    add_option(parser, "steps", _STEPS, _STEPS.default)
    add_option(parser, "seed", SimulationSettings.specs()["seed"])
    add_allocation(parser, tuple(name for name in ALLOCATION_OPTIONS if name != "algorithm"))
    add_out(parser)


def run(args: argparse.Namespace) -> None:
    """Simulate each algorithm in turn, and report them together."""
    scenario = with_allocation(load_scenario(args.scenario), args).with_settings("simulation", seed=args.seed)
    variants = _variants(
        scenario, [name for word in args.algorithms or () for name in word.split(",") if name]
    )
    if not scenario.targets:
        raise InputError(f"{scenario.source}: there is nothing to track; list some 'targets'")
    report.prepare_out(args)
    scores, distances, results = {}, {}, []
    with report.progress(len(variants) * args.steps, "comparing") as bar:
        for name, variant in variants.items():
            log = simulate(variant, args.steps, bar.update)
            scores[name] = score(log)
            distances[name] = errors(np.concatenate(list(compare_with_truth(log).values())))
            if not scores[name].samples:
                raise InputError(
                    f"errors count from {SETTLING_TIME:g} s after the first reading; raise --steps"
                )
            results.append({"algorithm": name, **{key: getattr(scores[name], key) for key in _COLUMNS}})
    seed = scenario.simulation.seed
    if args.out is not None:
        from foa_ros.report.figures.comparison import save_comparison  # Matplotlib is slow to import

        write_csv(args.out / "compare.csv", list(results[0]), (list(row.values()) for row in results))
        title = f"{Path(scenario.source).stem}: {args.steps} steps, seed {seed}"
        save_comparison(scores, distances, args.out / "compare.png", title)
    if args.json:
        report.print_json({"steps": args.steps, "seed": seed, "results": results})
        return
    rows = [(name, *report.figures(own)) for name, own in scores.items()]
    report.print_table([("algorithm", *report.FIGURES), *rows])
    print("add --out DIR for a figure" if args.out is None else f"results are in {args.out}")


def _variants(scenario: Scenario, asked: list[str]) -> dict[str, Scenario]:
    """Return the scenario under each algorithm. One that was asked for has to fit; a usual one may not."""
    own = scenario.allocation.algorithm
    variants = {}
    for name in asked or (*_USUAL, own):
        variant = scenario.with_settings("allocation", algorithm=name)
        try:
            Allocator(variant)
        except InputError:
            if asked or name == own:
                raise
        else:
            variants[variant.allocation.algorithm] = variant
    return variants
