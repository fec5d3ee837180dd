"""Where sensors and targets are expected to be while the next plan holds: what a cost is made from."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from foa_ros.allocation.problem import Cost
from foa_ros.core.estimate import Estimate
from foa_ros.core.geometry import Floats, Pose
from foa_ros.scenario import Scenario


@dataclass(frozen=True, eq=False)
class Outlook:
    """T targets and S sensors, in the scenario's order, at the time of the next readings."""

    scenario: Scenario
    estimates: Sequence[Estimate]  # the latest of each target; a broad guess where there is none
    sensors: Floats  # (S, 3) x, y and yaw in the map; a carried one's follow from its carrier's estimate
    targets: Floats  # (T, 2) positions of the tags, m
    covariances: Floats  # (T, 2, 2) of these positions before the readings, m²; positive definite

    @cached_property
    def precisions(self) -> Floats:
        """The (T, 2, 2) inverses of `covariances`."""
        return np.linalg.inv(self.covariances)


CostMaker = Callable[[Outlook], Cost]
"""Builds the cost of one cycle. Its indices are those of the outlook."""


def predict(scenario: Scenario, estimates: Sequence[Estimate], ahead: Floats | float = 0.0) -> Outlook:
    """Move each target's estimate `ahead` seconds on, at its present speeds."""
    state = np.reshape([(*e.pose, *e.velocity, e.yaw_rate, *e.growth) for e in estimates], (-1, 9))
    seconds = np.reshape(ahead, (-1, 1))
    moved = (state[:, :3] + state[:, 3:6] * seconds).tolist()
    bodies = {target.id: Pose(*pose) for target, pose in zip(scenario.targets, moved, strict=True)}
    tags = [target.tag(bodies[target.id]) for target in scenario.targets]
    sensors = [sensor.pose(bodies[sensor.carrier] if sensor.carrier else None) for sensor in scenario.sensors]
    covariances = np.reshape([np.asarray(e.covariance)[:2, :2] for e in estimates], (-1, 2, 2))
    covariances = covariances + (state[:, [6, 7, 7, 8]] * seconds).reshape(-1, 2, 2)
    return Outlook(
        scenario, estimates, np.reshape(sensors, (-1, 3)), np.reshape(tags, (-1, 2)), definite(covariances)
    )


def definite(covariances: Floats) -> Floats:
    """Bound the variances along both axes, so that inverses and their differences keep their digits."""
    variances, axes = np.linalg.eigh(covariances)
    return (axes * np.clip(variances, 1e-8, 1e4)[:, None]) @ axes.transpose(0, 2, 1)
