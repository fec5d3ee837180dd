"""The peer for teams: one textbook EKF over all robots' poses, which gets every reading.

It starts at the stated poses, gates its innovations, and has no states for calibration or sensor errors.
"""

import heapq
import math
from operator import attrgetter

import numpy as np

from foa_ros.core.estimate import Estimate, Status
from foa_ros.core.geometry import Pose, wrap
from foa_ros.core.records import Motion, Reading
from foa_ros.recording.model import Recording
from foa_ros.recording.replay import Feed, add_reference
from foa_ros.scenario import Scenario
from foa_ros.team.log import RunLog

START_SIGMA = 0.1  # m and rad, as the estimator takes a stated start
GATE = 3.0**2


class JointFilter:
    """`slip` and `skid` are the process noise of distance and turn, in m²/s and rad²/s."""

    def __init__(self, scenario: Scenario, time: float, slip: float, skid: float) -> None:
        self.scenario, self.noise = scenario, np.diag([slip, skid])
        self.rows = {target.id: slice(3 * k, 3 * k + 3) for k, target in enumerate(scenario.targets)}
        self.times = dict.fromkeys(self.rows, time)
        self.speeds = dict.fromkeys(self.rows, (0.0, 0.0))
        self.x = np.ravel([(*target.position, target.yaw) for target in scenario.targets])  # type: ignore[misc]
        self.P = START_SIGMA**2 * np.eye(len(self.x))

    def predict(self, robot: str, time: float) -> Pose:
        rows, span, (v, omega) = self.rows[robot], time - self.times[robot], self.speeds[robot]
        if span > 0:
            course = self.x[rows][2] + omega * span / 2
            cos, sin = math.cos(course), math.sin(course)
            F = np.array([[1, 0, -v * span * sin], [0, 1, v * span * cos], [0, 0, 1]])
            G = np.array([[cos, 0], [sin, 0], [0, 1]])
            self.x[rows] += G @ (v * span, omega * span)
            self.P[rows] = F @ self.P[rows]
            self.P[:, rows] = self.P[:, rows] @ F.T
            self.P[rows, rows] += span * G @ self.noise @ G.T
            self.times[robot] = time
        return Pose(*self.x[rows].tolist())

    def move(self, motion: Motion) -> None:
        self.speeds[motion.robot] = motion.v, motion.omega
        self.predict(motion.robot, motion.time)

    def update(self, reading: Reading) -> None:
        """Fuse a reading. Sensors and tags on robots are taken to sit at their centres."""
        site = self.scenario
        sensor, landmark = site.sensor_by_id.get(reading.observer), site.landmark_by_id.get(reading.subject)
        if sensor is None or not (landmark or reading.subject in self.rows):
            return
        height = landmark.position[2] if landmark else site.target_by_id[reading.subject].mount[2]
        for is_range, value in ((True, reading.range), (False, reading.bearing)):
            if value is None:
                continue
            origin = sensor.pose(self.predict(sensor.carrier, reading.time) if sensor.carrier else None)
            point = landmark.position if landmark else self.predict(reading.subject, reading.time)
            dx, dy = point[0] - origin.x, point[1] - origin.y
            if is_range:
                distance = math.hypot(dx, dy, height - sensor.position[2])
                innovation, R = value - distance, sensor.sigma_range**2
                gradient = np.array([dx, dy, 0]) / distance
            else:
                innovation, R = wrap(value - math.atan2(dy, dx) + origin.yaw), sensor.sigma_bearing**2
                gradient = np.array([-dy, dx, 0]) / (dx * dx + dy * dy)
            H = np.zeros(len(self.x))
            if not landmark:
                H[self.rows[reading.subject]] = gradient
            if sensor.carrier:
                H[self.rows[sensor.carrier]] = -gradient - (0, 0, not is_range)
            PHt = self.P @ H
            S = H @ PHt + R
            if innovation**2 < GATE * S:
                self.x += PHt * innovation / S
                self.P -= np.outer(PHt, PHt) / S


def joint_filter(recording: Recording, slip: float = 3e-4, skid: float = 1e-3) -> RunLog:
    """Run the joint filter over a recording whose targets all have odometry and a stated start."""
    feed, log = Feed(recording), RunLog(recording.scenario)
    joint = JointFilter(recording.scenario, feed.start, slip, skid)
    records = heapq.merge(recording.motions, recording.readings, key=attrgetter("time"))
    record = next(records, None)
    for time in feed.cycles():
        while record is not None and record.time <= time:
            if isinstance(record, Motion):
                joint.move(record)
            else:
                joint.update(record)
            record = next(records, None)
        for robot, rows in joint.rows.items():
            pose = joint.predict(robot, time)
            log.add_estimate(Estimate(robot, time, Status.TRACKING, pose, joint.P[rows, rows]))
    add_reference(log, recording)
    return log
