"""One estimator and a scripted truth. Readings are worked out here, apart from the package's models."""

import cmath
import math
from dataclasses import replace

import numpy as np

from foa_ros.core.geometry import Pose
from foa_ros.core.records import Motion, Reading
from foa_ros.estimation import make_estimator
from foa_ros.scenario import Scenario, Sensor, Target

CORNERS = ((0, 0), (10, 0), (10, 10), (0, 10))
START = Pose(5.0, 2.5, 0.0)
ROBOT = Target("t", odometry=True, position=START[:2], yaw=START.yaw)
UNPLACED = Target("t", odometry=True)
TAG = Target("t", position=START[:2])


def anchors(places=CORNERS, kind="range", height=0.0, **more):
    return tuple(Sensor(f"s{k}", kind, (x, y, height), **more) for k, (x, y) in enumerate(places))


def ideal(sensor, sensor_pose, point, height=0.0):
    """Return the range and bearing that a perfect sensor reads."""
    ray = point - complex(*sensor_pose[:2])
    bearing = cmath.phase(ray / cmath.rect(1, sensor_pose.yaw))
    return math.hypot(abs(ray), height - sensor.position[2]), bearing


def lengthen(amount, sensors=None):
    """Return a `Rig.spoil` that adds to the ranges of some sensors, or of all."""
    return lambda r: replace(r, range=r.range + amount) if sensors is None or r.observer in sensors else r


def nees(estimate, pose):
    miss = np.subtract(estimate.pose[:2], pose[:2])
    return float(miss @ np.linalg.solve(estimate.covariance[:2, :2], miss))


class Rig:
    """Drives target `t` in a circle, at 10 Hz. Any attribute may be changed between runs."""

    def __init__(self, target=ROBOT, sensors=None, seed=0, pose=START, **site):
        self.scenario = Scenario(sensors or anchors(), (target,), **site)
        self.estimator = make_estimator(self.scenario, "t")
        self.rng = np.random.default_rng(seed)
        self.time, self.pose, self.speeds = 0.0, pose, (0.5, 0.2)
        self.heard = [sensor.id for sensor in self.scenario.sensors]
        self.noise = 1.0  # times the stated sigma
        self.spoil = lambda reading: reading
        self.wheels = lambda motion: motion  # None for no odometry
        self.estimate = None

    def records(self):
        """Let a cycle pass, and return its records."""
        target, (v, omega) = self.scenario.targets[0], self.speeds
        self.time = round(self.time + 0.1, 6)
        self.pose = self.pose.along_arc(0.1 * v, 0.1 * omega)
        slip = self.rng.normal(0, 0.03, 2) * np.sqrt([10 * abs(v), 10 * (abs(v) + abs(omega))])
        records = [self.wheels(Motion(self.time, "t", v + slip[0], omega + slip[1]))] * target.odometry
        tag = complex(*self.pose[:2]) + complex(*target.mount[:2]) * cmath.rect(1, self.pose.yaw)
        for sensor in map(self.scenario.sensor_by_id.get, self.heard):
            if sensor.carrier:
                own = self.pose.compose(Pose(*sensor.position[:2], sensor.yaw))
                sights = [(mark.id, own, complex(*mark.position[:2])) for mark in self.scenario.landmarks]
            else:
                sights = [("t", Pose(*sensor.position[:2], sensor.yaw), tag)]
            for subject, own, point in sights:
                errors = self.noise * self.rng.normal(0, [sensor.sigma_range, sensor.sigma_bearing])
                distance, bearing = (ideal(sensor, own, point, target.mount[2]) + errors).tolist()
                values = (
                    distance if sensor.measures_range else None,
                    math.remainder(bearing, math.tau) if sensor.measures_bearing else None,
                )
                records.append(self.spoil(Reading(self.time, sensor.id, subject, *values)))
        return [record for record in records if record is not None]

    def run(self, seconds):
        """Return each cycle's error in m and NEES, as two arrays."""
        rows = []
        for _ in range(round(10 * seconds)):
            feed(self.estimator, self.records())
            self.estimate = self.estimator.estimate(self.time)
            rows.append((self.error, nees(self.estimate, self.pose)))
        return np.transpose(rows)

    @property
    def error(self):
        return math.dist(self.estimate.pose[:2], self.pose[:2])

    @property
    def yaw_error(self):
        return abs(math.remainder(self.estimate.pose.yaw - self.pose.yaw, math.tau))

    @property
    def bad(self):
        """The sensors that the estimator complains of."""
        return {link.sensor for link in self.estimate.links if link.bad_for > 0}


def feed(estimator, records):
    for record in records:
        (estimator.add_motion if isinstance(record, Motion) else estimator.add_reading)(record)


def rms(errors):
    return float(np.sqrt(np.mean(np.square(errors))))
