"""Parse the command line, run one subcommand, and turn errors into a message and an exit status."""

import argparse
import gc
import importlib
import io
import os
import sys
from collections.abc import Sequence

COMMANDS = {
    "demo": "run the ROS 2 nodes on the built-in simulator or on Gazebo",
    "solve": "compute one assignment for the targets' positions",
    "simulate": "run the closed loop without ROS, faster than real time",
    "replay": "play a recording through allocator and estimators",
    "calibrate": "survey the sensors from a recording, and say what is wrong",
    "compare": "run several algorithms and budgets on one recording, or on the same noise",
    "check": "validate a site and map the error to expect over its floor",
    "markers": "write a site's markers for printing, at true size",
}
_YOUNG_OBJECTS = 50_000  # between collections; records come and go by the thousand, and form no cycles
_MODULES = {"calibrate": "_calibrate", "markers": "_markers"}  # where that is not the command's name


def main(argv: Sequence[str] | None = None) -> int:
    """Run `foa`. The status is 0 on success, 2 for bad input or a missing part, 1 for a failed run."""
    # The matrices are tiny, so BLAS threads only fight for the cores. NumPy reads this when it is imported.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    gc.set_threshold(_YOUNG_OBJECTS)
    from foa_ros.core.errors import FoaError, InputError, SetupError

    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # an id may not fit the terminal's encoding
    words = list(sys.argv[1:] if argv is None else argv)
    try:
        args = _parser(words[0] if words else "").parse_args(words)
        args.run(args)
    except FoaError as error:
        print(f"foa: {error}", file=sys.stderr)
        return 2 if isinstance(error, InputError | SetupError) else 1
    except KeyboardInterrupt:
        return 130
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # or the exit's flush fails too
        return 141
    return 0


def _parser(chosen: str) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="foa", description="Assign sensor pairs to targets and track them.")
    subparsers = parser.add_subparsers(required=True, metavar="COMMAND")
    for name, summary in COMMANDS.items():
        subparser = subparsers.add_parser(
            name, help=summary, description=f"{summary[0].upper()}{summary[1:]}."
        )
        if name == chosen:  # importing only this one keeps the start quick
            module = importlib.import_module(f"foa_ros.cli.{_MODULES.get(name, name)}")
            module.add_arguments(subparser)
            subparser.add_argument("--json", action="store_true", help="print one JSON object")
            subparser.set_defaults(run=module.run)
    return parser
