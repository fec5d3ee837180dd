"""Run the peers on a real recording, each with the settings that suit it best.

In their favour, the filters start at the true pose, and settings are chosen by the error against truth.
"""

import csv
import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from peers_ekf import ProcessNoise, plain_ekf, triangulate
from peers_joint import joint_filter

from foa_ros.recording.model import Recording
from foa_ros.report.scores import score
from foa_ros.team.log import RunLog

PEERS = "plain EKF", "tuned EKF", "GTSAM", "joint filter", "triangulation"

_TUNING_READINGS = 10_000  # settings are compared on a recording's first so many
_TEAM_TUNING_READINGS = 3_000  # a team's shared graph is slower
_COASTING = {"acceleration": (1.0, 0.01, 0.03, 0.1, 0.3, 3.0, 10.0)}  # of each grid, the default is first
_DRIVING = {"slip": (1e-3, 1e-5, 1e-4, 1e-2), "turn": (1e-4, 1e-6, 1e-5, 1e-3, 1e-2)}
_JOINT = {"slip": (3e-4, 3e-5, 1e-4, 3e-3), "skid": (1e-3, 1e-6, 1e-5, 1e-4, 1e-2)}


def run_peers(recording: Recording, folder: Path) -> Iterator[tuple[str, float, dict[str, Any]]]:
    """Yield the name, RMSE and chosen settings of each peer that suits the recording in `folder`."""
    recording = _with_true_starts(recording, folder)
    site = recording.scenario

    def ekf(part: Recording, **noise: float) -> RunLog:
        return plain_ekf(part, ProcessNoise(**noise))

    yield "plain EKF", score(ekf(recording)).rmse, {}
    rmse, noise = _tune(ekf, recording, _DRIVING if recording.motions else _COASTING)
    yield "tuned EKF", rmse, noise
    if find_spec("gtsam"):
        from recordings_gtsam import BIASES, LOSSES, smooth

        def gtsam(part: Recording, loss: str, bias: str = "none", **noise: float) -> RunLog:
            return smooth(part, ProcessNoise(**noise), loss, bias)

        grids = {"bias": list(BIASES)} if any(sensor.measures_range for sensor in site.sensors) else {}
        grids |= {"loss": list(LOSSES)} | {key: (best, best / 3, best * 3) for key, best in noise.items()}
        yield "GTSAM", *_tune(gtsam, recording, grids)
    if any(sensor.carrier for sensor in site.sensors):
        yield "joint filter", *_tune(joint_filter, recording, _JOINT)
    if not any(sensor.measures_range or sensor.carrier for sensor in site.sensors):
        yield "triangulation", score(triangulate(recording)).rmse, {}


def _tune(
    peer: Callable[..., RunLog], recording: Recording, grids: dict[str, Sequence[Any]]
) -> tuple[float, dict[str, Any]]:
    """Choose one setting after the other. Return the RMSE of the whole recording, and the settings."""
    team = any(sensor.carrier for sensor in recording.scenario.sensors)
    readings = recording.readings[: _TEAM_TUNING_READINGS if team else _TUNING_READINGS]
    motions = [motion for motion in recording.motions if motion.time <= readings[-1].time]
    part = replace(recording, readings=readings, motions=motions)

    def rmse(data: Recording, settings: dict[str, Any]) -> float:
        try:
            return score(peer(data, **settings)).rmse
        except RuntimeError:  # GTSAM's, when a loss has turned down so much that the graph is singular
            return math.inf

    best = {key: values[0] for key, values in grids.items()}
    least = rmse(part, best)
    for key, values in grids.items():
        for value in values[1:]:
            if (error := rmse(part, best | {key: value})) < least:
                least, best = error, best | {key: value}
    return rmse(recording, best), best


def _with_true_starts(recording: Recording, folder: Path) -> Recording:
    """Start each target without a start at its first row of truth.csv, which may have a yaw too."""
    with (folder / "truth.csv").open() as file:
        first = {row["target"]: row for row in reversed(list(csv.DictReader(file)))}
    targets = []
    for target in recording.scenario.targets:
        x, y, yaw = (float(first[target.id].get(key, 0.0)) for key in ("x", "y", "yaw"))
        targets.append(target if target.position else replace(target, position=(x, y), yaw=yaw))
    return replace(recording, scenario=replace(recording.scenario, targets=tuple(targets)))
