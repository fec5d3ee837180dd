"""Drop sensors that are silent or wrong, and try them again.

A sensor is blamed only with a witness: another sensor whose readings of the same tracked target are fine.
Without one the cause may be a dead tag, a lost target or a blackout, so only that link is avoided, briefly.
A target that none of its sensors hears may also be elsewhere, which its estimator cannot know.
"""

import math

import numpy as np

from foa_ros.allocation.policy._estimates import LatestEstimates
from foa_ros.allocation.policy._liveness import Liveness
from foa_ros.core.geometry import Bools, Ints
from foa_ros.scenario import Scenario

SILENT, WRONG = "silent", "bad values"

_SILENCE = 0.65  # s; with the delays of estimate and plan, a silent sensor is out within a second
_SILENT_REST = 1.35  # s; a restarted sensor is back within two seconds
_TRIAL = 0.4  # share of that silence which ends a trial
_WRONGNESS = 1.5  # s of bad values
_WRONG_REST = 5.0  # s
_GRUDGE = 10.0  # s in which earlier runs of bad values fade
_STREAK = 4  # readings in a row that settle whether values are good or bad
_PROOFS = 3  # cycles with a good reading that clear a vanished target
_AVOIDANCE = 2.0  # s for which a link is avoided
_RECENT = 1.0  # s within which a witness of bad values was heard


class Health:
    """Judges sensors by what the estimators say of their links."""

    def __init__(self, scenario: Scenario) -> None:
        shape = targets, sensors = len(scenario.targets), len(scenario.sensors)
        self._cycle = 1 / scenario.rate
        self._patience = np.full(sensors, _SILENCE)  # s
        self._unlinked = np.zeros(sensors, dtype=bool)  # silent, going by its reports of links
        self.faults = np.full(sensors, "", dtype=object)  # stands until the sensor has proven itself
        self._rests_until = np.full(sensors, -np.inf)
        self._avoided_until = np.full(shape, -np.inf)
        self._silence = np.zeros(sensors)  # s for which it should have been heard, before a witness
        self._link_silence = np.zeros(shape)  # s, with or without one
        self._absence = np.zeros(targets)  # of good readings that were owed, as a share of the patience
        self._proofs_owed = np.zeros(targets, dtype=int)  # by a target that has vanished
        self._streak = np.zeros(sensors, dtype=int)  # good readings in a row, or minus the bad ones
        self._bad_since = np.full(sensors, np.inf)
        self._record = np.zeros(sensors)  # s of bad values in runs, before a witness
        self._link_streak = np.zeros((targets, sensors), dtype=int)  # bad readings in a row

    def reasons(self) -> list[str]:
        """Tell why each sensor is dropped, or "" if it is not."""
        unlinked = self._unlinked.tolist()
        return [SILENT if quiet else fault for quiet, fault in zip(unlinked, self.faults, strict=True)]

    def usable(self, time: float) -> Bools:
        """Tell which sensors are sound or due for another trial."""
        return self._rests_until <= time

    def untried(self, time: float) -> Ints:
        """Return the dropped sensors whose trial is overdue, the longest first."""
        overdue = np.flatnonzero((self.faults != "") & (self._rests_until + self._cycle <= time))
        return overdue[np.argsort(self._rests_until[overdue], kind="stable")]

    def retry_silent(self) -> None:
        """Make every silent sensor due for a trial of full length, and forgive the links of all."""
        silent = self.faults == SILENT
        self._rests_until[silent], self._silence[:] = -np.inf, 0
        self._avoided_until[:], self._link_silence[:] = -np.inf, 0

    def avoided(self, time: float) -> Bools:
        """Tell which (T, S) links gave nothing of use when they were last tried."""
        return self._avoided_until > time

    def vanished(self, latest: LatestEstimates) -> Bools:
        """Tell which tracked targets seem not to be where their estimates say.

        A few good readings clear a target. One does not, since a covariance that has grown admits much.
        """
        good = (latest.news & (latest.bad_for <= 0)).any(axis=1)
        self._proofs_owed = np.where(self._absence >= 1, _PROOFS, self._proofs_owed) * latest.tracked
        self._proofs_owed -= good & (self._proofs_owed > 0)
        self._absence[good | ~latest.tracked | (self._proofs_owed > 0)] = 0
        return self._proofs_owed > 0

    def judge_silence(
        self, time: float, latest: LatestEstimates, links: Liveness, owing: Bools, sure: Bools
    ) -> None:
        """Count the silence of the (T, S) links that are `owing` readings. `sure` ones are in clear sight."""
        self._patience = np.maximum(_SILENCE, 2.5 * np.maximum(links.periods, self._cycle))
        self._unlinked = links.silent(sure)
        spoke = links.reports | latest.news.any(axis=0)
        self._silence[spoke] = self._link_silence[latest.news] = 0
        revived = spoke & (self.faults == SILENT)
        self.faults[revived], self._rests_until[revived] = "", -np.inf
        self._avoided_until[latest.news & (latest.bad_for <= 0)] = -np.inf

        k, s = np.nonzero(owing & ~spoke)
        if not len(s):
            return
        # The estimator's clock counts, so a dead estimator accuses nobody.
        waited = np.minimum(latest.advance[k], 2 * self._cycle) * latest.tracked[k]
        last_heard = latest.heard[k].max(axis=1)
        witness = (last_heard > latest.heard[k, s]) & (last_heard > latest.times[k] - self._patience[s] / 2)
        accused = (witness & sure[k, s]) | (self.faults[s] == SILENT)
        np.maximum.at(self._silence, s, self._silence[s] + waited * accused)
        self._link_silence[k, s] += waited
        if not links.reports.any():  # else the reports tell who hears it, wherever it is
            np.maximum.at(self._absence, k, self._absence[k] + sure[k, s] * waited / self._patience[s])
        self._avoid(time, self._link_silence >= self._patience)
        self._drop(self._silence >= self._patience, SILENT, time + _SILENT_REST)

    def judge_values(self, time: float, latest: LatestEstimates) -> None:
        """Count bad readings: per link, since a misplaced sensor suits some targets, and per sensor."""
        news = latest.news & latest.tracked[:, None]
        bad = news & (latest.bad_for > 0)
        good = (news & ~bad).any(axis=0)
        self._streak[good], self._bad_since[good] = np.maximum(self._streak[good], 0) + 1, np.inf
        self._record *= math.exp(-self._cycle / _GRUDGE)
        self._link_streak[(news & ~bad) | ~latest.tracked[:, None]] = 0
        self.faults[(self._streak >= _STREAK) & (self.faults == WRONG) & self.usable(time)] = ""
        if not bad.any():
            return
        only_bad = bad.any(axis=0) & ~good
        self._streak[only_bad] = np.minimum(self._streak[only_bad], 0) - 1
        self._bad_since[only_bad] = np.minimum(self._bad_since[only_bad], time)
        self._link_streak += bad
        recent = latest.heard > time - _RECENT
        witnessed = np.sum(recent & (latest.bad_for <= 0), axis=1) >= np.sum(recent & (latest.bad_for > 0), 1)
        # A target without odometry gives in to a misplaced sensor within a second, so short runs add up.
        runs = bad & (self._link_streak >= _STREAK)
        cycles = np.where(self._link_streak == _STREAK, _STREAK, 1) * runs
        self._record += self._cycle * cycles[witnessed].sum(axis=0)
        lasting = (time - self._bad_since >= _WRONGNESS) | (self.faults == WRONG)
        accused = bad & lasting & (self._streak <= -_STREAK)
        accused |= runs & (np.maximum(latest.bad_for, self._record) >= _WRONGNESS)
        self._avoid(time, accused)
        self._drop(accused[witnessed].any(axis=0), WRONG, time + _WRONG_REST)

    def _avoid(self, time: float, links: Bools) -> None:
        self._avoided_until[links], self._link_silence[links] = time + _AVOIDANCE, 0

    def _drop(self, sensors: Bools, fault: str, until: float) -> None:
        if sensors.any():
            self.faults[sensors], self._rests_until[sensors] = fault, until
            self._silence[sensors] = self._patience[sensors] * (1 - _TRIAL)
            self._streak[sensors], self._record[sensors], self._bad_since[sensors] = 0, 0, np.inf
            self._link_streak[:, sensors] = self._link_silence[:, sensors] = 0
            self._avoided_until[:, sensors] = -np.inf  # or its trial would be put off
