"""Measure the solvers' quality, speed and memory, in CPU time on one thread.

OPENBLAS_NUM_THREADS=1 python benchmarks/solvers.py [PART ...]
"""

import argparse
import math
import multiprocessing
import resource
from collections import defaultdict
from concurrent.futures import ProcessPoolExecutor
from contextlib import nullcontext
from dataclasses import replace
from itertools import product
from unittest.mock import patch

import numpy as np
from _parts import Rows, run_parts
from solvers_sites import COSTS, LAYOUTS, hall, limited, regular, scattered, timed, unhurried

from foa_ros.allocation import Problem, Solution, lower_bound, solve
from foa_ros.allocation.solvers.search import _full_table, _search

_CLOSE = 0.25  # %, a gap to the relaxation that is not worth a proof
_STEP = 0.1  # m in a cycle: 1 m/s at 10 Hz


def gap(solution: Solution, bound: float) -> float:
    """Return by how many percent an answer exceeds a bound. It has to serve every target."""
    return 100 * (solution.total / bound - 1) if solution.served.all() else math.inf


def quality(args: argparse.Namespace) -> Rows:
    """How far search and greedy are from a lower bound on the optimum."""
    yield "cost", "layout", "layouts", "search, mean (%)", "worst (%)", "greedy, median (%)", "worst (%)"
    for cost, layout in product(COSTS, LAYOUTS):
        gaps = []
        for targets, seed in product(args.targets, range(args.seed, args.seed + args.seeds)):
            problem = scattered(layout, cost, targets, seed)
            found, greedy = unhurried(problem, "search")[0], unhurried(problem, "greedy")[0]
            bound = lower_bound(problem, found, time_limit=1e6)
            if gap(found, bound) > _CLOSE:
                bound = max(bound, solve(problem, None, found, algorithm="exact").lower_bound)
            gaps.append((gap(found, bound), gap(greedy, bound)))
        ours, theirs = np.transpose(gaps)
        figures = (
            f"{ours.mean():.3f}",
            f"{ours.max():.2f}",
            f"{np.median(theirs):.0f}",
            f"{theirs.max():,.0f}",
        )
        yield cost, layout, str(len(gaps)), *figures


def ablation(args: argparse.Namespace) -> Rows:
    """Search from cold at 8, 12 and 20 targets, whole and without each of its branch-and-bound searches."""
    variants = {
        "nothing": nullcontext(),
        "its own": patch.object(_full_table, "branch", lambda *_: (None, False)),
        "HiGHS": patch.object(_search, "_make_sure", lambda _, pairs, bound, *__: (pairs, bound)),
    }
    seeds = range(args.seed, args.seed + args.seeds)
    yield "site", "without", "median (ms)", "mean (ms)", "proofs", "added error, mean (%)", "worst (%)"
    for site, make in (("open", scattered), ("limited", limited)):
        runs = defaultdict(list)
        for layout, cost, targets, seed in product(LAYOUTS, COSTS, (8, 12, 20), seeds):
            problem = make(layout, cost, targets, seed)
            for name, variant in variants.items():
                with variant:
                    found, seconds = unhurried(problem, "search")
                error = np.sum(found.costs * (1 if problem.priorities is None else problem.priorities))
                runs[name].append(
                    (1e3 * seconds, bool(found.guarantee and found.guarantee.factor == 1), error)
                )
        whole = np.transpose(runs["nothing"])[2]
        for name, figures in runs.items():
            times, proofs, errors = np.transpose(figures)
            added = 100 * (errors[whole > 0] / whole[whole > 0] - 1)
            speed = f"{np.median(times):.1f}", f"{times.mean():.1f}"
            share = f"{proofs.sum():.0f} of {len(proofs)}"
            yield site, name, *speed, share, f"{added.mean():.3f}", f"{added.max():,.2f}"


def peers(args: argparse.Namespace) -> Rows:
    """Median times at 20 targets, beside general solvers. After > a peer was stopped at the limit."""
    from solvers_peers import PEERS, race  # needs OR-Tools

    def cells(seconds: list[float], *others: list[float]) -> list[str]:
        """Return a median time, and its ratios to other medians."""
        capped = np.median(np.minimum(seconds, args.limit))
        mark = "> " if np.median(seconds) == math.inf else ""
        return [f"{mark}{capped / unit:,.1f}" for unit in (1e-3, *map(np.median, others))]

    yield "cost", "solver", "proofs", "time (ms)", "/ search", "/ exact", "to search's total (ms)", "/ search"
    for cost in COSTS:
        times, equal, proofs = defaultdict(list), defaultdict(list), defaultdict(int)
        for layout, seed in product(LAYOUTS, range(args.seed, args.seed + args.races)):
            problem, answers = scattered(layout, cost, 20, seed), {}
            unhurried(problem, "search")  # the peers' memory has pushed ours out of the caches
            for name in ("search", "greedy", "exact"):
                answers[name], seconds = unhurried(problem, name)
                times[name].append(seconds)
                proofs[name] += bool(answers[name].guarantee and answers[name].guarantee.factor == 1)
            enough = answers["search"].total * (1 + 1e-6)
            for name, prepare in PEERS.items():
                reports = race(prepare, problem, args.limit)
                if any(total < answers["exact"].lower_bound * (1 - 1e-5) for _, total, _ in reports):
                    raise RuntimeError(f"{name} beat exact on {layout} layout {seed} with {cost}")
                times[name].append(next((at for at, _, proven in reports if proven), math.inf))
                equal[name].append(next((at for at, total, _ in reports if total <= enough), math.inf))
                proofs[name] += times[name][-1] < math.inf
        for name, seconds in times.items():
            as_good = cells(equal[name], times["search"]) if name in PEERS else ("", "")
            share = f"{proofs[name]} of {len(seconds)}"
            yield cost, name, share, *cells(seconds, times["search"], times["exact"]), *as_good


def warm(args: argparse.Namespace) -> Rows:
    """Cycles of search with 100 moving targets and 200 sensors, each started from the last."""
    yield "cost", "layout", "median (ms)", "worst (ms)", "last gap (%)", "greedy (ms)", "its gap (%)"
    for cost, layout in product(COSTS, LAYOUTS):
        rng, problem = np.random.default_rng(args.seed), scattered(layout, cost, 100, args.seed)
        solution, times = unhurried(problem, "search")[0], []
        headings = rng.uniform(0, math.tau, 100)
        for _ in range(args.cycles):
            headings += rng.normal(0, 0.1, 100)
            steps = _STEP * np.column_stack([np.cos(headings), np.sin(headings)])
            problem = Problem(problem.sensors, problem.targets + steps, cost)
            solution, seconds = unhurried(problem, "search", solution)
            times.append(1e3 * seconds)
        bound, (greedy, seconds) = (
            lower_bound(problem, solution, time_limit=1e6),
            unhurried(problem, "greedy"),
        )
        ours = f"{np.median(times):.1f}", f"{max(times):.1f}", f"{gap(solution, bound):.2f}"
        yield cost, layout, *ours, f"{1e3 * seconds:.0f}", f"{gap(greedy, bound):.0f}"


def wide(args: argparse.Namespace) -> Rows:
    """Cycles of search with 40 moving targets and 7 sensors that serve several, on five layouts."""
    yield "capacity", "served", "cold (ms)", "median (ms)", "worst (ms)", "gap, mean (%)", "worst (%)"
    for capacity in (8, 12, 40):
        cold, times, served, gaps = [], [], [], []
        for seed in range(args.seed, args.seed + 5):
            rng, problem = np.random.default_rng(seed), hall(capacity, seed)
            solution, seconds = unhurried(problem, "search")
            cold.append(1e3 * seconds)
            headings = rng.uniform(0, math.tau, len(problem.targets))
            steps = _STEP * np.column_stack([np.cos(headings), np.sin(headings)])
            for cycle in range(args.cycles):
                problem = replace(problem, targets=problem.targets + steps, cost="triangulation")
                solution, seconds = unhurried(problem, "search", solution)
                times.append(1e3 * seconds)
                served.append(solution.served.sum())
                if cycle % 10 == 0:
                    gaps.append(100 * (solution.total / unhurried(problem, "exact")[0].total - 1))
        speed = (f"{value:.1f}" for value in (np.median(cold), np.median(times), max(times)))
        yield str(capacity), f"{np.mean(served):.1f}", *speed, f"{np.mean(gaps):.2f}", f"{max(gaps):.2f}"


def _from_cold(layout: str, cost: str, seed: int) -> tuple[float, float, int, float]:
    small = np.median([unhurried(scattered(layout, cost, 100, seed + i), "search")[1] for i in range(3)])
    solution, large = unhurried(scattered(layout, cost, 1000, seed), "search")
    return (
        small,
        large,
        solution.served.sum(),
        resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024 / 1e6,
    )


def scale(args: argparse.Namespace) -> Rows:
    """Search from cold, with the peak memory of a new process that does nothing else."""
    yield "cost", "layout", "100 targets (s)", "1,000 (s)", "ratio", "served", "peak memory (MB)"
    for cost, layout in product(COSTS, LAYOUTS):
        with ProcessPoolExecutor(1, multiprocessing.get_context("forkserver")) as process:
            small, large, served, memory = process.submit(_from_cold, layout, cost, args.seed).result()
        yield (
            cost,
            layout,
            f"{small:.2f}",
            f"{large:.2f}",
            f"{large / small:.0f}",
            f"{served:,}",
            f"{memory:.0f}",
        )


def growth(_: argparse.Namespace) -> Rows:
    """The paper's algorithms as the site grows; medians of nine runs."""
    yield "algorithm", "targets", "time (ms)", "per n log₂ n (ns)"
    for algorithm, targets in product(("line", "circle"), (1000, 10_000, 100_000)):
        problem = regular(algorithm, targets)
        seconds = np.median([timed(solve, problem, algorithm=algorithm)[1] for _ in range(9)])
        each = seconds / (targets * math.log2(targets))
        yield algorithm, f"{targets:,}", f"{1e3 * seconds:.1f}", f"{1e9 * each:.0f}"


def main() -> None:
    parts = {part.__name__: part for part in (quality, ablation, peers, warm, wide, scale, growth)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"{', '.join(parts)}; default all")
    parser.add_argument("--seed", type=int, default=1000, help="the first seed")
    parser.add_argument(
        "--seeds", type=int, default=20, help="quality, ablation: layouts of each size and kind"
    )
    parser.add_argument("--targets", type=int, nargs="+", default=(8, 10, 12, 16, 20, 30, 40, 50))
    parser.add_argument("--races", type=int, default=10, help="peers: layouts of each kind")
    parser.add_argument("--limit", type=float, default=6.0, help="peers: CPU seconds for each run")
    parser.add_argument("--cycles", type=int, default=100, help="warm, wide: how many")
    run_parts(parser, parts)


if __name__ == "__main__":
    main()
