"""A recording as arrays, with the corrections that a scenario states applied to them."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from foa_ros.core.errors import InputError
from foa_ros.core.geometry import Bools, Floats, Ints
from foa_ros.recording import Recording
from foa_ros.recording._records import indices, numbers
from foa_ros.scenario import Scenario

Points = NDArray[np.complex128]  # positions in the plane, as x + iy

_ODOMETRY_GAP = 1.0  # s, or 2.5 periods if that is more, after which the speeds no longer tell the way


@dataclass(frozen=True, eq=False)
class Observations:
    """Every range and every bearing as one row, sorted by channel and then by time."""

    time: Floats
    sensor: Ints
    subject: Ints  # counts through the targets, then the landmarks
    is_range: Bools
    value: Floats

    @classmethod
    def of(cls, recording: Recording) -> "Observations":
        """Return the values as they were recorded."""
        site, readings = recording.scenario, recording.readings
        time = numbers(readings, "time")
        sensor = indices(readings, "observer", list(site.sensor_by_id))
        subject = indices(readings, "subject", [*site.target_by_id, *site.landmark_by_id])
        if strangers := np.flatnonzero((sensor < 0) | (subject < 0))[:1].tolist():
            raise InputError(f"{readings[strangers[0]]}: the scenario lacks one of its ids; leave it out")
        values = np.array([numbers(readings, "bearing"), numbers(readings, "range")])
        is_range, row = np.nonzero(np.isfinite(values))
        order = np.lexsort((time[row], is_range, subject[row], sensor[row]))
        is_range, row = is_range[order], row[order]
        return cls(time[row], sensor[row], subject[row], is_range > 0, values[is_range, row])

    def corrected(self, site: Scenario) -> "Observations":
        """Return them as `Sensor.corrected` would."""
        offset, scale, sign, delay = np.array([(s.offset, s.scale, s.sign, s.delay) for s in site.sensors]).T
        s = self.sensor
        value = np.where(self.is_range, (self.value - offset[s]) / scale[s], self.value * sign[s])
        return Observations(self.time - delay[s], s, self.subject, self.is_range, value)

    def channels(self) -> list[slice]:
        """Return the rows of each channel."""
        starts = np.flatnonzero(np.diff([self.sensor, self.subject, self.is_range], prepend=-1).any(axis=0))
        return [slice(a, b) for a, b in zip(starts, [*starts[1:], len(self.time)], strict=True)]

    def sigmas(self, site: Scenario) -> Floats:
        """Return the stated standard deviation of each row."""
        return np.array([(s.sigma_bearing, s.sigma_range) for s in site.sensors])[
            self.sensor, 1 * self.is_range
        ]


@dataclass(frozen=True, eq=False)
class Odometry:
    """What one robot's wheels have counted up to each of their stamps."""

    time: Floats
    distance: Points  # m, forward + i left
    turn: Floats  # rad
    blind: Floats  # s without odometry

    def steps(self, times: Floats, scale: tuple[float, float]) -> tuple[Points, Floats, Bools]:
        """Return the true distance and turn between successive `times`, and whether the wheels tell them."""
        distance, turn, blind = (
            np.diff(np.interp(times, self.time, c)) for c in (self.distance, self.turn, self.blind)
        )
        inside = (times[:-1] >= self.time[0] - 1e-6) & (times[1:] <= self.time[-1] + 1e-6)
        return distance / scale[0], turn / scale[1], inside & (blind < 1e-6)


def odometry_of(recording: Recording) -> dict[int, Odometry]:
    """Return the odometry of each target that has some, by its index."""
    robot = indices(recording.motions, "robot", list(recording.scenario.target_by_id))
    columns = [numbers(recording.motions, name) for name in ("time", "v", "vy", "omega")]
    found = {}
    for k in range(len(recording.scenario.targets)):
        if len(rows := np.flatnonzero(robot == k)) > 2:
            time, v, vy, omega = (column[rows] for column in columns)
            period = float(np.median(np.diff(time)))
            spans = np.diff(time, prepend=time[0] - period)
            gaps = spans > max(_ODOMETRY_GAP, 2.5 * period)
            counts = ((v + 1j * vy) * spans * ~gaps, omega * spans * ~gaps, spans * gaps)
            found[k] = Odometry(np.r_[time[0] - period, time], *(np.r_[0, c.cumsum()] for c in counts))
    return found


def places(site: Scenario) -> Points:
    """Return each sensor's position."""
    return np.array([complex(*sensor.position[:2]) for sensor in site.sensors])
