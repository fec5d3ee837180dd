"""`foa simulate`: the closed loop without ROS."""

import argparse

from foa_ros.cli.options import add_allocation, add_option, add_scenario, with_allocation
from foa_ros.cli.report import add_report_options, prepare_out, progress, report
from foa_ros.scenario import load_scenario
from foa_ros.scenario.settings.fields import Spec
from foa_ros.scenario.settings.simulation import SimulationSettings
from foa_ros.simulation.loop import simulate

_STEPS = Spec(600, "How many cycles to run.", low=1, high=10**7)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the command's arguments."""
    add_scenario(parser)
    add_option(parser, "steps", _STEPS, _STEPS.default)
    add_option(parser, "seed", SimulationSettings.specs()["seed"])
    add_allocation(parser)
    add_report_options(parser)


def run(args: argparse.Namespace) -> None:
    """Simulate and report."""
    scenario = with_allocation(load_scenario(args.scenario), args).with_settings("simulation", seed=args.seed)
    prepare_out(args)
    with progress(args.steps, "simulating") as bar:
        log = simulate(scenario, args.steps, bar.update)
    report(log, args)
