"""Options that several subcommands share. They derive from the declared settings."""

import argparse
from dataclasses import replace
from pathlib import Path
from typing import Any

from foa_ros.core.errors import InputError
from foa_ros.scenario import Scenario
from foa_ros.scenario.settings.allocation import AllocationSettings
from foa_ros.scenario.settings.fields import Spec

ALLOCATION_OPTIONS = (
    "algorithm",
    "cost",
    "objective",
    "threshold",
    "epsilon",
    "depth",
    "time_limit",
    "budget",
    "capacity",
)


def add_option(
    parser: argparse.ArgumentParser, name: str, spec: Spec, default: Any = None, **details: Any
) -> None:
    """Add `--name`, checked against `spec`. It is None when absent, unless a default is given."""

    def convert(text: str) -> Any:
        try:
            return spec.convert(text)
        except InputError as error:
            raise argparse.ArgumentTypeError(str(error)) from None

    notes = [f"{spec.allowed()} {spec.unit}".strip(), "" if default is None else f"default {default}"]
    note = "; ".join(filter(None, notes))
    parser.add_argument(
        f"--{name.replace('_', '-')}",
        type=convert,
        default=default,
        help=f"{spec.description} ({note})" if note else spec.description,
        **details,
    )


def add_scenario(parser: argparse.ArgumentParser, default: str | None = None) -> None:
    """Add the SCENARIO argument, optional if it has a default."""
    parser.add_argument(
        "scenario",
        metavar="SCENARIO",
        nargs=None if default is None else "?",
        default=default,
        help="a scenario file, or a shipped one: circle, line, scattered, warehouse, team",
    )


def add_out(parser: argparse.ArgumentParser) -> None:
    """Add `--out DIR`."""
    parser.add_argument("--out", type=Path, metavar="DIR", help="write the results into this folder")


def add_allocation(parser: argparse.ArgumentParser, names: tuple[str, ...] = ALLOCATION_OPTIONS) -> None:
    """Add options that override the scenario's allocation section."""
    specs = AllocationSettings.specs()
    specs["capacity"] = replace(
        specs["capacity"], description="Targets at once for every sensor that does not pan.", low=1
    )
    for name in names:
        add_option(parser, name, specs[name])


def allocation_overrides(args: argparse.Namespace) -> dict[str, Any]:
    """Return the allocation options that were given."""
    return {name: value for name in ALLOCATION_OPTIONS if (value := getattr(args, name, None)) is not None}


def with_allocation(scenario: Scenario, args: argparse.Namespace) -> Scenario:
    """Apply the allocation options that were given."""
    return scenario.with_settings("allocation", **allocation_overrides(args))


def _add_isolation(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--no-isolation",
        dest="isolated",
        action="store_false",
        help="run the nodes in your own ROS 2 domain and network, where real robots get their commands",
    )
