"""Where sensors and targets are expected to be while the next plan holds: what a cost is made from."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import chain

import numpy as np

from foa_ros.allocation.problem import Cost
from foa_ros.core.estimate import Estimate
from foa_ros.core.geometry import Floats, Pose
from foa_ros.scenario import Scenario

_LEAST, _MOST = 1e-8, 1e4  # m², a variance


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
    state = _table(((*e.pose, *e.velocity, e.yaw_rate, *e.growth) for e in estimates), 9)
    seconds = np.asarray(ahead).reshape(-1, 1)
    moved = (state[:, :3] + state[:, 3:6] * seconds).tolist()
    bodies = {target.id: Pose(*pose) for target, pose in zip(scenario.targets, moved, strict=True)}
    tags = (target.tag(bodies[target.id]) for target in scenario.targets)
    sensors = (s.pose(bodies[s.carrier]) if s.carrier else (*s.position[:2], s.yaw) for s in scenario.sensors)
    covariances = np.array([e.covariance for e in estimates]).reshape(-1, 3, 3)[:, :2, :2]
    covariances = covariances + (state[:, [6, 7, 7, 8]] * seconds).reshape(-1, 2, 2)
    return Outlook(scenario, estimates, _table(sensors, 3), _table(tags, 2), definite(covariances))


def definite(covariances: Floats) -> Floats:
    """Bound the variances along both axes, so that inverses and their differences keep their digits."""
    xx, _, xy, yy = covariances.reshape(-1, 4).T
    middle, radius = (xx + yy) / 2, np.hypot((xx - yy) / 2, xy)
    if ((middle - radius >= _LEAST) & (middle + radius <= _MOST)).all():
        return covariances.reshape(-1, 4)[:, [0, 2, 2, 3]].reshape(-1, 2, 2)
    variances, axes = np.linalg.eigh(covariances)
    return (axes * np.clip(variances, _LEAST, _MOST)[:, None]) @ axes.transpose(0, 2, 1)


def _table(rows: Iterable[Iterable[float]], width: int) -> Floats:
    return np.fromiter(chain.from_iterable(rows), float).reshape(-1, width)
