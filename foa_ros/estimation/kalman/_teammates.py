"""Keep the cross-covariances between robots, with one filter for each.

A robot's belief holds every member's pose at the last cycle, its own too, and the fixed sensors' offsets.
During a cycle it fuses only what it reads itself. Its `TeamReport` then gives those shared states before and
after, and the ratio of the two is the likelihood of that cycle's readings and motion. Each robot multiplies
the others' ratios in, as in a decentralized information filter. Every reading thus counts once at most.

This equals a joint filter if the robots' other states (calibration, drifts) are independent of each
other given the shared ones, and approximates it otherwise.
"""

import math
from collections.abc import Hashable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import reduce

import numpy as np
from scipy.linalg.lapack import dgesv

from foa_ros.core._team_report import TeamReport, identity, rows_of, same_time
from foa_ros.core.estimate import Estimate
from foa_ros.core.geometry import Floats, Ints
from foa_ros.estimation.filter import UNKNOWN_YAW_VARIANCE
from foa_ros.estimation.models._body import Body
from foa_ros.estimation.models._gaussian import Gaussian
from foa_ros.estimation.models._sensor_errors import error_model
from foa_ros.estimation.models._states import POSE, YAW
from foa_ros.estimation.observation import STALE, SWERVE, Observation
from foa_ros.scenario import Scenario

_APART = 4.5**2  # squared standard deviations from which two beliefs are not of the same pose
_OFFSETS = 24  # that are shared at most; each adds to the cost of every cycle
_NONE, _OWN = np.arange(0), np.arange(3)


@dataclass(frozen=True, eq=False)
class Roster:
    """The poses that one hypothesis holds as states. It is never changed, so twins share it."""

    time: float = -math.inf  # of the poses
    members: tuple[str, ...] = ()  # sorted
    slots: Ints = field(default_factory=lambda: _NONE)  # of x, y and yaw of each, then of the offsets
    mean: Floats = field(default_factory=lambda: np.zeros(0))  # of those states at `time`
    covariance: Floats = field(default_factory=lambda: np.zeros((0, 0)))
    heard: Mapping[str, Estimate] = field(default_factory=dict)  # each teammate's latest that had a report
    independent: bool = True  # the own error has nothing in common with any teammate's

    def holds(self, seen: Observation) -> bool:
        """Tell whether the far end of a reading is on a pose that is a state."""
        if seen.mate is None:
            return False
        mate = seen.mate.estimate
        return mate.target in self.members and (mate.time < self.time or same_time(mate.time, self.time))

    def unshared(self, belief: Gaussian, keys: list[Hashable]) -> list[Hashable]:
        """Return those of the named states that the team does not hold in common."""
        return [key for key in keys if belief.slots.get(key, -1) not in self.slots] if self.members else keys

    def couple(
        self, belief: Gaussian, seen: Observation, gradient: complex, H: Floats
    ) -> tuple[float, float]:
        """Put the derivatives by a teammate's pose into `H`, if that is a state.

        Return what this belief about the pose adds to the predicted value, and the variance that is left.
        """
        if seen.mate is None or not self.holds(seen):
            return 0.0, seen.far_variance(gradient)
        mate, row = seen.mate.estimate, seen.far_gradient(gradient)
        first, (x, y, yaw), (vx, vy) = 3 * self.members.index(mate.target), mate.pose, mate.velocity
        slots, age = self.slots[first : first + 3], self.time - mate.time
        H[slots] = by_pose = row.dot(seen.mate.jacobian)
        apart = belief.mean[slots] - (x + vx * age, y + vy * age, yaw + mate.yaw_rate * age)
        apart[YAW] = math.remainder(apart[YAW], math.tau)
        return float(by_pose.dot(apart)), float(row.dot(seen.mate.noise).dot(row))

    def report(self, body: Body) -> TeamReport:
        """Return what has been learned since `time`, up to where `body` is now."""
        slots = np.concatenate([self.slots, _OWN])
        mean, covariance = body.belief.mean[slots], body.belief.cov.take(slots, axis=0).take(slots, axis=1)
        if not body.oriented:
            _drop_heading(covariance, len(slots) - 1)
        return TeamReport(
            self.time, self.members, self.mean, self.covariance, mean, covariance, self.independent
        )

    def entangled(self) -> "Roster":
        """Return the roster of a hypothesis that has used a teammate's estimate."""
        return replace(self, independent=False) if self.independent else self

    def left(self, belief: Gaussian) -> "Roster":
        """Marginalize the poses, and return the empty roster."""
        belief.release(_keys(self.members))
        return Roster(independent=self.independent)

    def meet(
        self,
        body: Body,
        own: str,
        time: float,
        estimates: Mapping[str, Estimate],
        offsets: Mapping[Hashable, float],
    ) -> "Roster":
        """Multiply in the teammates' reports for `time`, and move every pose on to then."""
        belief, (steps, joining) = body.belief, self._learn(body, estimates)
        heard = {**self.heard, **{name: estimates[name] for name in (*steps, *joining)}}
        for name in self.members:
            if name not in (own, *steps, *joining) and time - heard[name].time <= STALE:
                steps[name] = self._coast(belief, name, heard[name], time)
        members = tuple(sorted([own, *steps, *joining]))
        for name, report in joining.items():
            # Unknown correlations are covered by weights as in covariance intersection.
            caution = 1 if self.independent and report.independent else len(members)
            noise = caution * report.covariance[-3:, -3:]
            steps[name] = np.zeros((3, len(self.slots))), report.mean[-3:], noise
        slots = self.slots
        if members != self.members:
            slots = np.array([belief.slot(key, 0.0) for key in _keys(members)])
            slots = np.append(slots, [belief.slot(*offset) for offset in offsets.items()]).astype(np.intp)

        # All poses step at once, since each step may depend on all the old ones.
        size, poses = len(slots), 3 * len(members)
        old = np.concatenate([self.slots if self.members else slots[poses:], _OWN])
        F, shift, Q = np.zeros((size, len(old))), np.zeros(size), np.zeros((size, size))
        F[poses:, len(old) - 3 - len(offsets) : -3] = identity(len(offsets))
        for index, name in enumerate(members):
            rows = slice(3 * index, 3 * index + 3)
            if name == own:
                F[rows, -3:] = identity(3)
            else:
                F[rows, : len(self.slots)], shift[rows], Q[rows, rows] = steps[name]
        cross = F.dot(belief.cov.take(old, axis=0))
        mean, covariance = F.dot(belief.mean[old]) + shift, cross.take(old, axis=1).dot(F.T) + Q
        covariance = (covariance + covariance.T) / 2
        if not body.oriented:
            _drop_heading(covariance, yaw := 3 * members.index(own) + YAW)
            cross[yaw] = 0.0
        cross[:, slots] = covariance
        belief.mean[slots], belief.cov[slots], belief.cov[:, slots] = mean, cross, cross.T
        if members != self.members:
            belief.release(_keys(name for name in self.members if name not in members))
        return Roster(time, members, slots, mean, covariance, heard, self.independent and not estimates)

    def _learn(
        self, body: Body, estimates: Mapping[str, Estimate]
    ) -> tuple[dict[str, tuple[Floats, Floats, Floats]], dict[str, TeamReport]]:
        """Update the old poses. Return each sender's step from them, and the reports that start anew."""
        belief, size = body.belief, len(self.slots)
        steps, joining, informations, shifts = {}, {}, [], []
        for name, estimate in estimates.items():
            report = estimate.team
            assert report is not None
            if name in self.members and name in report.members and not same_time(report.since, self.time):
                continue  # one of the two has skipped a cycle
            common = self._common(report)
            if name not in common or self._is_outdone(name, report):
                joining[name] = report
            elif factor := (report if common == report.members else report.of(common)).factor:
                if common != self.members:
                    factor = factor.among(rows_of(self.members, common, size), size)
                if factor.information is not None:
                    informations.append(factor.information)
                    shifts.append(factor.shift)
                steps[name] = factor.F, factor.offset, factor.Q
        if informations:
            information, PHt = reduce(np.add, informations), belief.cov.take(self.slots, axis=1)
            pull = reduce(np.add, shifts) - information.dot(belief.mean[self.slots])
            gain = dgesv(identity(size) + PHt.take(self.slots, axis=0).dot(information), PHt.T)[2].T
            body.absorb(gain.dot(pull), gain.dot(information).dot(PHt.T))
        return steps, joining

    def _common(self, report: TeamReport) -> tuple[str, ...]:
        """Return the members of whose old poses the report has much the same belief."""
        if len(report.prior_mean) - len(self.mean) != 3 * (len(report.members) - len(self.members)):
            return ()  # one of the two is new, or they have different site files
        if report.members == self.members:
            apart = report.prior_mean - self.mean
            if apart.dot(apart / self.covariance.diagonal()) < _APART:
                return self.members
        names = tuple(name for name in self.members if name in report.members)
        ours, theirs = rows_of(self.members, names), rows_of(report.members, names)
        variances = self.covariance.diagonal()[ours] + report.prior_covariance.diagonal()[theirs]
        close = ((self.mean[ours] - report.prior_mean[theirs]) ** 2 < _APART * variances).reshape(-1, 3)
        return tuple(name for name, fits in zip(names, close.all(axis=1), strict=True) if fits)

    def _is_outdone(self, name: str, report: TeamReport) -> bool:
        """Tell whether so many reports were missed that the sender's own belief is better, even weighted."""
        ours, theirs = 3 * self.members.index(name), 3 * report.members.index(name)
        held, known = self.covariance.item, report.prior_covariance.item
        limit = 2 * len(self.members) * (known(theirs, theirs) + known(theirs + 1, theirs + 1))
        return bool(held(ours, ours) + held(ours + 1, ours + 1) > limit)

    def _coast(
        self, belief: Gaussian, name: str, last: Estimate, time: float
    ) -> tuple[Floats, Floats, Floats]:
        """Return the step of a teammate whose report is missing, at its last speeds."""
        span, rows, (xx, xy, yy) = time - self.time, rows_of(self.members, (name,)), last.growth
        dx, dy, turn = span * last.velocity[0], span * last.velocity[1], span * last.yaw_rate
        F, yaw = np.zeros((3, len(self.slots))), belief.mean.item(self.slots[rows[YAW]])
        F[:, rows] = (1, 0, -dy), (0, 1, dx), (0, 0, 1)
        swerve = SWERVE**2 * ((time - last.time) ** 2 - (self.time - last.time) ** 2)
        Q = span * np.array([[xx, xy, 0], [xy, yy, 0], [0, 0, 0]]) + np.diag([0, 0, swerve])
        return F, np.array([dx + dy * yaw, dy - dx * yaw, turn]), Q


def shared_offsets(scenario: Scenario) -> dict[Hashable, float]:
    """Return the keys and prior variances of the offsets that are the same for all robots."""
    offsets: dict[Hashable, float] = {}
    for sensor in (sensor for sensor in scenario.sensors if sensor.carrier is None):
        for is_range in (True, False):
            if len(offsets) < _OFFSETS and (sensor.measures_range if is_range else sensor.measures_bearing):
                errors = error_model(sensor, is_range)
                offsets[errors.offset_key] = errors.offset_variance
    return offsets


def worst_case(belief: Gaussian, H: Floats, PHt: Floats, S: float, theirs: float) -> tuple[Floats, float]:
    """Return `PHt` and `S` for a teammate whose error, of variance `theirs`, may be this robot's come back.

    The gain is the best one for the worst correlation, which is that of 1. Along the reading, it never makes
    this robot surer than the teammate.
    """
    by_pose = belief.cov[:, POSE].dot(H[POSE])
    own = float(H[POSE].dot(by_pose[POSE]))
    if own <= theirs:
        return np.zeros_like(PHt), S
    shared = math.sqrt(theirs / own)
    return PHt - shared * by_pose, S - 2 * shared * float(H[POSE].dot(PHt[POSE])) + theirs


def _keys(members: Iterable[str]) -> list[tuple[str, str, int]]:
    return [("pose", name, axis) for name in members for axis in range(3)]


def _drop_heading(covariance: Floats, index: int) -> None:
    covariance[index] = covariance[:, index] = 0.0
    covariance[index, index] = UNKNOWN_YAW_VARIANCE
