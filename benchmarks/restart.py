"""Kill each process of a running site, start it again, and time how long until all is as before."""

import argparse
import math
import time
from dataclasses import replace

from _live import Listener, is_served, print_rows, ring_site, workspace
from nav_msgs.msg import Odometry

from foa_ros import msg
from foa_ros.bringup.graph import by_process, plan_nodes
from foa_ros.bringup.runtime.run import container_command

GOOD = 0.3  # m


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--robots", type=int, default=8)
    parser.add_argument("--repeats", type=int, default=3)
    args = parser.parse_args()
    with workspace() as (folder, group), Listener() as listener:
        site = ring_site(folder, args.robots, 2 * args.robots)
        nodes = [node for node in plan_nodes(site, "sim", {"wait_for": ""}) if node.executable != "evaluator"]
        alone = ("allocator", "estimator_robot0", "range_sensor_a0")  # as on a machine of their own
        nodes = [replace(node, process=node.name) if node.name in alone else node for node in nodes]
        commands = {name: container_command(hosted) for name, hosted in by_process(nodes).items()}
        plans = listener.collect(msg.AssignmentArray, "assignments")
        robots = [
            (
                listener.collect(msg.TargetEstimate, f"{robot}/estimate"),
                listener.collect(Odometry, f"{robot}/ground_truth"),
            )
            for robot in site.target_by_id
        ]

        readings = [listener.collect(msg.Range, f"{robot}/range") for robot in site.target_by_id]

        def is_normal() -> bool:
            speaking = {reading.sensor for heard in readings for _, reading in heard}
            if not plans or len(speaking) < len(site.sensors):
                return False
            return all(_is_good(*robot) for robot in robots)

        for name, command in commands.items():
            group.start(name, command)
        listener.wait(120, is_normal)
        rows: list[list[object]] = [["process", "back to normal after (s)"]]
        for name in (*alone, "sensors", "estimators", "world"):
            times = []
            for _ in range(args.repeats):
                listener.wait(5)
                group.processes[name].kill()
                listener.wait(2)
                for heard in (plans, *readings, *(estimates for estimates, _ in robots)):
                    heard.clear()
                began = time.monotonic()
                group.start(name, commands[name])
                listener.wait(60, is_normal)
                times.append(f"{time.monotonic() - began:.1f}")
            rows.append([name, ", ".join(times)])
    print_rows(rows)


def _is_good(estimates: list[tuple[float, msg.TargetEstimate]], truth: list[tuple[float, Odometry]]) -> bool:
    if not estimates or not truth:
        return False
    estimate, place = estimates[-1][1], truth[-1][1].pose.pose.position
    return is_served(estimate) and math.dist((estimate.x, estimate.y), (place.x, place.y)) < GOOD


if __name__ == "__main__":
    main()
