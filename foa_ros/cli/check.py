"""`foa check`: validate a site, point out likely mistakes, and map the error to expect."""

import argparse

import numpy as np

from foa_ros.allocation.policy._settings import capacities, concrete
from foa_ros.cli.options import add_allocation, add_out, add_scenario, with_allocation
from foa_ros.cli.report import prepare_out, print_json
from foa_ros.drivers._markers import marker_ids
from foa_ros.files.atomic import write_csv
from foa_ros.scenario import load_scenario
from foa_ros.scenario.coverage import map_coverage
from foa_ros.scenario.review import review

_PERCENTILES = {"best": 0, "median": 50, "p95": 95, "worst": 100}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the command's arguments."""
    add_scenario(parser)
    add_allocation(parser, ("algorithm", "cost", "threshold", "budget", "capacity"))
    add_out(parser)


def run(args: argparse.Namespace) -> None:
    """Check the site. What would stop the other commands is an error here too; the rest is a warning."""
    scenario = with_allocation(load_scenario(args.scenario), args)
    settings = concrete(scenario, scenario.allocation)  # refuses an algorithm that cannot run on this layout
    if scenario.markers.dictionary:
        marker_ids(scenario)
    prepare_out(args)
    coverage = map_coverage(scenario)
    warnings = review(scenario, coverage, capacities(scenario, settings).tolist())
    counts = {name: len(getattr(scenario, name)) for name in ("sensors", "targets", "landmarks", "walls")}
    covered = coverage.errors[np.isfinite(coverage.errors)]
    error = {
        name: float(np.percentile(covered, q)) if covered.size else None for name, q in _PERCENTILES.items()
    }
    if args.out is not None:
        from foa_ros.report.figures.coverage import save_coverage  # Matplotlib is slow to import

        cells = np.dstack([coverage.centers, coverage.errors])[~np.isnan(coverage.errors)]
        write_csv(args.out / "coverage.csv", ("x", "y", "error"), cells.round(5).tolist())
        save_coverage(scenario, coverage, args.out / "coverage.png")
    if args.json:
        print_json(
            {**counts, "error": error, "blind_fraction": coverage.blind_fraction, "warnings": warnings}
        )
        return
    print(f"{scenario.source} is valid: {', '.join(f'{name} {count}' for name, count in counts.items())}")
    if covered.size:
        print(f"error of one fix by the best pair: {', '.join(f'{k} {v:.3f} m' for k, v in error.items())}")
    print(f"blind spots: {coverage.blind_fraction:.1%} of the floor")
    for warning in warnings:
        print(f"warning: {warning}")
    print("add --out DIR for a map" if args.out is None else f"the map is {args.out / 'coverage.png'}")
