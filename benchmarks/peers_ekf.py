"""Textbook peers: a gated extended Kalman filter for each target, and triangulation of each frame.

Both get every reading. The filter starts at the scenario's start poses, and leaves out readings of teammates.
"""

import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from heapq import merge
from itertools import groupby
from operator import attrgetter

import numpy as np

from foa_ros.core.estimate import Estimate, Status
from foa_ros.core.geometry import Floats, Pose, wrap
from foa_ros.core.records import Motion, Reading
from foa_ros.recording.model import Recording
from foa_ros.recording.replay import Feed, add_reference
from foa_ros.scenario import Scenario, Sensor, Target
from foa_ros.team.log import RunLog

_GATE = 9.0  # of the normalised innovation squared: three standard deviations
_LONGEST_HOLD = 0.5  # s for which the latest speeds are taken to last
_NO_COVARIANCE = np.full((3, 3), np.nan)  # peers are compared by their errors only
_TIME = attrgetter("time")


@dataclass(frozen=True)
class ProcessNoise:
    """Spectral densities. A target without odometry uses the first, and one with odometry the others."""

    acceleration: float = 1.0  # m²/s³
    slip: float = 1e-3  # m²/s
    turn: float = 1e-4  # rad²/s

    def coasting(self, span: float) -> tuple[Floats, Floats]:
        """Return the transition and the noise of x, y, vx and vy at constant velocity."""
        transition = np.eye(4) + span * np.eye(4, k=2)
        a, b, c = span**3 / 3, span**2 / 2, span
        noise = np.array([[a, 0, b, 0], [0, a, 0, b], [b, 0, c, 0], [0, b, 0, c]])
        return transition, self.acceleration * noise

    def driving(self, span: float) -> Floats:
        """Return the variances that odometry adds to x, y and yaw."""
        return span * np.array([self.slip, self.slip, self.turn])


class Odometer:
    """Dead reckoning. Between two messages the latest speeds are held, so it is causal."""

    def __init__(self) -> None:
        self._pose, self._latest = Pose(), None

    def add(self, motion: Motion) -> None:
        span = motion.time - self._latest.time if self._latest else 0.0
        self._pose, self._latest = self._after(motion, span), motion

    def at(self, time: float) -> Pose:
        if self._latest is None:
            return self._pose
        return self._after(self._latest, min(time - self._latest.time, _LONGEST_HOLD))

    def _after(self, motion: Motion, span: float) -> Pose:
        return self._pose.along_arc(span * motion.v, span * motion.omega, span * motion.vy)


def predict_reading(
    site: Scenario, reading: Reading, is_range: bool, poses: dict[str, Pose]
) -> tuple[float, dict[str, tuple[float, float, float]]]:
    """Return the ideal range or bearing, and its slopes by the x, y and yaw of each target involved."""
    sensor, target = site.sensor_by_id[reading.observer], site.target_by_id.get(reading.subject)
    eye = sensor.pose(poses.get(sensor.carrier))
    if target:
        x, y, z = *target.tag(poses[target.id]), target.mount[2]
    else:
        x, y, z = site.landmark_by_id[reading.subject].position
    dx, dy = x - eye.x, y - eye.y
    if is_range:
        value = math.hypot(dx, dy, z - sensor.position[2])
        gx, gy = dx / value, dy / value
    else:
        value, square = math.atan2(dy, dx) - eye.yaw, dx * dx + dy * dy
        gx, gy = -dy / square, dx / square
    slopes = {}
    if target:
        body = poses[target.id]
        slopes[target.id] = gx, gy, gy * (x - body.x) - gx * (y - body.y)
    if sensor.carrier:
        body = poses[sensor.carrier]
        slopes[sensor.carrier] = -gx, -gy, gx * (eye.y - body.y) - gy * (eye.x - body.x) - (not is_range)
    return value, slopes


def quantities(sensor: Sensor, reading: Reading) -> Iterator[tuple[bool, float, float]]:
    """Yield, for each value in a reading, whether it is a range, the value and its sigma."""
    if reading.range is not None:
        yield True, reading.range, sensor.sigma_range
    if reading.bearing is not None:
        yield False, reading.bearing, sensor.sigma_bearing


def involved(site: Scenario, record: Motion | Reading) -> list[str]:
    """Return the targets that a record says something about."""
    if isinstance(record, Motion):
        return [record.robot]
    ends = record.subject, site.sensor_by_id[record.observer].carrier
    return [name for name in ends if name in site.target_by_id]


def cycles(recording: Recording) -> Iterator[tuple[float, list[Motion | Reading]]]:
    """Yield the times at which a replay gives estimates, each with all records since the one before."""
    records = merge(recording.motions, recording.readings, key=_TIME)
    record = next(records, None)
    for time in Feed(recording).cycles():
        batch = []
        while record is not None and record.time <= time:
            batch.append(record)
            record = next(records, None)
        yield time, batch


def log_pose(log: RunLog, target: str, time: float, pose: Pose) -> None:
    """Log a peer's estimate."""
    log.add_estimate(Estimate(target, time, Status.TRACKING, pose, _NO_COVARIANCE))


class Ekf:
    """The state is x, y, vx and vy; or, with odometry, x, y, yaw and the scale of all ranges."""

    def __init__(self, site: Scenario, target: Target, time: float, noise: ProcessNoise) -> None:
        self._site, self._target, self._time, self._noise = site, target, time, noise
        self._odometer, self._reckoned = Odometer(), Pose()
        rest, sigmas = ((target.yaw, 1.0), (0.1, 0.1)) if target.odometry else ((0.0, 0.0), (1.0, 1.0))
        self._x, self._p = np.array([*target.position, *rest]), np.diag([0.1, 0.1, *sigmas]) ** 2

    def add(self, record: Motion | Reading) -> None:
        if isinstance(record, Motion):
            self._odometer.add(record)
            return
        self.predict(record.time)
        for quantity in quantities(self._site.sensor_by_id[record.observer], record):
            self._update(record, *quantity)

    def predict(self, time: float) -> None:
        if (span := time - self._time) <= 0:
            return
        if self._target.odometry:
            before, reckoned = self.pose(), self._odometer.at(time)
            after = before.compose(self._reckoned.inverse().compose(reckoned))
            f, q = np.eye(4), np.diag([*self._noise.driving(span), 0.0])
            f[:2, 2] = before.y - after.y, after.x - before.x
            self._x[:3], self._reckoned = after, reckoned
        else:
            f, q = self._noise.coasting(span)
            self._x = f @ self._x
        self._p, self._time = f @ self._p @ f.T + q, time

    def pose(self) -> Pose:
        return Pose(*self._x[: 3 if self._target.odometry else 2].tolist())

    def _update(self, reading: Reading, is_range: bool, value: float, sigma: float) -> None:
        ideal, slopes = predict_reading(self._site, reading, is_range, {self._target.id: self.pose()})
        h = np.array([*slopes[self._target.id], 0.0])  # without odometry, the slope by yaw is zero
        if is_range and self._target.odometry:
            h *= self._x[3]
            h[3], ideal = ideal, ideal * self._x[3]
        innovation = value - ideal if is_range else wrap(value - ideal)
        ph = self._p @ h
        s = h @ ph + sigma**2
        if innovation**2 <= _GATE * s:
            self._x += ph * (innovation / s)
            self._p -= np.outer(ph, ph) / s


def plain_ekf(recording: Recording, noise: ProcessNoise) -> RunLog:
    """Filter each target alone, from its first record on."""
    site, log, filters = recording.scenario, RunLog(recording.scenario), {}
    for time, records in cycles(recording):
        for record in records:
            name, *teammate = involved(site, record)
            if not teammate:
                if name not in filters:
                    filters[name] = Ekf(site, site.target_by_id[name], record.time, noise)
                filters[name].add(record)
        for name, ekf in filters.items():
            ekf.predict(time)
            log_pose(log, name, time, ekf.pose())
    add_reference(log, recording)
    return log


def triangulate(recording: Recording) -> RunLog:
    """Intersect the bearings that fixed cameras took at one time, by least squares. One gives nothing."""
    log = RunLog(recording.scenario)
    for time, frame in groupby(recording.readings, key=_TIME):
        rays = defaultdict(list)
        for reading in frame:
            eye = recording.scenario.sensor_by_id[reading.observer].pose()
            rays[reading.subject].append((eye.x, eye.y, eye.yaw + reading.bearing))
        for name, rows in rays.items():
            x, y, angle = np.array(rows).T
            normals = np.column_stack([-np.sin(angle), np.cos(angle)])
            point, _, rank, _ = np.linalg.lstsq(normals, normals[:, 0] * x + normals[:, 1] * y, rcond=None)
            if rank == 2:
                log_pose(log, name, time, Pose(*point.tolist()))
    add_reference(log, recording)
    return log
