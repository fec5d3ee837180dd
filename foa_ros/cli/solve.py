"""`foa solve`: one assignment for the targets where the scenario lists them."""

import argparse
import time
from dataclasses import dataclass, replace
from pathlib import Path

from foa_ros.allocation import lower_bound, solve
from foa_ros.allocation.policy._settings import without_auto
from foa_ros.allocation.problem import Problem, Solution
from foa_ros.allocation.snapshot import placed, snapshot
from foa_ros.allocation.solvers._solve import check_one_cycle
from foa_ros.cli.options import add_allocation, add_out, add_scenario, with_allocation
from foa_ros.cli.report import prepare_out, print_json, print_table
from foa_ros.core.errors import InputError
from foa_ros.core.records import Assignment
from foa_ros.files.atomic import write_csv
from foa_ros.scenario import Scenario, load_scenario
from foa_ros.scenario.settings.allocation import AllocationSettings

_BOUND_SIZE = 2**22  # targets × sensors² up to which the bound comes unasked: 101 targets with 202 sensors
_BOUND_SECONDS = 1.0  # that it may then take
_TIGHT = 0.995  # share of the total; an algorithm's own bound above this is left as it is
_MAX_SHOWN = 50  # targets


@dataclass(frozen=True)
class _Result:
    settings: AllocationSettings  # without any `auto`
    solution: Solution
    assignments: list[Assignment]
    unassigned: list[str]
    lower_bound: float | None  # on the total
    seconds: float


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the options."""
    add_scenario(parser)
    add_allocation(parser)
    parser.add_argument(
        "--bound",
        action="store_true",
        help="compute the lower bound on a large site too, within the time limit",
    )
    add_out(parser)


def run(args: argparse.Namespace) -> None:
    """Solve, write `--out`, and print the pairs."""
    scenario = with_allocation(load_scenario(args.scenario), args)
    prepare_out(args)
    try:
        result = _solve(scenario, args.bound)
    except InputError as error:
        raise InputError(f"{scenario.source}: {error}") from None
    if args.out is not None:
        _write(scenario, result, args.out)
    if args.json:
        _print_keys(result)
    else:
        _print_text(scenario, result)
        if args.out is not None:
            print(f"results are in {args.out}")


def _solve(scenario: Scenario, wants_bound: bool) -> _Result:
    check_one_cycle(scenario.allocation)
    site = placed(scenario)
    if scenario.targets and not site.targets:
        raise InputError("no target has a position; give each 'position: [x, y]', or use foa simulate")
    settings = without_auto(site, site.allocation)
    problem = snapshot(site, settings.cost)
    start = time.perf_counter()
    solution = solve(problem, settings)
    seconds = time.perf_counter() - start
    assignments = [
        Assignment(target.id, (site.sensors[a].id, site.sensors[b].id), cost)
        for target, (a, b), cost in zip(
            site.targets, solution.pairs.tolist(), solution.costs.tolist(), strict=True
        )
        if a >= 0
    ]
    served = {assignment.target for assignment in assignments}
    unassigned = [target.id for target in scenario.targets if target.id not in served]
    bound = _bound_total(problem, settings, solution, wants_bound)
    return _Result(settings, solution, assignments, unassigned, bound, seconds)


def _bound_total(
    problem: Problem, settings: AllocationSettings, solution: Solution, wanted: bool
) -> float | None:
    """Bound the plain sum of costs, also where priorities or the worst cost were the objective."""
    known = solution.lower_bound if settings.objective == "sum" and problem.priorities is None else None
    if known is not None and (solution.algorithm == "exact" or known >= _TIGHT * solution.total):
        return min(known, solution.total)
    if not wanted:
        if len(problem.targets) * len(problem.sensors) ** 2 > _BOUND_SIZE:
            return known
        settings = replace(settings, time_limit=min(settings.time_limit, _BOUND_SECONDS))
    relaxed = lower_bound(replace(problem, priorities=None), solution, settings, objective="sum")
    return min(max(relaxed, known or 0.0), solution.total)


def _print_keys(result: _Result) -> None:
    print_json(
        {
            "algorithm": result.solution.algorithm,
            "assignments": [
                {"target": pair.target, "sensors": pair.sensors, "cost": pair.cost}
                for pair in result.assignments
            ],
            "unassigned": result.unassigned,
            "total": result.solution.total,
            "lower_bound": result.lower_bound,
            "seconds": result.seconds,
        }
    )


def _print_text(scenario: Scenario, result: _Result) -> None:
    for name in ("algorithm", "cost"):
        chose = " (chosen by auto)" if getattr(scenario.allocation, name) == "auto" else ""
        print(f"{name}: {getattr(result.settings, name)}{chose}")
    shown = result.assignments
    if len(shown) > _MAX_SHOWN:
        print(f"the worst {_MAX_SHOWN} of {len(shown):,} targets; --json and --out give all:")
        shown = sorted(shown, key=lambda pair: -pair.cost)[:_MAX_SHOWN]
    if shown:
        rows = [(pair.target, *pair.sensors, f"{pair.cost:.4g}") for pair in shown]
        print_table([("target", "sensor a", "sensor b", "cost"), *rows])
    if result.unassigned:
        targets = [scenario.target_by_id[name] for name in result.unassigned[:_MAX_SHOWN]]
        names = [target.id if target.position else f"{target.id} (no position)" for target in targets]
        more = f" and {rest:,} more" if (rest := len(result.unassigned) - len(names)) else ""
        print(f"unassigned: {', '.join(names)}{more}")
    total, bound = result.solution.total, result.lower_bound
    print(f"total: {total:.6g}, worst: {result.solution.costs.max(initial=0):.4g}")
    if bound is None:
        print("lower bound: not computed on a site this large; ask with --bound")
    else:
        gap = f" (gap {100 * (total / bound - 1):.2f} %)" if bound else ""
        print(f"lower bound on the total: {bound:.6g}{gap}")
    guarantee = result.solution.guarantee
    weighted = guarantee and guarantee.measure != "tracks" and any(t.priority != 1 for t in scenario.targets)
    print(f"guarantee: {guarantee or 'none'}{', weighted by priority' if weighted else ''}")
    print(f"solved in {1e3 * result.seconds:,.1f} ms")


def _write(scenario: Scenario, result: _Result, folder: Path) -> None:
    from foa_ros.report.figures.site import save_assignment  # Matplotlib is slow to import

    rows = ((0, pair.target, *pair.sensors) for pair in result.assignments)
    write_csv(folder / "assignments.csv", ("time", "target", "sensor_a", "sensor_b"), rows)
    positions = {target.id: target.position for target in scenario.targets if target.position is not None}
    title = f"{result.solution.algorithm}: total {result.settings.cost} cost {result.solution.total:.4g}"
    save_assignment(placed(scenario), positions, result.assignments, folder / "assignment.png", title)
