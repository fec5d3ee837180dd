"""Check readings and odometry, and turn a reading into observations."""

import math
from collections import Counter, deque
from typing import NamedTuple

import numpy as np

from foa_ros.core._team_report import same_time
from foa_ros.core.estimate import Estimate, Status
from foa_ros.core.geometry import Floats, Pose
from foa_ros.core.records import Motion, Reading
from foa_ros.estimation.observation import STALE, SWERVE, Channel, Mate, Observation
from foa_ros.scenario import Scenario, Sensor, Target

_FASTEST = 30.0  # m/s and rad/s; no ground robot does more
_FARTHEST = 1000.0  # m, or ten times the site if that is more: beyond any such sensor's reach
_LARGEST = 1e9  # of any number in an estimate, so that products do not overflow
_LARGEST_TEAM = 16  # robots; a report grows with the square of their number, to 40 kB
_WIDEST = 13.0  # rad: two turns, for drivers that do not wrap a bearing

_Ends = tuple[Pose, Pose, float, Floats | None, Mate | None]  # the last fields of an `Observation`


class _Gauge(NamedTuple):
    """A channel, and the bounds of the values that it can have measured."""

    channel: Channel
    low: float
    high: float


class Intake:
    """Knows the site and the teammates' latest estimates. What it refuses is counted in `dropped`."""

    def __init__(self, scenario: Scenario, target: Target, dropped: Counter[str]) -> None:
        self._scenario, self._target, self._dropped = scenario, target, dropped
        self._farthest = max(_FARTHEST, 10 * float(np.hypot(*scenario.floor.size)))
        # A node hears each estimate twice: with its report, and without.
        self._history = 2 * math.ceil((scenario.estimation.window + STALE) * scenario.rate + 2)
        self._members = team_members(scenario)
        self.in_team = target.id in self._members
        self._teammates: dict[str, deque[Estimate]] = {}
        self._tag = _tag(target)
        self._gauges: dict[tuple[str, str, bool], _Gauge | None] = {}

    def forget(self) -> None:
        """Forget the teammates, as when the clock has jumped."""
        self._teammates.clear()

    def add_teammate(self, estimate: Estimate) -> bool:
        """Keep an estimate for the readings that follow it. Tell whether it has a report that counts."""
        name = estimate.target
        if name not in self._scenario.target_by_id:
            self._dropped["estimate of an unknown target"] += 1
        elif name != self._target.id:
            if name not in self._teammates:
                self._teammates[name] = deque(maxlen=self._history)
            self._teammates[name].append(estimate)
            return self.in_team and name in self._members and estimate.team is not None
        return False

    def reports(self, time: float) -> dict[str, Estimate]:
        """Return the teammates' estimates for `time` that have a sound report."""
        found = {}
        for name in self._members:
            for mate in reversed(self._teammates.get(name, ())):
                if mate.team is not None and same_time(mate.time, time):
                    if mate.team.is_sound and _is_sound(mate):
                        found[name] = mate
                    else:
                        self._dropped["invalid teammate estimate"] += 1
                    break
        return found

    def accepts(self, motion: Motion) -> bool:
        """Tell whether odometry is this robot's, and plausible."""
        if motion.robot != self._target.id or not self._target.odometry:
            self._dropped["unexpected odometry"] += 1
        elif not (math.hypot(motion.v, motion.vy) < _FASTEST and abs(motion.omega) < _FASTEST):
            self._dropped["invalid odometry"] += 1
        else:
            return True
        return False

    def observations(self, reading: Reading) -> list[Observation]:
        """Return a reading's range and bearing. One that cannot be true has the value NaN."""
        sensor = self._scenario.sensor_by_id.get(reading.observer)
        if sensor is None:
            self._dropped["unknown sensor"] += 1
            return []
        outward = sensor.carrier == self._target.id
        ends = self._outward(sensor, reading) if outward else self._inward(sensor, reading)
        if ends is None:
            return []
        observations = []
        for is_range, value in ((False, reading.bearing), (True, reading.range)):
            if value is None:
                continue
            key = sensor.id, reading.subject, is_range
            gauge = self._gauges.get(key) or self._gauges.setdefault(key, self._gauge(sensor, Channel(*key)))
            if gauge is None:
                self._dropped["value that the sensor does not measure"] += 1
                continue
            channel, low, high = gauge
            if not low < value < high:
                self._dropped["invalid range" if is_range else "invalid bearing"] += 1
                value = math.nan
            observations.append(Observation(reading.time, channel, float(value), sensor, outward, *ends))
        return observations

    def _gauge(self, sensor: Sensor, channel: Channel) -> _Gauge | None:
        if not (sensor.measures_range if channel.is_range else sensor.measures_bearing):
            return None
        bounds = (0.0, min(self._farthest, 2 * sensor.max_range)) if channel.is_range else (-_WIDEST, _WIDEST)
        return _Gauge(channel, *bounds)

    def _inward(self, sensor: Sensor, reading: Reading) -> _Ends | None:
        """Return the ends of a reading of this target."""
        if reading.subject != self._target.id:
            self._dropped["unknown subject"] += 1
            return None
        rise = sensor.position[2] - self._target.mount[2]
        if sensor.carrier is None:
            return self._tag, sensor.pose(), rise, None, None
        far = self._on_teammate(sensor.carrier, sensor.pose(), reading.time)
        return far and (self._tag, far[0], rise, *far[1:])

    def _outward(self, sensor: Sensor, reading: Reading) -> _Ends | None:
        """Return the same for a reading by a sensor on this target."""
        if landmark := self._scenario.landmark_by_id.get(reading.subject):
            x, y, z = landmark.position
            return sensor.pose(), Pose(x, y), z - sensor.position[2], None, None
        subject = self._scenario.target_by_id.get(reading.subject)
        if subject is None or subject is self._target:
            self._dropped["unknown subject"] += 1
            return None
        far = self._on_teammate(subject.id, _tag(subject), reading.time)
        return far and (sensor.pose(), far[0], subject.mount[2] - sensor.position[2], *far[1:])

    def _on_teammate(self, name: str, mount: Pose, time: float) -> tuple[Pose, Floats, Mate] | None:
        """Return the pose and covariance at `time` of something mounted on a teammate."""
        if not self._scenario.estimation.teammates:
            return None
        # An estimate from before the reading cannot hold that reading, and is the same if it comes late.
        earlier = (e for e in reversed(self._teammates.get(name, ())) if 0 < time - e.time <= STALE)
        mate = next(earlier, None)
        if mate is None or mate.status != Status.TRACKING:
            self._dropped["teammate not localized"] += 1
            return None
        if not _is_sound(mate):
            self._dropped["invalid teammate estimate"] += 1
            return None
        age, (x, y, yaw), (vx, vy), (xx, xy, yy) = time - mate.time, mate.pose, mate.velocity, mate.growth
        body = Pose(x + vx * age, y + vy * age, yaw + mate.yaw_rate * age)
        pose = body.compose(mount)
        lever = np.array([[1, 0, y - pose.y], [0, 1, pose.x - x], [0, 0, 1]])
        grown = age * lever.dot([[xx, xy, 0], [xy, yy, 0], [0, 0, SWERVE**2 * age]]).dot(lever.T)
        covariance = lever.dot(mate.covariance).dot(lever.T) + grown
        return pose, covariance, Mate(mate, lever, grown)


def team_members(scenario: Scenario) -> list[str]:
    """Return the targets that exchange reports: robots, if any of them carries a sensor."""
    carriers = {sensor.carrier for sensor in scenario.sensors if sensor.carrier}
    members = sorted(t.id for t in scenario.targets if t.odometry or t.id in carriers)
    wanted = carriers and scenario.estimation.teammates and scenario.estimation.filter == "kalman"
    return members if wanted and 1 < len(members) <= _LARGEST_TEAM else []


def _tag(target: Target) -> Pose:
    return Pose(*target.tag(Pose()))


def _is_sound(estimate: Estimate) -> bool:
    covariance = np.asarray(estimate.covariance)
    if covariance.shape != (3, 3):
        return False
    entries = covariance.ravel().tolist()
    size = math.hypot(*estimate.pose, *estimate.velocity, estimate.yaw_rate, *estimate.growth, *entries)
    return bool(size < _LARGEST and min(entries[::4]) >= 0)
