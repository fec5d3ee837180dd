"""`foa calibrate`: survey the sensors from a drive, and say what is wrong with a site."""

import argparse
import math
import os
import sys
from dataclasses import asdict
from pathlib import Path

from tqdm import tqdm

from foa_ros.calibration import Calibration, calibrate
from foa_ros.cli._loading import load_recording
from foa_ros.cli.report import print_json, print_table
from foa_ros.core.errors import InputError
from foa_ros.files.atomic import prepare_folder, write_text
from foa_ros.files.text import read_text
from foa_ros.recording import Recording
from foa_ros.report.outputs import _write_estimates
from foa_ros.scenario import load_scenario
from foa_ros.scenario._load import MAX_BYTES
from foa_ros.scenario._rewrite import rewritten

_HEADER = "# Written by foa calibrate.\n"
_MEMORY = 2000  # bytes that the smoother takes for each reading, roughly


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the command's arguments."""
    parser.add_argument(
        "recording", type=Path, metavar="RECORDING", help="a folder of CSV files, or a rosbag2"
    )
    parser.add_argument("--scenario", help="use this scenario in place of the folder's scenario.yaml")
    parser.add_argument(
        "--out", type=Path, metavar="DIR", required=True, help="write the results into this folder"
    )


def run(args: argparse.Namespace) -> None:
    """Calibrate, write `--out`, and print the sensors and the findings."""
    stated = load_scenario(args.scenario, unsurveyed=True) if args.scenario else None
    recording = load_recording(args.recording, stated, calibrating=True)
    source = Path(recording.scenario.source)
    if (
        args.out / "scenario.yaml"
    ).resolve() == source.resolve() or args.out.resolve() == args.recording.resolve():
        raise InputError(f"{args.out}: holds the input, which is never overwritten; choose another folder")
    _check_memory(args.recording, len(recording.readings))
    prepare_folder(args.out)
    for dropped in recording.dropped:
        print(f"foa: {dropped.reason}: dropped {dropped.count}, first at {dropped.first}", file=sys.stderr)
    layout = "{desc}: step {n}, {elapsed}"  # how many steps it takes is not known beforehand
    interval = 0.1 if sys.stderr.isatty() else 5.0
    with tqdm(
        desc="calibrating", bar_format=layout, leave=False, mininterval=interval, delay=interval / 2
    ) as bar:
        calibration = calibrate(recording, bar.update)
    _write(recording, calibration, read_text(source, MAX_BYTES), args.out)
    _print(calibration, args)


def _check_memory(path: Path, readings: int) -> None:
    """Refuse what would bring the machine to a halt, and warn of a gigabyte or more."""
    need = readings * _MEMORY
    message = (
        f"{path}: calibrating {readings:,} readings takes about {need / 1e9:.0f} GB of memory; "
        "a few minutes of driving are enough, so cut the recording"
    )
    if hasattr(os, "sysconf") and need > os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"):
        raise InputError(message)
    if need >= 1e9:
        print(f"foa: {message}", file=sys.stderr)


def _write(recording: Recording, calibration: Calibration, text: str, folder: Path) -> None:
    from foa_ros.report.figures._calibration import save_calibration  # Matplotlib is slow to import

    write_text(folder / "scenario.yaml", _HEADER + rewritten(text, calibration.scenario))
    _write_estimates(folder, calibration.paths, recording.origin)
    save_calibration(recording.scenario, calibration, folder / "calibration.png")


def _print(calibration: Calibration, args: argparse.Namespace) -> None:
    sensors = calibration.scenario.sensors
    errors = [math.sqrt(abs(calibration.covariances[sensor.id].trace())) for sensor in sensors]
    if args.json:
        rows = [
            {
                "id": s.id,
                "position": s.position,
                "std": std,
                "covariance": calibration.covariances[s.id].tolist(),
                "yaw": s.yaw,
            }
            for s, std in zip(sensors, errors, strict=True)
        ]
        print_json({"sensors": rows, "findings": list(map(asdict, calibration.findings))})
        return
    cells = [
        (
            s.id,
            *(f"{value:.3f}" for value in (*s.position, std)),
            f"{s.yaw:.3f}" if s.measures_bearing else "-",
        )
        for s, std in zip(sensors, errors, strict=True)
    ]
    print_table([("sensor", "x (m)", "y (m)", "z (m)", "± (m)", "yaw (rad)"), *cells])
    for finding in calibration.findings:
        print(f"{finding.cause}: {finding.message}")
    if not calibration.findings:
        print("nothing was found wrong")
    print(f"look at {args.out / 'calibration.png'}, and use {args.out / 'scenario.yaml'}")
