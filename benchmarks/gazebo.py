"""Run `foa demo` on Gazebo's physics, and measure from its topics what the demo does not report.

python benchmarks/gazebo.py
python benchmarks/gazebo.py --sites warehouse --duration 30 --speed 0.5
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
from bisect import bisect_left
from collections import defaultdict
from dataclasses import dataclass, field

import numpy as np
import rclpy
from nav_msgs.msg import Odometry

from foa_ros import msg
from foa_ros.bringup.gazebo import find_route
from foa_ros.bringup.runtime.domain import private_domain
from foa_ros.cli.report import print_table
from foa_ros.core import topics
from foa_ros.core.geometry import Floats, Pose, blocked
from foa_ros.core.records import Plan
from foa_ros.nodes.support import convert, qos
from foa_ros.report.scores import SETTLING_TIME
from foa_ros.scenario import Scenario, load_scenario
from foa_ros.scenario.floor import away_from_walls
from foa_ros.simulation.driving import ROBOT_RADIUS


@dataclass
class Heard:
    """The topics of one run. A track has rows of time, x, y and yaw."""

    tracks: dict[str, list[tuple[float, ...]]] = field(default_factory=lambda: defaultdict(list))
    plans: list[Plan] = field(default_factory=list)

    def add_pose(self, topic: str, message: Odometry) -> None:
        place, turn = message.pose.pose.position, message.pose.pose.orientation
        yaw = 2 * np.arctan2(turn.z, turn.w)
        self.tracks[topic].append((convert.seconds(message.header.stamp), place.x, place.y, yaw))

    def at(self, target: str, topic: str, times: Floats) -> Floats:
        """Return (n, 3) poses."""
        known, x, y, yaw = np.transpose(self.tracks[topics.of(target, topic)])
        return np.transpose([np.interp(times, known, values) for values in (x, y, np.unwrap(yaw))])


def run(scenario: Scenario, options: list[str]) -> tuple[dict, Heard]:
    """Return the demo's own figures, and what it published."""
    heard, node = Heard(), rclpy.create_node("benchmark")
    for target in scenario.target_by_id:
        for topic in (topics.of(target, topics.GROUND_TRUTH), topics.of(target, topics.ODOM)):
            node.create_subscription(Odometry, topic, lambda m, t=topic: heard.add_pose(t, m), qos.STREAM)
    node.create_subscription(
        msg.AssignmentArray,
        topics.ASSIGNMENTS,
        lambda m: heard.plans.append(convert.plan_from(m)),
        qos.RELIABLE,
    )
    executor = rclpy.get_global_executor()
    executor.add_node(node)
    command = [sys.executable, "-m", "foa_ros.cli", "demo", scenario.source, "--simulator", "gazebo"]
    command += ["--json", "--no-isolation"]  # it joins this process's domain, which is a private one
    with subprocess.Popen([*command, *options], cwd=tempfile.gettempdir(), stdout=subprocess.PIPE) as demo:
        while demo.poll() is None:
            executor.spin_once(0.1)
        executor.remove_node(node)
        node.destroy_node()
        if demo.returncode:
            sys.exit(demo.returncode)
        return json.loads(demo.stdout.read()), heard


def odometry_errors(scenario: Scenario, heard: Heard, times: Floats) -> Floats:
    """Return (robots, times) errors of dead reckoning that is given the true start."""
    errors = []
    for robot in (target.id for target in scenario.targets if target.odometry):
        truth, wheels = heard.at(robot, topics.GROUND_TRUTH, times), heard.at(robot, topics.ODOM, times)
        origin = Pose(*truth[0]).compose(Pose(*wheels[0]).inverse())
        reckoned = np.array([origin.compose(Pose(*pose)) for pose in wheels])
        errors.append(np.linalg.norm(reckoned[:, :2] - truth[:, :2], axis=1))
    return np.array(errors)


def blind_spells(scenario: Scenario, heard: Heard, times: Floats, paths: Floats) -> list[float]:
    """Return the seconds that a fixed sensor kept its target, each time a wall came between them."""
    decided, spells, since = [plan.time for plan in heard.plans], [], {}
    for time, places in zip(times, paths.swapaxes(0, 1), strict=True):
        where = dict(zip(scenario.target_by_id, places, strict=True))
        hidden = {
            (sensor, target)
            for sensor, target in heard.plans[max(bisect_left(decided, time) - 1, 0)].focus().items()
            if scenario.sensor_by_id[sensor].carrier is None
            and blocked(
                np.array(scenario.sensor_by_id[sensor].position[:2]), where[target], scenario.wall_faces
            )
        }
        spells += [time - since.pop(link) for link in since.keys() - hidden]
        since |= dict.fromkeys(hidden - since.keys(), time)
    return spells + [times[-1] - start for start in since.values()]


def figures(scenario: Scenario, duration: float, result: dict, heard: Heard) -> dict[str, str]:
    """Return one column of the table."""
    start = max(track[0][0] for track in heard.tracks.values())
    times = start + np.arange(0, duration, 1 / scenario.rate)
    paths = np.array(
        [heard.at(target, topics.GROUND_TRUTH, times)[:, :2] for target in scenario.target_by_id]
    )
    apart = np.linalg.norm(paths[:, None] - paths, axis=-1)[np.triu_indices(len(paths), 1)]
    to_walls = np.linalg.norm(away_from_walls(scenario, paths.reshape(-1, 2)), axis=-1)
    settled = times >= start + SETTLING_TIME
    drift = odometry_errors(scenario, heard, times)[:, settled]
    spells = blind_spells(scenario, heard, times[settled], paths[:, settled])
    robots = [result["targets"][target.id]["rmse"] for target in scenario.targets if target.odometry]
    values = {
        "RMSE, all targets (m)": result["rmse"],
        "RMSE, robots (m)": np.sqrt(np.mean(np.square(robots))),
        "RMSE of odometry alone (m)": np.sqrt(np.mean(drift**2)),
        "p95 (m)": result["p95"],
        "NEES": result["nees"],
        "lost tracks": result["lost_tracks"],
        "reassignments": result["reassignments"],
        "mean way driven (m)": np.linalg.norm(np.diff(paths, axis=1), axis=-1).sum(axis=1).mean(),
        "least gap between bodies (m)": apart.min(initial=np.inf) - 2 * ROBOT_RADIUS,
        "least gap to a wall (m)": to_walls.min(initial=np.inf) - ROBOT_RADIUS,
        "times a wall hid a sensor's target": len(spells),
        "until it had another, mean (s)": np.mean(spells) if spells else np.inf,
        "until it had another, longest (s)": max(spells, default=np.inf),
    }
    return {
        name: f"{value:.3g}" if value < 100 else f"{value:.0f}".replace("inf", "-")
        for name, value in values.items()
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--sites", nargs="+", default=["circle", "warehouse"], help="scenarios with robots")
    parser.add_argument("--duration", type=float, default=120, help="simulated seconds")
    parser.add_argument("--speed", type=float, default=1, help="simulated seconds per real second")
    args = parser.parse_args()
    print(f"Gazebo: {find_route()}")
    columns = {}
    with private_domain() as domain:
        os.environ.update(domain)
        rclpy.init()
        for site in args.sites:
            scenario = load_scenario(site)
            options = ["--duration", str(args.duration), "--speed", str(args.speed)]
            columns[site] = figures(scenario, args.duration, *run(scenario, options))
    names = next(iter(columns.values()))
    print_table([("", *columns), *((name, *(column[name] for column in columns.values())) for name in names)])


if __name__ == "__main__":
    main()
