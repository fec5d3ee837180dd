"""The latest sound estimate of each target, as arrays."""

import math
from collections import Counter, deque
from typing import Any

import numpy as np
from numpy.typing import NDArray

from foa_ros.allocation.costs._beliefs import BELIEF
from foa_ros.core import _link_beliefs as columns
from foa_ros.core._link_beliefs import LinkBeliefs
from foa_ros.core.estimate import Estimate, Status
from foa_ros.core.geometry import Bools, Floats, Pose
from foa_ros.scenario import Scenario, Target

_LARGEST = 1e12  # beyond any site, and far enough from overflow to be multiplied a few times
_PATIENCE = 1.0  # s without estimates after which a target has left
_NO_LINKS = np.empty((0, columns.COLUMNS))
_STATUSES = tuple(Status)


class LatestEstimates:
    """What the estimators said last. Whatever cannot be used is counted in `dropped` and goes no further."""

    def __init__(self, scenario: Scenario, dropped: Counter[str]) -> None:
        self._dropped = dropped
        self._row = {target.id: k for k, target in enumerate(scenario.targets)}
        self._column = {sensor.id: s for s, sensor in enumerate(scenario.sensors)}
        self._patience = max(_PATIENCE, 2.5 / scenario.rate)
        self._pending: dict[int, deque[Estimate]] = {}
        targets, sensors = len(self._row), len(self._column)
        self.estimates = [_first_guess(scenario, target) for target in scenario.targets]
        self.beliefs = np.empty(0, BELIEF)  # the `LinkBelief`s in `estimates`
        self.times = np.full(targets, -np.inf)  # of the estimates; -inf until the first
        self.advance = np.zeros(targets)  # s by which `times` grew in this cycle
        self.present = np.zeros(targets, dtype=bool)  # its estimator runs
        self.tracked = np.zeros(targets, dtype=bool)  # it is present, and its place is known
        self.heard = np.full((targets, sensors), -np.inf)  # time of each link's latest reading
        self.news = np.zeros((targets, sensors), dtype=bool)  # `heard` grew in this cycle
        self.bad_for = np.zeros((targets, sensors))

    def observe(self, estimate: Estimate) -> None:
        """Queue an estimate. Its time is judged in `update`, against the allocator's clock."""
        if estimate.target not in self._row:
            self._dropped["estimate of an unknown target"] += 1
        elif not _is_sound(estimate):
            self._dropped["invalid estimate"] += 1
        else:
            self._pending.setdefault(self._row[estimate.target], deque(maxlen=4)).append(estimate)

    def update(self, time: float) -> None:
        """Take in the queued estimates."""
        before = self.times.copy()
        for k, queue in self._pending.items():
            for estimate in queue:
                if abs(estimate.time - time) > self._patience or estimate.time < self.times[k]:
                    self._dropped["estimate out of time"] += 1
                else:
                    self.estimates[k], self.times[k] = estimate, estimate.time
        renewed = np.zeros(len(before), dtype=bool)
        renewed[[k for k, queue in self._pending.items() if self.estimates[k] in queue]] = True
        self._pending.clear()
        self.present = time - self.times <= self._patience
        self.tracked = self.present & np.array([e.status == Status.TRACKING for e in self.estimates], bool)
        self.advance[:] = 0
        np.subtract(self.times, before, out=self.advance, where=time - before <= self._patience)
        self._take_beliefs(renewed)

    def _take_beliefs(self, renewed: Bools) -> None:
        rows = np.flatnonzero(renewed)
        told = [LinkBeliefs.of(self.estimates[k].links) for k in rows.tolist()]
        table = np.concatenate([_NO_LINKS, *(links.table for links in told)]).T
        new: NDArray[Any] = np.empty(table.shape[1], BELIEF)
        new["target"] = rows.repeat([len(links.sensors) for links in told])
        new["sensor"] = [self._column.get(sensor, -1) for links in told for sensor in links.sensors]
        new["is_range"], new["noise_variance"], new["offset_variance"] = table[: columns.WITH_X]
        new["offset_covariance"] = table[columns.WITH_X : columns.HEARD].T
        new["heard"], new["bad_for"] = table[columns.HEARD :]
        sound = (np.abs(table[: columns.HEARD]) < _LARGEST).all(axis=0) & (new["noise_variance"] > 0)
        sound &= (new["sensor"] >= 0) & (new["heard"] <= self.times[new["target"]] + self._patience)
        sound &= np.isfinite(new["bad_for"])
        if not sound.all():
            self._dropped["invalid link belief"] += int(np.sum(~sound))
            new = new[sound]
        kept = ~renewed[self.beliefs["target"]]
        self.beliefs = np.concatenate([self.beliefs[kept], new]) if kept.any() else new
        links, before = new["target"] * len(self._column) + new["sensor"], self.heard.copy()
        np.maximum.at(self.heard.ravel(), links, new["heard"])
        self.news = self.heard > before
        self.bad_for[renewed] = 0
        np.maximum.at(self.bad_for.ravel(), links, new["bad_for"])


def _is_sound(estimate: Estimate) -> bool:
    """Tell whether all numbers are finite and the position's covariance is one."""
    covariance: Floats = np.asarray(estimate.covariance, dtype=float)
    if covariance.shape != (3, 3) or estimate.status not in _STATUSES:
        return False
    entries = covariance.ravel().tolist()
    state = *estimate.pose, *estimate.velocity, estimate.yaw_rate
    if not math.hypot(estimate.time, *state, *estimate.growth, *entries) < _LARGEST:
        return False
    xx, xy, _, yx, yy, _, _, _, yaw = entries
    return bool(min(xx, yy, yaw) >= 0 and max(xy * xy, yx * yx) <= xx * yy * (1 + 1e-6))


def _first_guess(scenario: Scenario, target: Target) -> Estimate:
    """Stand in for a target's estimate until the first arrives."""
    x, y = target.position or scenario.floor.center.tolist()
    variance = 1.0 if target.position else float(scenario.floor.size.max()) ** 2
    covariance = np.diag([variance, variance, math.pi**2])
    return Estimate(target.id, 0.0, Status.SEARCHING, Pose(x, y, target.yaw or 0.0), covariance)
