"""Where sensors and targets are expected to be while the next plan holds: what a cost is made from."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import chain

import numpy as np

from foa_ros.allocation._site import arrays_of
from foa_ros.allocation.problem import Cost
from foa_ros.core.estimate import Estimate
from foa_ros.core.geometry import Floats, Pose
from foa_ros.scenario import Scenario

_LEAST, _MOST = 1e-8, 1e4  # m², a variance
_SYMMETRIC = np.array([0, 2, 2, 3])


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
    site = arrays_of(scenario)
    rows = ((*e.pose, *e.velocity, e.yaw_rate, e.growth[0], e.growth[1], *e.growth[1:]) for e in estimates)
    state = np.fromiter(chain.from_iterable(rows), float).reshape(-1, 10)
    changes = state[:, 3:] * np.asarray(ahead).reshape(-1, 1)
    bodies = state[:, :3] + changes[:, :3]
    tags, sensors = bodies[:, :2].copy(), site.poses.copy()
    for k in site.levered:
        tags[k] = scenario.targets[k].tag(Pose(*bodies[k].tolist()))
    for s in site.carried.tolist():
        sensors[s] = scenario.sensors[s].pose(Pose(*bodies[site.carriers[s]].tolist()))
    covariances = np.array([e.covariance for e in estimates]).reshape(-1, 3, 3)[:, :2, :2]
    return Outlook(
        scenario, estimates, sensors, tags, definite(covariances + changes[:, 3:].reshape(-1, 2, 2))
    )


def definite(covariances: Floats) -> Floats:
    """Bound the variances along both axes, so that inverses and their differences keep their digits."""
    flat = covariances.reshape(-1, 4)
    # The greater variance is under the trace, and the lesser over the determinant divided by the trace.
    if all(
        0 < xx + yy <= _MOST and xx * yy - xy * xy >= _LEAST * (xx + yy) for xx, _, xy, yy in flat.tolist()
    ):
        return flat.take(_SYMMETRIC, axis=1).reshape(-1, 2, 2)
    variances, axes = np.linalg.eigh(covariances)
    return (axes * np.clip(variances, _LEAST, _MOST)[:, None]) @ axes.transpose(0, 2, 1)
