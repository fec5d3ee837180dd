"""Run the parts of a benchmark that the command line names."""

import argparse
from collections.abc import Callable, Iterator, Mapping

from foa_ros.cli.report import print_table

Rows = Iterator[tuple[str, ...]]


def run_parts(parser: argparse.ArgumentParser, parts: Mapping[str, Callable[..., Rows]]) -> None:
    """Parse the arguments, and print the table of each of their `parts`, or of all."""
    args = parser.parse_args()
    if unknown := set(args.parts) - set(parts):
        parser.error(f"unknown part: {', '.join(unknown)}")
    for name in args.parts or parts:
        print(f"\n{name}: {parts[name].__doc__}", flush=True)
        print_table(list(parts[name](args)))
