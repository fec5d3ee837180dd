"""Run `foa simulate` and `foa replay` beside another checkout: CPU time from start to exit, and RMSE.

The two run at the same time, so that a busy machine slows both alike.

git worktree add ../release 1d41ea3
python benchmarks/commands.py --release ../release
python benchmarks/commands.py --release ../release --robots 100 --recordings
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from _sites import DATA, ROOT, ring_yaml

from foa_ros.cli.report import print_table

HEADER = ("command", "CPU (s)", "release", "ratio", "RMSE (m)", "release", "peak (MB)", "release")


def run(checkout: Path, words: list[str]) -> tuple[float, float, float]:
    """Return the CPU seconds, the RMSE and the peak memory in MB of one command."""
    command = [sys.executable, "-m", "foa_ros.cli", *words, "--json"]
    environment = os.environ | {"OPENBLAS_NUM_THREADS": "1"}
    with tempfile.TemporaryFile() as output:
        process = subprocess.Popen(
            command, cwd=checkout, env=environment, stdout=output, stderr=subprocess.DEVNULL
        )
        _, status, usage = os.wait4(process.pid, 0)
        if status:
            sys.exit(f"foa {' '.join(words)} failed in {checkout}")
        output.seek(0)
        return usage.ru_utime + usage.ru_stime, json.load(output)["rmse"], usage.ru_maxrss * 1024 / 1e6


def compare(label: str, release: Path, *words: object) -> tuple[str, ...]:
    with ThreadPoolExecutor() as pool:
        ours, theirs = pool.map(run, (ROOT, release), [list(map(str, words))] * 2)
    times = f"{ours[0]:.1f} {theirs[0]:.1f} {ours[0] / theirs[0]:.2f}"
    return label, *f"{times} {ours[1]:.3f} {theirs[1]:.3f} {ours[2]:.0f} {theirs[2]:.0f}".split()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--release", type=Path, required=True, metavar="CHECKOUT")
    parser.add_argument("--robots", nargs="*", type=int, default=[8, 32, 100])
    parser.add_argument("--steps", type=int, default=300)
    parser.add_argument("--recordings", nargs="*", help="default: all in FOA_DATA")
    parser.add_argument("--algorithms", nargs="+", default=["auto", "all"])
    args = parser.parse_args()
    rows = [HEADER]
    with tempfile.TemporaryDirectory() as scratch:
        for robots in args.robots:
            (site := Path(scratch, "ring.yaml")).write_text(ring_yaml(robots, 2 * robots))
            rows.append(compare(f"{robots} robots", args.release, "simulate", site, "--steps", args.steps))
    found = sorted(file.parent.name for file in DATA.glob("*/measurements.csv"))
    for name in found if args.recordings is None else args.recordings:
        for algorithm in args.algorithms:
            words = "replay", (DATA / name).resolve(), "--algorithm", algorithm
            rows.append(compare(f"{name}, {algorithm}", args.release, *words))
    print_table(rows)


if __name__ == "__main__":
    main()
