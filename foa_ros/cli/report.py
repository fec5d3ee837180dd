"""What the commands show of a run: progress, the error table or its JSON, and the `--out` folder."""

import argparse
import json
import math
import sys
from collections.abc import Mapping, Sequence
from dataclasses import asdict
from typing import Any

from tqdm import tqdm

from foa_ros.cli.options import add_out
from foa_ros.core.errors import InputError
from foa_ros.files.atomic import prepare_folder
from foa_ros.report.outputs import write_outputs
from foa_ros.report.scores import SETTLING_TIME, Score, score
from foa_ros.team.log import RunLog

FIGURES = ("RMSE (m)", "p95 (m)", "NEES", "reassignments", "lost tracks", "readings/s")

_MAX_TARGETS_SHOWN = 16
_BAR = "{l_bar}{bar}| {elapsed}<{remaining}"


def add_report_options(parser: argparse.ArgumentParser) -> None:
    """Add `--out` and `--animate`."""
    add_out(parser)
    parser.add_argument("--animate", action="store_true", help="with --out, also write a GIF of the pairs")


def prepare_out(args: argparse.Namespace) -> None:
    """Refuse an unusable `--out`. Call it before a long run."""
    if args.out is not None:
        prepare_folder(args.out)
    elif getattr(args, "animate", False):
        raise InputError("--animate has nowhere to write; add --out DIR")


def progress(total: float, label: str) -> tqdm:
    """Return a progress bar, to be used with `with` and `.update(n)`. It shows on a terminal only."""
    return tqdm(total=total, desc=label, file=sys.stderr, disable=None, leave=False, bar_format=_BAR)


def report(log: RunLog, args: argparse.Namespace, extra: Mapping[str, Any] | None = None) -> None:
    """Write `--out`, then print the error table or, with `--json`, the figures and `extra`."""
    result = score(log)
    if args.out is not None:
        write_outputs(log, args.out, args.animate)
    if args.json:
        print_json({**summary(log, result), **(extra or {})})
        return
    print(f"algorithm: {describe_algorithm(log)}")
    shown = list(result.targets.items())
    if len(shown) > _MAX_TARGETS_SHOWN:
        print(f"the worst {_MAX_TARGETS_SHOWN} of {len(shown)} targets:")
        shown = sorted(shown, key=lambda item: -(item[1].rmse or 0))[:_MAX_TARGETS_SHOWN]
    print_table([("target", *FIGURES), *((name, *figures(own)) for name, own in [*shown, ("all", result)])])
    if result.rmse is None:
        print(f"no errors to show: that takes truth from {SETTLING_TIME:g} s after the first reading")
    if args.out is not None:
        print(f"results are in {args.out}")


def summary(log: RunLog, result: Score) -> dict[str, Any]:
    """Return the JSON keys of a run."""
    keys = asdict(result)
    for own in keys["targets"].values():
        del own["targets"]
    return {"algorithm": next((name for name, _ in log.algorithms.most_common()), None), **keys}


def describe_algorithm(log: RunLog) -> str:
    """Say which algorithm was asked for and, if others ran, which."""
    asked, ran = log.scenario.allocation.algorithm, [name for name, _ in log.algorithms.most_common()]
    return asked if ran in ([], [asked]) else f"{asked} (ran {', '.join(ran)})"


def figures(result: Score) -> list[str]:
    """Format a score as the cells under FIGURES."""
    values = (
        result.rmse,
        result.p95,
        result.nees,
        result.reassignments,
        result.lost_tracks,
        result.readings_per_second,
    )
    formats = (".3f", ".3f", ".2f", "d", "d", ".1f")
    return [
        "-" if value is None else format(value, spec) for value, spec in zip(values, formats, strict=True)
    ]


def print_table(rows: Sequence[Sequence[str]]) -> None:
    """Print aligned columns, the first to the left and the others to the right."""
    first, *widths = (max(map(len, column)) for column in zip(*rows, strict=True))
    for name, *cells in rows:
        print("  ".join([name.ljust(first), *map(str.rjust, cells, widths)]))


def print_json(keys: Mapping[str, Any]) -> None:
    """Print one strict JSON object: a number that is not finite becomes null."""
    print(json.dumps(_finite(keys), allow_nan=False))


def _finite(value: Any) -> Any:
    if isinstance(value, Mapping):
        return {key: _finite(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_finite(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
