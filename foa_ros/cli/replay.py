"""`foa replay`: a recording through the allocator and the estimators."""

import argparse
import sys
from collections.abc import Iterable, Iterator
from dataclasses import replace
from pathlib import Path

from foa_ros.cli._loading import load_recording
from foa_ros.cli.options import _add_isolation, add_allocation, add_option, with_allocation
from foa_ros.cli.report import add_report_options, prepare_out, progress, report
from foa_ros.recording._records import distinct
from foa_ros.recording.model import Recording
from foa_ros.recording.replay import Feed, add_reference, replay
from foa_ros.scenario import load_scenario
from foa_ros.scenario.settings.fields import Spec

_MAX_NAMED = 5  # targets without readings; a roster of visitors may have hundreds
_SPEED = Spec(1.0, "With --ros, how many times faster than real time to play.", low=0.01, high=100)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the command's arguments."""
    parser.add_argument("recording", type=Path, metavar="FOLDER", help="a folder of CSV files, or a rosbag2")
    parser.add_argument("--scenario", help="use this scenario in place of the folder's scenario.yaml")
    parser.add_argument("--ros", action="store_true", help="play it through the ROS 2 nodes")
    add_option(parser, "speed", _SPEED, _SPEED.default)
    parser.add_argument(
        "--no-teammates", action="store_true", help="ignore what robots measure of each other"
    )
    _add_isolation(parser)
    add_allocation(parser)
    add_report_options(parser)


def run(args: argparse.Namespace) -> None:
    """Replay the recording and report on it."""
    recording = load_recording(args.recording, load_scenario(args.scenario) if args.scenario else None)
    scenario = with_allocation(recording.scenario, args)
    if args.no_teammates:
        scenario = scenario.with_settings("estimation", teammates=False)
    recording = replace(recording, scenario=scenario)
    prepare_out(args)
    lacks = _tell(_warnings(recording))
    with progress(Feed(recording)._count, "replay") as bar:
        log = replay(recording, bar.update)
    # Also for --ros: /diagnostics comes once a real second, so what it catches depends on the speed.
    warnings = lacks + _tell(log.warnings)
    if args.ros:
        from foa_ros.cli.demo import replay_through_ros  # only this route needs ROS

        log = replay_through_ros(args.recording, scenario, Feed(recording).end, args)
        add_reference(log, recording)
    dropped = {dropped.reason: dropped.count for dropped in recording.dropped}
    del recording  # a long one makes room for scoring
    report(log, args, {"dropped": dropped, "warnings": warnings})


def _tell(warnings: Iterable[str]) -> list[str]:
    """Print warnings on stderr, and return them."""
    told = list(warnings)
    for warning in told:
        print(f"foa: {warning}", file=sys.stderr)
    return told


def _warnings(recording: Recording) -> Iterator[str]:
    """Say what was left out of the recording, and what it lacks."""
    for dropped in recording.dropped:
        yield f"{dropped.reason}: dropped {dropped.count}, first at {dropped.first}"
    site = recording.scenario
    links = distinct(recording.readings, "observer", "subject")
    read = {target for link in links for target in site.concerned(*link)}
    driven = {robot for (robot,) in distinct(recording.motions, "robot")}
    unread = [target.id for target in site.targets if target.id not in read]
    for name in unread[:_MAX_NAMED]:
        yield f"no reading concerns '{name}'; check its id, or remove it from the scenario"
    if len(unread) > _MAX_NAMED:
        yield f"the same holds for {len(unread) - _MAX_NAMED} more of the targets"
    for target in site.targets:
        if target.odometry and target.id not in driven:
            yield (
                f"'{target.id}' has no odometry in the recording; add it, name its 'odom_topic', "
                "or set 'odometry: false'"
            )
