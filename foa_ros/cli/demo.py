"""`foa demo`: the ROS 2 nodes on the built-in simulator or on Gazebo. It also serves `foa replay --ros`."""

import argparse
import os
import shlex
import sys
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from foa_ros.allocation.allocator import Allocator
from foa_ros.bringup._packing import packed
from foa_ros.bringup.graph import NodeSpec, plan_nodes
from foa_ros.bringup.params_file import check_params_file
from foa_ros.bringup.runtime._scratch import scratch_folder
from foa_ros.bringup.runtime.messages import ensure_messages
from foa_ros.bringup.runtime.run import run_graph
from foa_ros.cli.options import (
    _add_isolation,
    add_allocation,
    add_option,
    add_scenario,
    allocation_overrides,
    with_allocation,
)
from foa_ros.cli.report import add_report_options, prepare_out, progress, report
from foa_ros.scenario import Scenario, load_scenario
from foa_ros.scenario.settings.fields import Spec
from foa_ros.scenario.settings.simulation import SimulationSettings
from foa_ros.team.log import RunLog

_DURATION = Spec(30.0, "How much simulated time to run.", unit="s", low=0.1, high=1e7)
_SPEED = Spec(1.0, "How many times faster than real time to run.", low=0.01, high=100)
_SIMULATOR = Spec("builtin", "What moves the robots.", choices=("builtin", "gazebo"))
_DEFAULT_OUT = Path("out", "demo")
_MIDDLEWARE = ("ROS_", "ROS2_", "RMW_", "FAST", "CYCLONEDDS_")  # how its variables begin


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the command's arguments."""
    add_scenario(parser, default="circle")
    for name, spec in (("duration", _DURATION), ("speed", _SPEED), ("simulator", _SIMULATOR)):
        add_option(parser, name, spec, spec.default)
    parser.add_argument("--window", action="store_true", help="with --simulator gazebo, show its window")
    parser.add_argument(
        "--params-file", type=Path, metavar="FILE", help="a ROS 2 parameter file for the nodes"
    )
    add_option(parser, "seed", SimulationSettings.specs()["seed"])
    _add_isolation(parser)
    add_allocation(parser)
    add_report_options(parser)
    parser.epilog = f"Without --out or --json, the results go to {_DEFAULT_OUT}."


def run(args: argparse.Namespace) -> None:
    """Run the nodes and report on them."""
    scenario = with_allocation(load_scenario(args.scenario), args).with_settings("simulation", seed=args.seed)
    parameters = {"duration": args.duration, "real_time_factor": args.speed, **allocation_overrides(args)}
    if args.seed is not None:
        parameters["seed"] = args.seed
    ros_arguments = []
    if args.params_file is not None:
        check_params_file(args.params_file, scenario)
        ros_arguments = ["--params-file", str(args.params_file.resolve())]
    scenario = _ready(scenario)
    if args.out is None and not args.json:
        args.out = _DEFAULT_OUT
    prepare_out(args)
    with scratch_folder() as scratch:
        options: dict[str, Any] = {"ros_arguments": ros_arguments, "isolated": args.isolated}
        if args.simulator == "gazebo":
            from foa_ros.bringup.gazebo import prepare

            gazebo = prepare(
                scenario, scratch, not args.window, real_time_factor=args.speed, isolated=args.isolated
            )
            nodes = plan_nodes(scenario, "gazebo", parameters, extra=gazebo.nodes)
            options.update(programs=gazebo.commands, environment=gazebo.environment)
        else:
            nodes = plan_nodes(scenario, "sim", parameters)
        log = _run(scenario, nodes, scratch, args.duration, **options)
    report(log, args, {**log.counts, "warnings": log.warnings})
    for warning in log.warnings:
        print(f"foa: {warning}", file=sys.stderr)


def replay_through_ros(path: Path, scenario: Scenario, duration: float, args: argparse.Namespace) -> RunLog:
    """Play the recording at `path`, which lasts `duration` seconds, through the nodes."""
    scenario = _ready(scenario)
    parameters = {
        "recording": str(path.expanduser().resolve()),
        "duration": duration,
        "real_time_factor": args.speed,
        "teammates": scenario.estimation.teammates,
        **allocation_overrides(args),
    }
    with scratch_folder() as scratch:
        return _run(
            scenario,
            plan_nodes(scenario, "replay", parameters),
            scratch,
            duration,
            isolated=getattr(args, "isolated", True),
        )


def _ready(scenario: Scenario) -> Scenario:
    """Fail here, with one message, on what would stop the nodes. They run in another folder."""
    Allocator(scenario)
    ensure_messages()
    return replace(scenario, source=str(Path(scenario.source).resolve()))


def _run(
    scenario: Scenario, nodes: Sequence[NodeSpec], folder: Path, duration: float, **options: Any
) -> RunLog:
    with progress(duration, "running") as bar:

        def announce(environment: Mapping[str, str]) -> None:
            bar.write(f"running {len(nodes)} ROS 2 nodes for {duration:g} s of simulated time", sys.stderr)
            bar.write(_where(environment, options["isolated"]), sys.stderr)

        return run_graph(
            scenario,
            packed(nodes, scenario.rate),
            folder,
            lambda time: bar.update(min(time, duration) - bar.n),
            announce=announce,
            **options,
        )


def _where(environment: Mapping[str, str], isolated: bool) -> str:
    """Say which domain the nodes are in, and what another terminal must change to see them."""
    domain = environment.get("ROS_DOMAIN_ID") or "0"
    if not isolated:
        return f"not isolated: every node in ROS_DOMAIN_ID={domain} gets this run's clock and commands"
    changes = [f"ROS_DOMAIN_ID={domain}"]
    changes += [
        f"{name}={shlex.quote(environment[name])}"
        for name, value in sorted(os.environ.items())
        if name.startswith(_MIDDLEWARE) and name != "ROS_DOMAIN_ID" and value and environment[name] != value
    ]
    if environment["ROS_LOCALHOST_ONLY"] and not os.environ.get("ROS_LOCALHOST_ONLY"):
        changes.append("ROS_LOCALHOST_ONLY=1")
    return f"isolated on this machine; to watch: export {' '.join(changes)}"
