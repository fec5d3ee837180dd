"""Check readings and odometry, and turn a reading into observations."""

import math
from collections import Counter, deque

import numpy as np

from foa_ros.core.estimate import Estimate, Status
from foa_ros.core.geometry import Floats, Pose
from foa_ros.core.records import Motion, Reading
from foa_ros.estimation.observation import Channel, Observation
from foa_ros.scenario import Scenario, Sensor, Target

_FASTEST = 30.0  # m/s and rad/s; no ground robot does more
_FARTHEST = 1000.0  # m, or ten times the site if that is more: beyond any such sensor's reach
_STALE = 1.0  # s after which a teammate's estimate says too little of where it is
_SWERVE = 0.3  # rad/s by which its turn rate may have changed since
_LARGEST = 1e9  # of any number in an estimate, so that products do not overflow
_WIDEST = 13.0  # rad: two turns, for drivers that do not wrap a bearing


class Intake:
    """Knows the site and the teammates' latest estimates. What it refuses is counted in `dropped`."""

    def __init__(self, scenario: Scenario, target: Target, dropped: Counter[str]) -> None:
        self._scenario, self._target, self._dropped = scenario, target, dropped
        self._farthest = max(_FARTHEST, 10 * float(np.hypot(*scenario.floor.size)))
        self._history = math.ceil((scenario.estimation.window + _STALE) * scenario.rate) + 2
        self._teammates: dict[str, deque[Estimate]] = {}
        self._tag = _tag(target)

    def forget(self) -> None:
        """Forget the teammates, as when the clock has jumped."""
        self._teammates.clear()

    def add_teammate(self, estimate: Estimate) -> None:
        """Keep an estimate for the readings that follow it. Its numbers are checked if it is used."""
        if estimate.target not in self._scenario.target_by_id:
            self._dropped["estimate of an unknown target"] += 1
        elif estimate.target != self._target.id:
            if estimate.target not in self._teammates:
                self._teammates[estimate.target] = deque(maxlen=self._history)
            self._teammates[estimate.target].append(estimate)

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
            if not (sensor.measures_range if is_range else sensor.measures_bearing):
                self._dropped["value that the sensor does not measure"] += 1
                continue
            if not (
                0 < value < min(self._farthest, 2 * sensor.max_range) if is_range else abs(value) < _WIDEST
            ):
                self._dropped["invalid range" if is_range else "invalid bearing"] += 1
                value = math.nan
            channel = Channel(sensor.id, reading.subject, is_range)
            observations.append(Observation(reading.time, channel, float(value), sensor, outward, *ends))
        return observations

    def _inward(self, sensor: Sensor, reading: Reading) -> tuple[Pose, Pose, float, Floats | None] | None:
        """Return near end, far end, rise and the far end's covariance for a reading of this target."""
        if reading.subject != self._target.id:
            self._dropped["unknown subject"] += 1
            return None
        rise = sensor.position[2] - self._target.mount[2]
        if sensor.carrier is None:
            return self._tag, sensor.pose(), rise, None
        far = self._on_teammate(sensor.carrier, sensor.pose(), reading.time)
        return far and (self._tag, far[0], rise, far[1])

    def _outward(self, sensor: Sensor, reading: Reading) -> tuple[Pose, Pose, float, Floats | None] | None:
        """Return the same for a reading by a sensor on this target."""
        if landmark := self._scenario.landmark_by_id.get(reading.subject):
            x, y, z = landmark.position
            return sensor.pose(), Pose(x, y), z - sensor.position[2], None
        subject = self._scenario.target_by_id.get(reading.subject)
        if subject is None or subject is self._target:
            self._dropped["unknown subject"] += 1
            return None
        far = self._on_teammate(subject.id, _tag(subject), reading.time)
        return far and (sensor.pose(), far[0], subject.mount[2] - sensor.position[2], far[1])

    def _on_teammate(self, name: str, mount: Pose, time: float) -> tuple[Pose, Floats] | None:
        """Return the pose and covariance at `time` of something mounted on a teammate."""
        if not self._scenario.estimation.teammates:
            return None
        # An estimate from before the reading cannot hold that reading, and is the same if it comes late.
        earlier = (e for e in reversed(self._teammates.get(name, ())) if 0 < time - e.time <= _STALE)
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
        lever = np.array([[1, 0, body.y - pose.y], [0, 1, pose.x - body.x], [0, 0, 1]])
        grown = mate.covariance + age * np.array([[xx, xy, 0], [xy, yy, 0], [0, 0, _SWERVE**2 * age]])
        return pose, lever @ grown @ lever.T


def _tag(target: Target) -> Pose:
    return Pose(*target.tag(Pose()))


def _is_sound(estimate: Estimate) -> bool:
    covariance = np.asarray(estimate.covariance)
    if covariance.shape != (3, 3):
        return False
    numbers = (*estimate.pose, *estimate.velocity, estimate.yaw_rate, *estimate.growth, *covariance.flat)
    return bool(sum(map(abs, numbers)) < _LARGEST and covariance.diagonal().min() >= 0)
