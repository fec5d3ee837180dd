"""`foa markers`: write a site's markers for printing."""

import argparse
import math
import sys
from pathlib import Path

from foa_ros.cli.options import add_option, add_scenario
from foa_ros.cli.report import print_json, print_table
from foa_ros.core.errors import InputError
from foa_ros.drivers._markers import marker_ids
from foa_ros.files.atomic import prepare_folder
from foa_ros.scenario import load_scenario
from foa_ros.scenario.settings.fields import Spec

_PAPERS = {
    "a4": (210.0, 297.0),
    "a3": (297.0, 420.0),
    "letter": (215.9, 279.4),
    "tabloid": (279.4, 431.8),
}  # mm
_PAPER = Spec("a4", "The size of the pages.", choices=tuple(_PAPERS))


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the command's arguments."""
    add_scenario(parser)
    add_option(parser, "paper", _PAPER, _PAPER.default)
    parser.add_argument(
        "--out", type=Path, metavar="DIR", required=True, help="write markers.pdf into this folder"
    )


def run(args: argparse.Namespace) -> None:
    """Write the sheets, and list who wears which marker."""
    from foa_ros.report.figures._marker_sheets import page_size, save_marker_sheets  # slow to import

    scenario = load_scenario(args.scenario, unsurveyed=True)
    if not (markers := marker_ids(scenario)):
        raise InputError(f"{scenario.source}: has no targets or landmarks to wear markers; add one")
    prepare_folder(args.out)
    path, paper = args.out / "markers.pdf", _PAPERS[args.paper]
    save_marker_sheets(scenario, paper, path)
    width, height = page = page_size(scenario, paper)
    if page != paper:
        fitting = [name for name, other in _PAPERS.items() if page_size(scenario, other) == other]
        cure = f"use --paper {fitting[0]}" if fitting else "use a plotter"
        print(
            f"foa: a marker of {scenario.markers.size:g} m and its margin do not fit {args.paper}, so the "
            f"pages are {math.ceil(width)} x {math.ceil(height)} mm; {cure}, or print them in tiles",
            file=sys.stderr,
        )
    if args.json:
        print_json({"markers": markers, "page": [width / 1000, height / 1000]})
        return
    print_table([("id", "marker"), *((wearer, str(marker)) for wearer, marker in markers.items())])
    print(f"print {path} at 100 %, not fitted to the page")
