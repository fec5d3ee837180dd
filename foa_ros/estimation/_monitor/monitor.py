"""Run the checks on one target's records and estimates."""

import math
from collections import deque
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from foa_ros.core.estimate import Estimate, Status
from foa_ros.core.records import Motion
from foa_ros.estimation._monitor.odometry import OdometryCheck
from foa_ros.estimation._monitor.residuals import ResidualCheck
from foa_ros.estimation._monitor.trouble import Trouble
from foa_ros.estimation.observation import Observation

_PERIOD = 1.0  # s between verdicts; a sensor's errors are nearly independent over that
_MEMORY = 20  # periods
_ASTRAY = 5  # of them, in which a target that is being read may have no place; a search takes one or two


class Monitor:
    """Keeps `troubles` up to date. Each is gone again once the recent data fit."""

    def __init__(self, target: str) -> None:
        self.troubles: tuple[Trouble, ...] = ()
        self._target = target
        self._residuals, self._odometry = ResidualCheck(), OdometryCheck()
        self._judged = -math.inf
        self._error = 0.0  # m
        self._astray: deque[bool] = deque([False], _MEMORY)

    def watch(self, estimate: Estimate, observations: Sequence[Observation], motions: list[Motion]) -> None:
        """Take an estimate and the records that have just gone into it, which may have come before."""
        placed = estimate.status not in (Status.SEARCHING, Status.LOST)
        self._odometry.add(estimate if placed else None, motions)
        if placed:
            self._residuals.add(estimate, observations)
        else:
            self._astray[-1] |= len(observations) > 0
        if estimate.time >= self._judged + _PERIOD:
            self._judged = now = estimate.time
            found = *self._status(), *self._residuals.judge(now), *self._odometry.judge(now)
            self.troubles = tuple(
                trouble._replace(message=f"'{self._target}': {trouble.message}; `foa calibrate` tells more")
                for trouble in found
            )
            self._error = max(self._residuals.disagreement(), *(t.error for t in found)) if found else 0.0
            self._astray.append(False)

    def widened(self, estimate: Estimate) -> Estimate:
        """Return the estimate with the error that the troubles may cause added to its covariance."""
        if not (error := self._error):
            return estimate
        return replace(estimate, covariance=estimate.covariance + np.diag([error**2, error**2, 0.0]))

    def _status(self) -> Iterator[Trouble]:
        if (count := sum(self._astray)) >= _ASTRAY:
            yield Trouble(
                "lost",
                count,
                f"searching or lost in {count} of {len(self._astray)} s, although readings came; check that "
                "two sensors see it, and their ids, positions, units and signs",
            )
