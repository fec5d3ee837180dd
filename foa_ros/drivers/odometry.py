"""Turn a stream of wheel odometry poses into motions, whatever its origin, gaps and resets."""

import cmath
import math
from collections import Counter, deque
from dataclasses import dataclass

from foa_ros.core.geometry import Pose, wrap
from foa_ros.core.records import Motion

_MAX_SPEED = 30.0  # m/s and rad/s; more is not a ground robot's motion
_MAX_GAP = 2.0  # s; over longer gaps two poses do not tell the path between them
_HISTORY = 3.0  # s


@dataclass(frozen=True, slots=True)
class OdometrySample:
    """What foa_ros uses of a nav_msgs/Odometry. Its covariance is not used: drivers seldom fill it in."""

    time: float
    pose: Pose
    v: float
    omega: float
    vy: float = 0.0


class OdometryTracker:
    """Follows one robot's odometry.

    Motions come from differences of poses, so a lost message loses no distance. Where the pose jumps, as
    when a driver restarts at zero, or is not filled in, the reported speeds stand in.
    """

    def __init__(self, robot: str, dropped: Counter[str] | None = None) -> None:
        self.robot = robot
        self.dropped: Counter[str] = Counter() if dropped is None else dropped
        self._samples: deque[OdometrySample] = deque()  # since the last jump
        self._speeds = (0.0, 0.0, 0.0)  # v, omega and vy

    def add(self, sample: OdometrySample) -> Motion | None:
        """Return the motion since the previous sample, or None if this one is dropped."""
        last = self._samples[-1] if self._samples else None
        if last is not None and sample.time <= last.time:
            self.dropped["odometry with a repeated or older stamp"] += 1
            return None
        if not all(abs(value) < 1e9 for value in sample.pose):
            self.dropped["odometry with an invalid pose"] += 1
            return None
        reported = (sample.v, sample.omega, sample.vy)
        if not all(abs(speed) < _MAX_SPEED for speed in reported):
            self.dropped["invalid odometry speed"] += 1
            reported = self._speeds
        self._speeds = reported if last is None else self._speeds_between(last, sample, reported)
        self._samples.append(sample)
        while self._samples[0].time < sample.time - _HISTORY:
            self._samples.popleft()
        return Motion(sample.time, self.robot, *self._speeds)

    def pose_at(self, time: float) -> Pose | None:
        """Return the pose in the odometry frame at about `time`, or None if there has been no sample."""
        if not self._samples:
            return None
        later = None
        for sample in reversed(self._samples):
            if sample.time <= time:
                break
            later = sample
        if later is not None and later is not sample:
            share = (time - sample.time) / (later.time - sample.time)
            (x, y, yaw), (x1, y1, yaw1) = sample.pose, later.pose
            return Pose(x + share * (x1 - x), y + share * (y1 - y), wrap(yaw + share * wrap(yaw1 - yaw)))
        ahead = max(-0.2, min(time - sample.time, 0.2))  # a stream that has stopped stays where it stopped
        v, omega, vy = self._speeds
        return sample.pose.compose(Pose(v * ahead, vy * ahead, omega * ahead))

    def _speeds_between(
        self, last: OdometrySample, sample: OdometrySample, reported: tuple[float, float, float]
    ) -> tuple[float, float, float]:
        span = sample.time - last.time
        if span > _MAX_GAP or sample.pose == last.pose == Pose():
            return reported
        step = last.pose.inverse().compose(sample.pose)
        half = step.yaw / 2
        # A step is plausible if the speeds known at either end, plus a hard acceleration, explain it.
        forward, turn, left = (max(abs(a), abs(b)) for a, b in zip(self._speeds, reported, strict=True))
        too_far = math.hypot(step.x, step.y) > 0.05 + (math.hypot(forward, left) + 2.0) * span
        if too_far or abs(step.yaw) > 0.1 + (turn + 4.0) * span:
            self.dropped["jump in the odometry pose"] += 1
            self._samples.clear()
            return reported
        if span < 2e-3:  # stamps that bunch up would give wild speeds
            return reported
        velocity = complex(step.x, step.y) * cmath.rect(half / math.sin(half) if half else 1.0, -half) / span
        return velocity.real, step.yaw / span, velocity.imag
