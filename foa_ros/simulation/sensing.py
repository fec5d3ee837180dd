"""What one simulated sensor reads."""

import math
from collections.abc import Mapping

from foa_ros.core.geometry import Floats, Pose, wrap
from foa_ros.core.records import Reading
from foa_ros.scenario import Scenario
from foa_ros.scenario.model import Point3
from foa_ros.simulation.seeds import stream

_BLOCK = 256  # cycles of noise drawn at once
_OUTLIER = 20.0  # times the usual noise


class SensorModel:
    """Limits of range and view, walls, pan time, slant, bias and noise of one sensor.

    The noise belongs to the seed, the sensor, the subject and the cycle. So two algorithms that ask
    the same question get the same answer, whatever else they asked.
    """

    def __init__(self, scenario: Scenario, sensor_id: str) -> None:
        self._scenario = scenario
        self._sensor = scenario.sensor_by_id[sensor_id]
        self._faces = scenario.wall_faces.reshape(-1, 4).tolist()
        self._bias = stream(scenario, "bias", sensor_id).normal(0, scenario.simulation.bias, 2).tolist()
        self._mount = self._sensor.pose()
        self._block = 0
        self._noise: dict[str, Floats] = {}  # of that block, by subject
        self._pan = 0.0  # rad from the sensor's yaw
        self._panned = -math.inf  # when

    def measure(self, time: float, subject_id: str, poses: Mapping[str, Pose]) -> Reading | None:
        """Read a target or landmark, given the true `poses` of the targets.

        Return None if it is unknown or out of sight, or if the sensor is still panning toward it.
        """
        sensor = self._sensor
        point = self._locate(subject_id, poses)
        if point is None or subject_id == sensor.carrier or (sensor.carrier and sensor.carrier not in poses):
            return None
        x, y, yaw = poses[sensor.carrier].compose(self._mount) if sensor.carrier else self._mount
        dx, dy = point[0] - x, point[1] - y
        distance = math.hypot(dx, dy)
        bearing = wrap(math.atan2(dy, dx) - yaw)
        if not (sensor.min_range <= distance <= sensor.max_range and abs(bearing) <= sensor.fov / 2):
            return None
        if sensor.pans and subject_id in poses and not self._pan_to(time, bearing):
            return None
        if self._faces and self._is_blocked(x, y, dx, dy):
            return None
        range_error, bearing_error = self._errors(time, subject_id)
        slant = math.hypot(distance, point[2] - sensor.position[2]) + range_error * sensor.sigma_range
        return Reading(
            time,
            sensor.id,
            subject_id,
            abs(slant) if sensor.measures_range else None,
            wrap(bearing + bearing_error * sensor.sigma_bearing) if sensor.measures_bearing else None,
        )

    def _locate(self, subject_id: str, poses: Mapping[str, Pose]) -> Point3 | None:
        if (target := self._scenario.target_by_id.get(subject_id)) and subject_id in poses:
            return (*target.tag(poses[subject_id]), target.mount[2])
        landmark = self._scenario.landmark_by_id.get(subject_id)
        return landmark.position if landmark else None

    def _pan_to(self, time: float, bearing: float) -> bool:
        """Turn toward `bearing` for a cycle at most, since an idle sensor stands still. Tell if there."""
        elapsed = min(abs(time - self._panned), 1 / self._scenario.rate)
        reach = self._sensor.pan_speed * elapsed
        way = wrap(bearing - self._pan) if self._sensor.fov >= math.tau else bearing - self._pan
        self._pan, self._panned = wrap(self._pan + max(-reach, min(way, reach))), time
        return abs(way) <= reach

    def _is_blocked(self, x: float, y: float, dx: float, dy: float) -> bool:
        """`geometry.blocked` for one line, in plain floats: NumPy takes 30 times as long for so little."""
        for x0, y0, x1, y1 in self._faces:
            if turn := dx * (y1 - y0) - dy * (x1 - x0):
                along_ray = ((x0 - x) * (y1 - y0) - (y0 - y) * (x1 - x0)) / turn
                if 1e-9 < along_ray < 1 - 1e-9 and 0 <= ((x0 - x) * dy - (y0 - y) * dx) / turn <= 1:
                    return True
        return False

    def _errors(self, time: float, subject_id: str) -> tuple[float, float]:
        """Return the errors of range and bearing, in sigmas."""
        block, cycle = divmod(round(time * self._scenario.rate), _BLOCK)
        if block != self._block:
            self._block, self._noise = block, {}
        if (noise := self._noise.get(subject_id)) is None:
            rng = stream(self._scenario, "noise", self._sensor.id, subject_id, str(block))
            noise = self._noise[subject_id] = rng.standard_normal((_BLOCK, 2))
            if outliers := self._scenario.simulation.outliers:
                noise[rng.random(_BLOCK) < outliers] *= _OUTLIER
        return noise.item(cycle, 0) + self._bias[0], noise.item(cycle, 1) + self._bias[1]
