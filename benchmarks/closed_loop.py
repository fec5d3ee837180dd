"""Compare `auto` with the baselines and the paper's algorithms in simulation, on the same noise.

python benchmarks/closed_loop.py
python benchmarks/closed_loop.py --sites line --algorithms auto auto:lookahead=1 all --seeds 3
"""

import argparse
import time
from dataclasses import dataclass

import numpy as np
from tqdm import tqdm

from foa_ros.cli.report import print_table
from foa_ros.report.scores import Score, score
from foa_ros.scenario import load_scenario
from foa_ros.simulation.loop import simulate

PEERS = {  # the first is the one that the others are measured against
    "circle": ("turns", "nearest", "circle", "greedy"),
    "line": ("turns", "nearest", "line", "greedy"),
    "warehouse": ("turns", "nearest", "greedy"),
}
HEADER = ("site", "algorithm", "RMSE (m)", "MSE ratio", "range", "NEES", "reassignments", "lost", "CPU ratio")


@dataclass(frozen=True)
class Runs:
    """One algorithm on one site, for each seed."""

    scores: list[Score]
    seconds: float

    @property
    def mse(self) -> np.ndarray:
        return np.array([result.rmse for result in self.scores], dtype=float) ** 2


def run(site: str, variant: str, seeds: range, steps: int) -> Runs:
    """Simulate `variant`: an algorithm's name, then any `:setting=value`."""
    algorithm, *changes = variant.split(":")
    settings = dict(change.split("=") for change in changes)
    scenario = load_scenario(site).with_settings("allocation", algorithm=algorithm, **settings)
    start = time.process_time()
    scores = [
        score(simulate(scenario.with_settings("simulation", seed=seed), steps))
        for seed in tqdm(seeds, f"{site} {variant}", disable=None, leave=False)
    ]
    return Runs(scores, time.process_time() - start)


def cells(runs: Runs, peer: Runs) -> list[str]:
    """Format pooled figures. The range is that of the MSE ratio over single seeds."""
    ratios = runs.mse / peer.mse
    return [
        f"{runs.mse.mean() ** 0.5:.3f}",
        f"{runs.mse.mean() / peer.mse.mean():.2f}",
        f"{ratios.min():.2f}-{ratios.max():.2f}",
        f"{np.array([result.nees for result in runs.scores], dtype=float).mean():.2f}",
        f"{np.mean([result.reassignments for result in runs.scores]):.0f}",
        f"{sum(result.lost_tracks or 0 for result in runs.scores)}",
        f"{runs.seconds / peer.seconds:.2f}",
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--sites", nargs="+", default=list(PEERS), help="scenario names or files")
    parser.add_argument("--algorithms", nargs="+", help="ratios are to the first; default: peers and auto")
    parser.add_argument("--seeds", type=int, default=10)
    parser.add_argument("--steps", type=int, default=600)
    args = parser.parse_args()
    rows: list[tuple[str, ...]] = [HEADER]
    for site in args.sites:
        variants = args.algorithms or (*PEERS.get(site, ("turns", "nearest", "greedy")), "auto")
        results = {variant: run(site, variant, range(args.seeds), args.steps) for variant in variants}
        rows += [(site, variant, *cells(runs, results[variants[0]])) for variant, runs in results.items()]
    print_table(rows)


if __name__ == "__main__":
    main()
