"""The paths of all targets as one vector of states: poses at evenly spaced knots, and their first guess."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from foa_ros.calibration._data import Observations, Odometry, Points
from foa_ros.calibration._geometry import Geometry
from foa_ros.calibration._snapshots import Snapshots
from foa_ros.calibration._wheels import path_along
from foa_ros.core.geometry import Floats, Ints
from foa_ros.recording import Recording, replay_recording
from foa_ros.recording._records import having
from foa_ros.scenario import Scenario, Target

PERIOD = 0.1  # s between knots. Between them a path is straight, which at 5 m/s² is 6 mm off.
_SPARE = 12  # knots beyond either end of the readings, into which a delay can move them


class Between(NamedTuple):
    """Where some times fall among the knots."""

    knot: Ints  # the one before
    share: Floats  # of the way to the next

    def of(self, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the values of the knots interpolated, and their rate of change."""
        change = values[self.knot + 1] - values[self.knot]
        return values[self.knot] + self.share * change, change / PERIOD


@dataclass(frozen=True, eq=False)
class Paths:
    """Knots count through the targets, and within each through time."""

    first: Ints  # (T + 1,) each target's first knot; a target that was never heard has none
    time: Floats  # (K,)
    columns: Ints  # (K, 3) the states of x, y and yaw. Without odometry there is no yaw, and x stands in.
    has_yaw: np.ndarray  # (T,)

    @classmethod
    def of(cls, site: Scenario, seen: Observations, odometry: Mapping[int, Odometry]) -> "Paths":
        """Order the states by time among targets that see each other, which keeps the equations banded."""
        carriers = carriers_of(site)[seen.sensor]
        times = []
        for k in range(len(site.targets)):
            own = seen.time[(seen.subject == k) | (carriers == k)]
            own = np.r_[own, odometry[k].time[[1, -1]]] if k in odometry and own.size else own
            ends = (own.min() / PERIOD - _SPARE, own.max() / PERIOD + _SPARE) if own.size else (0, 0)
            times.append(np.arange(*np.round(ends)) * PERIOD)
        counts = np.array([len(own) for own in times], dtype=np.intp)
        time, target = np.concatenate(times), np.repeat(np.arange(len(counts)), counts)
        has_yaw = np.array([k in odometry or k in carriers_of(site) for k in range(len(counts))])
        teamed = (carriers >= 0) & (seen.subject < len(counts))
        team = np.isin(target, np.r_[carriers[teamed], seen.subject[teamed]])
        order = np.lexsort((target, time.round(6), np.where(team, -1, target)))
        sizes, starts = 2 + has_yaw[target], np.zeros(len(time), dtype=np.intp)
        starts[order] = sizes[order].cumsum() - sizes[order]
        columns = np.column_stack([starts, starts + 1, starts + 2 * has_yaw[target]])
        return cls(np.r_[0, counts.cumsum()], time, columns, has_yaw)

    @property
    def size(self) -> int:
        return int(self.columns.max()) + 1

    def knots(self, target: int) -> slice:
        """Return the knots of one target."""
        return slice(self.first[target], self.first[target + 1])

    def between(self, targets: Ints, times: Floats) -> Between:
        """Locate times on their targets' paths. Beyond its ends a path stands still."""
        first, last = self.first[targets], self.first[targets + 1] - 1
        place = np.clip(first + (times - self.time[first]) / PERIOD, first, last)
        knot = np.minimum(place.astype(np.intp), last - 1)
        return Between(knot, place - knot)

    def poses(self, states: Floats) -> tuple[Points, Floats]:
        """Return the position and the yaw at each knot."""
        x, y, yaw = states[self.columns].T
        return x + 1j * y, np.where(self.columns[:, 2] > self.columns[:, 0], yaw, 0.0)


def carriers_of(site: Scenario) -> Ints:
    """Return the target that each sensor rides on, or -1."""
    index = {target.id: k for k, target in enumerate(site.targets)}
    return np.array([index.get(sensor.carrier or "", -1) for sensor in site.sensors], dtype=np.intp)


def first_guess(
    paths: Paths, recording: Recording, snapshots: Snapshots, odometry: Mapping[int, Odometry]
) -> Floats:
    """Return states near the truth, from the fixes. Where fixed sensors give none, the filter does."""
    site, states = recording.scenario, np.zeros(paths.size)
    carried = any(sensor.carrier for sensor in site.sensors)
    team = _filtered(recording) if carried else {}
    for k, target in enumerate(site.targets):
        if not len(knots := paths.time[paths.knots(k)]):
            continue
        own = snapshots.rows(snapshots.target == k)
        own = own.rows(np.isfinite(own.values) @ np.where(own.is_range, 1, 2) >= 3)
        yaws = np.zeros(len(knots))
        if len(own.time) < (5 if k in odometry else 1) or carried:
            times, x, y, yaw = (team or _filtered(_alone(recording, target)))[target.id][:, :4].T
            points, yaws = np.interp(knots, times, x + 1j * y), np.interp(knots, times, np.unwrap(yaw))
        elif k in odometry:
            points, yaws = path_along(
                odometry[k], target.odometry_scale, knots, *Geometry(site, own).sound_fixes()
            )
            points = points - complex(*target.mount[:2]) * np.exp(1j * yaws)
        else:
            points = np.interp(knots, *Geometry(site, own).sound_fixes())
        x, y, yaw = paths.columns[paths.knots(k)].T
        states[yaw], states[x], states[y] = yaws, points.real, points.imag
    return states


def _alone(recording: Recording, target: Target) -> Recording:
    readings = having(recording.readings, "subject", target.id)
    motions = having(recording.motions, "robot", target.id)
    return Recording(replace(recording.scenario, targets=(target,)), readings, motions)


def _filtered(recording: Recording) -> dict[str, Floats]:
    site = recording.scenario.with_settings("allocation", algorithm="all")
    return replay_recording(replace(recording, scenario=site)).estimates()
