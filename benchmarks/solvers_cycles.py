"""Time the first cycles of an allocator with 100 still targets, and follow how close its plans come.

OPENBLAS_NUM_THREADS=1 python benchmarks/solvers_cycles.py [times] [excess] [--against CHECKOUT]
"""

import argparse
import json
import math
import os
import subprocess
import sys
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import solvers_still
from _parts import Rows, run_parts
from solvers_sites import REACH, regular, scattered

from foa_ros.allocation import Problem, Solution, lower_bound, solve

TARGETS = 100
MOMENTS = (1, 5, solvers_still.CYCLES)  # cycles
JUDGED = ("uniform", "clustered", "gdop", "capacity-4", "too-few", "limits", "max")

_CLOSE = 0.1  # %, an excess over the relaxation that is not worth a proof


@dataclass(frozen=True)
class Case:
    """A site and its settings. `layout` may also be `line` or `circle`."""

    layout: str
    sensors: int
    limited: bool  # sensors reach `REACH`, and priorities run from 1 to 3
    settings: dict[str, Any]


def case(layout: str = "uniform", sensors: int = 2 * TARGETS, limited: bool = False, **settings: Any) -> Case:
    return Case(layout, sensors, limited, {"algorithm": "search", "cost": "triangulation", **settings})


CASES = {
    "uniform": case(),
    "clustered": case("clustered"),
    "gdop": case(cost="gdop"),
    "limits": case(limited=True),
    "too-few": case(sensors=150),
    "max": case(objective="max"),
    "limits-too-few-max": case(sensors=150, limited=True, objective="max"),
    "threshold": case(threshold=10.0),
    "capacity-4": case(sensors=50, capacity=4),
    "capacity-20": case(sensors=12, capacity=20),
    "stereo": case("line", cost="stereo"),
    "covariance": case(cost="covariance"),
    "covariance-limits": case(cost="covariance", limited=True),
    "particles": case(sensors=100, cost="particles"),
    "exact": case(algorithm="exact"),
    "greedy": case(algorithm="greedy"),
    "static": case(algorithm="static"),
    "greedy_packing": case(algorithm="greedy_packing", threshold=10.0),
    "local_packing": case(algorithm="local_packing", threshold=10.0),
    "local_packing-3": case(algorithm="local_packing", threshold=100.0, depth=3),
    "line": case("line", algorithm="line", cost="stereo"),
    "line_ptas": case("line", algorithm="line_ptas", cost="stereo", epsilon=0.6),
    "circle": case("circle", algorithm="circle", cost="gdop"),
    "turns": case(algorithm="turns", cost="auto"),
    "nearest": case(algorithm="nearest", cost="auto"),
    "schedule": case(algorithm="schedule", cost="auto", budget=2000),
}


def problem_of(case: Case, seed: int) -> Problem:
    """Return where everything stands, and what sees what."""
    is_regular = case.layout in ("line", "circle")
    site = regular(case.layout, TARGETS) if is_regular else scattered(case.layout, "gdop", TARGETS, seed)
    sensors, visible, priorities = site.sensors[: case.sensors], None, None
    if case.limited:
        visible = np.linalg.norm(site.targets[:, None] - sensors, axis=-1) < REACH
        priorities = np.random.default_rng(seed).integers(1, 4, TARGETS)
    return Problem(sensors, site.targets, "triangulation", visible, priorities)


def scenario_of(case: Case, problem: Problem) -> str:
    reach = {"max_range": REACH} if case.limited else {}
    priorities = [1] * TARGETS if problem.priorities is None else problem.priorities.tolist()
    sensors = [
        {"id": f"s{s}", "kind": "range", "position": place, **reach}
        for s, place in enumerate(problem.sensors.tolist())
    ]
    targets = [
        {"id": f"t{k}", "position": place, "priority": priorities[k]}
        for k, place in enumerate(problem.targets.tolist())
    ]
    return json.dumps({"sensors": sensors, "targets": targets, "allocation": case.settings})


def cold_start(text: str, checkout: Path | None) -> list[dict[str, Any]]:
    """Run `solvers_still` in a new process, on this package or on the one in `checkout`."""
    path = os.pathsep.join(filter(None, [str(checkout or ""), os.environ.get("PYTHONPATH")]))
    command, environment = [sys.executable, solvers_still.__file__], {**os.environ, "PYTHONPATH": path}
    return json.loads(subprocess.check_output(command, input=text, env=environment, text=True))


def times(args: argparse.Namespace) -> Rows:
    """CPU milliseconds of a whole step, over the first 20 cycles or 10 s."""
    yield "case", "worst", "median", *(("other, worst", "other, median") if args.against else ())
    for name in args.cases or CASES:
        text, cells = scenario_of(CASES[name], problem_of(CASES[name], args.seed)), []
        for checkout in (None, *args.against):
            spent = [1e3 * cycle["seconds"] for cycle in cold_start(text, checkout)]
            cells += (f"{max(spent):,.0f}", f"{np.median(spent):,.0f}") if spent else ("refused", "")
        yield name, *cells


class Judge:
    """Tells by how many percent plans exceed the bounds on those that serve as well as the `best`."""

    def __init__(self, case: Case, problem: Problem, best: dict[str, list[str]]) -> None:
        self._problem = replace(problem, cost=case.settings["cost"])
        self._terms = {
            name: case.settings[name] for name in ("objective", "capacity") if name in case.settings
        }
        self._service, value, solution = self._grade(best)
        self.relaxation = self.optimum = lower_bound(self._problem, solution, time_limit=1e6, **self._terms)
        if 100 * (value / self.relaxation - 1) > _CLOSE:
            proof = solve(self._problem, None, solution, algorithm="exact", time_limit=30, **self._terms)
            if proof.served.sum() > solution.served.sum():
                self._service = (math.inf, math.inf)
            self.optimum = max(self.relaxation, proof.lower_bound)

    def excess(self, plan: dict[str, list[str]], bound: float) -> float:
        """Return infinity for a plan that serves worse."""
        service, value, _ = self._grade(plan)
        return 100 * (value / bound - 1) if service >= self._service else math.inf

    def _grade(self, plan: dict[str, list[str]]) -> tuple[tuple[float, float], float, Solution]:
        problem, pairs, costs = self._problem, np.full((TARGETS, 2), -1), np.zeros(TARGETS)
        for target, sensors in plan.items():
            pairs[int(target[1:])] = [int(sensor[1:]) for sensor in sensors]
        served = np.flatnonzero(pairs[:, 0] >= 0)
        costs[served] = problem.cost(*pairs[served].T, served)
        priorities = np.ones(TARGETS) if problem.priorities is None else problem.priorities
        value = (np.max if self._terms.get("objective") == "max" else np.sum)(costs * priorities)
        return (len(served), priorities[served].sum()), value, Solution("", pairs, costs)


def excess(args: argparse.Namespace) -> Rows:
    """Percent over the linear relaxation: median and worst of the layouts. With inf, a plan serves worse."""
    others = ["other, last"] if args.against else []
    yield "case", *(f"cycle {moment}" for moment in MOMENTS), "last, over the optimum", *others
    for name in args.cases or JUDGED:
        case, rows = CASES[name], []
        case = replace(case, settings={**case.settings, "max_wait": 1000})  # turns would hide the algorithm
        for seed in range(args.seed, args.seed + args.seeds):
            problem = problem_of(case, seed)
            ours, *theirs = (cold_start(scenario_of(case, problem), each) for each in (None, *args.against))
            judge = Judge(case, problem, ours[-1]["pairs"])
            row = [judge.excess(ours[moment - 1]["pairs"], judge.relaxation) for moment in MOMENTS]
            row.append(judge.excess(ours[-1]["pairs"], judge.optimum))
            row += [judge.excess(run[-1]["pairs"], judge.relaxation) if run else math.nan for run in theirs]
            rows.append(row)
        yield name, *(f"{np.median(column):.2f}, {max(column):.2f}" for column in np.transpose(rows))


def main() -> None:
    parts = {part.__name__: part for part in (times, excess)}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"{', '.join(parts)}; default both")
    parser.add_argument("--cases", nargs="+", choices=CASES, metavar="CASE", help=", ".join(CASES))
    parser.add_argument("--against", type=Path, nargs=1, default=[], help="a checkout to run beside this one")
    parser.add_argument("--seed", type=int, default=1000, help="the first seed")
    parser.add_argument("--seeds", type=int, default=5, help="excess: layouts of each case")
    run_parts(parser, parts)


if __name__ == "__main__":
    main()
