"""Time a cycle of the allocator and of the simulator as the site grows, in CPU time.

python benchmarks/closed_loop_speed.py
"""

import argparse
import time
from collections.abc import Callable
from typing import Any

import numpy as np
from _sites import ring_yaml

from foa_ros.allocation.allocator import Allocator
from foa_ros.cli.report import print_table
from foa_ros.scenario import Scenario, parse_scenario
from foa_ros.simulation.driving import Driver
from foa_ros.simulation.loop import Simulation
from foa_ros.simulation.world import World

WARM_UP = 20  # cycles
HEADER = ("targets", "auto (ms)", "worst", "greedy (ms)", "auto / greedy", "simulator (ms)")


def milliseconds(function: Callable[..., object], *arguments: Any) -> float:
    start = time.process_time()
    function(*arguments)
    return 1e3 * (time.process_time() - start)


def measure(site: Scenario, steps: int) -> tuple[str, ...]:
    """Run the closed loop, and time twins of its parts on the same estimates and plans."""
    simulation, world, driver = Simulation(site), World(site), Driver(site)
    auto, greedy = Allocator(site), Allocator(site.with_settings("allocation", algorithm="greedy"))

    def allocate(allocator: Allocator) -> None:
        for estimate in simulation.estimates:
            allocator.observe(estimate)
        allocator.step(simulation.world.time)

    def move_and_measure() -> None:
        for target, speeds in driver.commands(world.time, world.poses).items():
            world.command(target, *speeds)
        world.step(1 / site.rate)
        for sensor, target in simulation.plan.focus().items():
            simulation.sensors[sensor].measure(world.time, target, world.poses)

    rows = []
    for _ in range(WARM_UP + steps):
        simulation.step()
        rows.append(
            (milliseconds(allocate, auto), milliseconds(allocate, greedy), milliseconds(move_and_measure))
        )
    ours, theirs, simulator = np.array(rows[WARM_UP:]).T
    figures = ours.mean(), ours.max(), theirs.mean(), ours.mean() / theirs.mean(), simulator.mean()
    return str(len(site.targets)), *(f"{figure:.2f}" for figure in figures)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--targets", nargs="+", type=int, default=[8, 32, 100])
    parser.add_argument("--steps", type=int, default=50)
    args = parser.parse_args()
    sites = (parse_scenario(ring_yaml(targets, 2 * targets)) for targets in args.targets)
    print_table([HEADER, *(measure(site, args.steps) for site in sites)])


if __name__ == "__main__":
    main()
