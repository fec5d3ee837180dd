"""The node graph at 10 Hz with twice as many sensors as robots, up to the largest team that holds real time.

Then one estimator alone, as on a robot. With --release, another checkout is measured in the same run.
With --hour, memory is.
"""

import argparse
import itertools
import json
import os
import shutil
import subprocess
import sys
import time
from contextlib import ExitStack
from pathlib import Path

import numpy as np
import psutil
from _live import Listener, print_rows, ring_site, workspace
from nav_msgs.msg import Odometry

import foa_ros
from foa_ros import msg
from foa_ros.bringup.runtime.dds import profile_environment
from foa_ros.nodes.support import convert, qos
from foa_ros.report.scores import score
from foa_ros.simulation.driving import Driver
from foa_ros.simulation.sensing import SensorModel
from foa_ros.simulation.world import World
from foa_ros.team.log import RunLog

Figures = dict[str, float]

PACKAGE = Path(foa_ros.__file__).parent
MOST_RMSE, LEAST_PACE = 0.08, 0.99  # of a team that holds
SETTLING = 5.0  # s of the run before the measuring starts
CPU = "CPU per robot and cycle (ms)"
# Each checkout lays out its processes as its `foa demo` does. The module names are those of the release.
LAYOUT = """
import json, sys
from foa_ros.graph import by_process, plan_nodes
from foa_ros.runtime.run import container_command
from foa_ros.scenario import load_scenario
site, mode, parameters, packs = json.loads(sys.argv[1])
scenario = load_scenario(site)
nodes = plan_nodes(scenario, mode, parameters, robots=["robot0"])
if packs:
    from foa_ros.bringup._packing import packed
    nodes = packed(nodes, scenario.rate)
print(json.dumps({name: container_command(hosted) for name, hosted in by_process(nodes).items()}))
"""


class Run(ExitStack):
    """A site, the processes that are started for it, and a listener."""

    def __init__(self, robots: int) -> None:
        super().__init__()
        self.folder, self.group = self.enter_context(workspace())
        self.site = ring_site(self.folder, robots, 2 * robots)
        self.listener = self.enter_context(Listener())
        self.processes: dict[str, psutil.Process] = {}
        self.estimates: list[tuple[float, msg.TargetEstimate]] = []

    def start(self, checkout: Path | None, mode: str, parameters: dict[str, object], space: str = "") -> None:
        """Start the nodes of a checkout, by default of this one, in a namespace."""
        first = _runnable(checkout, self.folder) if checkout else PACKAGE.parent
        path = {"PYTHONPATH": os.pathsep.join(filter(None, [str(first), os.environ.get("PYTHONPATH")]))}
        if checkout:  # else it would inherit this checkout's profile
            path |= dict.fromkeys(profile_environment({}), str(first / "config/fastdds.xml"))
        request = json.dumps([self.site.source, mode, parameters, not checkout])
        planner = self.group.start(
            "layout", [sys.executable, "-c", LAYOUT, request], path, stdout=subprocess.PIPE
        )
        layout = json.loads(planner.communicate()[0])
        del self.group.processes["layout"]
        for name, command in layout.items():
            command += ["--ros-args", "-r", f"__ns:=/{space}"]
            child = self.group.start(space or name, command, path, stdout=subprocess.DEVNULL)
            self.processes[space or name] = psutil.Process(child.pid)

    def simulate(self, checkout: Path | None, speed: float) -> str:
        """Start a whole simulation, and listen to the estimates of its last robot. Return that one's id."""
        self.start(checkout, "sim", {"real_time_factor": speed, "log": str(self.folder / "run.npz")})
        robot = self.site.targets[-1].id
        self.estimates = self.listener.collect(msg.TargetEstimate, f"{robot}/estimate")
        return robot

    def now(self) -> float:
        if ended := self.group.ended():
            raise SystemExit(f"processes ended early: {ended}")
        return convert.seconds(self.estimates[-1][1].header.stamp) if self.estimates else 0.0

    def cpu(self) -> np.ndarray:
        return np.array([sum(process.cpu_times()[:2]) for process in self.processes.values()])

    def log(self) -> RunLog:
        self.group.stop()
        return RunLog.load(self.folder / "run.npz", self.site)


def _runnable(checkout: Path, scratch: Path) -> Path:
    """Return a copy of a checkout with the messages that were built here. Released ones never change."""
    copy = scratch / "checkout"
    shutil.copytree(checkout, copy, ignore=shutil.ignore_patterns(".*"))
    shutil.copytree(PACKAGE / "msg", copy / "foa_ros/msg", dirs_exist_ok=True)
    for library in PACKAGE.glob("*.so"):
        shutil.copy(library, copy / "foa_ros")
    return copy


def measure(robots: int, args: argparse.Namespace, checkout: Path | None) -> Figures:
    with Run(robots) as run:
        robot = run.simulate(checkout, args.speed)
        started, readings = time.monotonic(), run.listener.collect(msg.Range, f"{robot}/range")
        run.listener.wait(300, lambda: run.now() > 0)
        start = time.monotonic() - started
        run.listener.wait(300, lambda: run.now() >= SETTLING)
        began, simulated, cpu = run.estimates[-1][0], run.now(), run.cpu()
        run.listener.wait(
            300 + args.duration, lambda: run.now() and run.estimates[-1][0] > began + args.duration
        )
        elapsed, simulated, cpu = run.estimates[-1][0] - began, run.now() - simulated, run.cpu() - cpu
        read = {convert.seconds(m.header.stamp): arrival for arrival, m in readings if arrival > began}
        stamped = [(arrival, convert.seconds(estimate.header.stamp)) for arrival, estimate in run.estimates]
        delays = [arrival - read[stamp] for arrival, stamp in stamped if stamp in read] or [np.nan]
        memory = sum(process.memory_full_info().pss for process in run.processes.values())
        log = run.log()
        return {
            "pace": simulated / elapsed / args.speed,
            "processes": len(cpu),
            "overloaded processes": len(log.warnings),
            "cores": cpu.sum() / elapsed,
            "cores of the busiest process": cpu.max() / elapsed,
            CPU: 1e3 * cpu.sum() / (simulated * run.site.rate) / robots,
            "memory (MB)": memory / 1e6,
            "start (s)": start,
            "reading to pose, median (ms)": 1e3 * np.median(delays),
            "reading to pose, p95 (ms)": 1e3 * np.percentile(delays, 95),
            "RMSE (m)": score(log).rmse or np.nan,
        }


def holds(figures: Figures) -> bool:
    in_time = figures["pace"] >= LEAST_PACE and not figures["overloaded processes"]
    return in_time and figures["RMSE (m)"] <= MOST_RMSE


def team_sizes(args: argparse.Namespace) -> None:
    results: dict[str, Figures] = {}
    for robots in args.robots:
        results[str(robots)] = measure(robots, args, None)
        if args.release and robots in args.compare:
            results[f"{robots}, 1d41ea3"] = measure(robots, args, args.release)
        if not holds(results[str(robots)]):
            break
    _print("robots", results)
    largest = max((n for n in args.robots if str(n) in results and holds(results[str(n)])), default="none")
    print(f"The largest of these teams that holds: {largest}")
    for robots in args.compare:
        if peer := results.get(f"{robots}, 1d41ea3"):
            print(f"CPU per robot at {robots}, to the release's: {results[str(robots)][CPU] / peer[CPU]:.2f}")


def lone_estimator(args: argparse.Namespace) -> None:
    """Both checkouts' estimators run at once, on the system clock, and are sent the same messages."""
    checkouts = {"now": None, **({"release": args.release} if args.release else {})}
    with Run(8) as run:
        for space, checkout in checkouts.items():
            run.start(checkout, "robot", {}, space)
        heard = [run.listener.collect(msg.TargetEstimate, f"{space}/robot0/estimate") for space in checkouts]
        run.listener.wait(120, lambda: run.now() or all(heard))
        cpu = _feed(run, list(checkouts), args.duration)
        results = {
            space: {CPU: 1e3 * used, "resident memory (MB)": process.memory_info().rss / 1e6}
            for used, (space, process) in zip(cpu, run.processes.items(), strict=True)
        }
        if any(estimates[-1][1].status != msg.TargetEstimate.TRACKING for estimates in heard):
            raise SystemExit("an estimator has lost its robot")
    if args.release:
        results["ratio"] = {name: own / results["release"][name] for name, own in results["now"].items()}
    _print("one estimator", results)


def _feed(run: Run, spaces: list[str], duration: float) -> np.ndarray:
    """Send odometry and two ranges a cycle, from another pair each second. Return the CPU of a cycle."""
    site, create = run.site, run.listener.node.create_publisher
    wheels = [create(Odometry, f"{space}/robot0/odom", qos.RELIABLE) for space in spaces]
    ranges = [create(msg.Range, f"{space}/robot0/range", qos.RELIABLE) for space in spaces]
    world, driver = World(site), Driver(site)
    models = [SensorModel(site, sensor.id) for sensor in site.sensors]
    origin, settling, cycles = (
        round(time.time()) + 2,
        round(SETTLING * site.rate),
        round(duration * site.rate),
    )
    for cycle in range(settling + cycles):
        for robot, command in driver.commands(world.time, world.poses).items():
            world.command(robot, *command)
        motion, now = world.step(1 / site.rate)[0], origin + world.time
        run.listener.wait(now - time.time())
        if cycle == settling:
            cpu = run.cpu()
        frames = "robot0/odom", "robot0/base_link"
        for publisher in wheels:
            publisher.publish(
                convert.odometry_message(now, *frames, world.odom["robot0"], motion.v, motion.omega)
            )
        pair = [models[(int(world.time) + turn) % len(models)] for turn in (0, len(models) // 4)]
        for publisher, model in itertools.product(ranges, pair):
            reading = model.measure(world.time, "robot0", world.poses)
            fields = {"sensor": reading.observer, "target": "robot0", "range": float(reading.range)}
            publisher.publish(msg.Range(header=convert.header(now), **fields))
        wheels.reverse()  # neither is always served first
        ranges.reverse()
    return (run.cpu() - cpu) / cycles


def _print(corner: str, columns: dict[str, Figures]) -> None:
    names = next(iter(columns.values()))
    cells = (
        [name, *(f"{c[name]:.3g}" if c[name] < 100 else f"{c[name]:.0f}" for c in columns.values())]
        for name in names
    )
    print()
    print_rows([[corner, *columns], *cells])
    print(flush=True)


def hour(robots: int, speed: float) -> None:
    with Run(robots) as run:
        run.simulate(None, speed)
        rows: list[list[object]] = [["simulated minutes", *(f"{name} (MB)" for name in run.processes)]]
        for minutes in (5, 15, 30, 45, 60):
            run.listener.wait(3600, lambda end=60 * minutes: run.now() >= end)
            del run.estimates[:-1]
            rows.append([minutes, *(f"{p.memory_info().rss / 1e6:.1f}" for p in run.processes.values())])
        print_rows(rows)
        print(f"\nRMSE {score(run.log()).rmse:.3f} m")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    sizes = {"type": int, "nargs": "*", "metavar": "N"}
    parser.add_argument("--robots", **sizes, default=[8, 32, 64, 80, 100, 120], help="until one fails")
    parser.add_argument("--release", type=Path, metavar="FOLDER", help="a checkout of commit 1d41ea3")
    parser.add_argument("--compare", **sizes, default=[32], help="the teams to run on the release too")
    parser.add_argument("--duration", type=float, default=20, help="real seconds to measure each run")
    parser.add_argument("--speed", type=float, default=1.0, help="the real-time factor to ask for")
    parser.add_argument("--hour", type=float, metavar="SPEED", help="run the first size for a simulated hour")
    args = parser.parse_args()
    if args.hour:
        hour(args.robots[0], args.hour)
        return
    if args.robots:
        team_sizes(args)
    lone_estimator(args)


if __name__ == "__main__":
    main()
