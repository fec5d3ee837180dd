"""The node graph at 8, 16 and 32 robots with twice as many sensors, at 10 Hz; with --hour, its memory."""

import argparse
import importlib
import subprocess
import time
from contextlib import ExitStack

import numpy as np
import psutil
from _live import Listener, print_rows, ring_site, workspace

from foa_ros import msg
from foa_ros.bringup.graph import by_process, plan_nodes
from foa_ros.bringup.runtime.run import container_command
from foa_ros.nodes.support.convert import seconds
from foa_ros.report.scores import score
from foa_ros.team.log import RunLog


class Run(ExitStack):
    """All nodes of a simulated site, with an ear on one robot."""

    def __init__(self, robots: int, speed: float = 1.0) -> None:
        super().__init__()
        self.folder, self.group = self.enter_context(workspace())
        self.site = ring_site(self.folder, robots, 2 * robots)
        parameters = {"real_time_factor": speed, "log": str(self.folder / "run.npz")}
        for name, nodes in by_process(plan_nodes(self.site, "sim", parameters)).items():
            self.group.start(name, container_command(nodes), stdout=subprocess.DEVNULL)
        self.processes = {name: psutil.Process(child.pid) for name, child in self.group.processes.items()}
        self.listener = self.enter_context(Listener())
        self.estimates = self.listener.collect(msg.TargetEstimate, "robot0/estimate")

    def now(self) -> float:
        return seconds(self.estimates[-1][1].header.stamp) if self.estimates else 0.0

    def cpu(self) -> float:
        return sum(sum(process.cpu_times()[:2]) for process in self.processes.values())

    def megabytes(self) -> dict[str, float]:
        return {name: process.memory_full_info().pss / 1e6 for name, process in self.processes.items()}

    def messages_per_second(self) -> float:
        """Count by listening to every topic, which costs too much to do while the CPU is measured."""
        topics = self.listener.node.get_topic_names_and_types()
        lists = [
            self.listener.collect(_message_type(kinds[0]), name, raw=True)
            for name, kinds in topics
            if _flows(name)
        ]
        self.listener.wait(2)
        count, start = sum(map(len, lists)), self.now()
        self.listener.wait(3)
        return (sum(map(len, lists)) - count) / (self.now() - start)

    def rmse(self) -> float | None:
        self.group.stop()
        return score(RunLog.load(self.folder / "run.npz", self.site)).rmse


def _message_type(name: str) -> type:
    module, _, kind = name.replace("/", ".").rpartition(".")
    return getattr(importlib.import_module(module), kind)


def _flows(topic: str) -> bool:
    return not topic.endswith(("/focus", "/odometry/map"))  # made only while someone listens


def measure(robots: int, duration: float) -> dict[str, float]:
    with Run(robots) as run:
        readings = run.listener.collect(msg.Range, "robot0/range")
        run.listener.wait(120, lambda: run.now() >= 5)
        began, simulated, cpu = time.monotonic(), run.now(), run.cpu()
        run.listener.wait(duration)
        simulated, cpu = run.now() - simulated, run.cpu() - cpu
        read = {seconds(message.header.stamp): arrival for arrival, message in readings if arrival > began}
        delays = [arrival - read[t] for arrival, e in run.estimates if (t := seconds(e.header.stamp)) in read]
        return {
            "real-time factor": simulated / duration,
            "cores": cpu / simulated,
            "memory (MB)": sum(run.megabytes().values()),
            "median delay (ms)": 1e3 * np.median(delays),
            "p95 delay (ms)": 1e3 * np.percentile(delays, 95),
            "messages/s": run.messages_per_second(),
            "RMSE (m)": run.rmse() or np.nan,
        }


def hour(robots: int, speed: float) -> None:
    with Run(robots, speed) as run:
        rows: list[list[object]] = [["simulated minutes", *(f"{name} (MB)" for name in run.processes)]]
        for minutes in (5, 15, 30, 45, 60):
            run.listener.wait(3600, lambda end=60 * minutes: run.now() >= end)
            del run.estimates[:-1]
            rows.append([minutes, *(f"{p.memory_info().rss / 1e6:.1f}" for p in run.processes.values())])
        print_rows(rows)
        print(f"\nRMSE {run.rmse():.3f} m")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--robots", type=int, nargs="+", default=[8, 16, 32])
    parser.add_argument("--duration", type=float, default=20, help="seconds to measure each size")
    parser.add_argument("--hour", type=float, metavar="SPEED", help="run the first size for a simulated hour")
    args = parser.parse_args()
    if args.hour:
        hour(args.robots[0], args.hour)
        return
    results = {robots: measure(robots, args.duration) for robots in args.robots}
    peer = results[args.robots[0]]["cores"] / args.robots[0]
    for robots, figures in results.items():
        figures[f"CPU per robot, to that at {args.robots[0]}"] = figures["cores"] / robots / peer
    rows = [
        [name, *(f"{own[name]:.{3 if own[name] < 100 else 4}g}" for own in results.values())]
        for name in figures
    ]
    print_rows([["robots", *results], *rows])


if __name__ == "__main__":
    main()
