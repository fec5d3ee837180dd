"""GTSAM as a peer: its fixed-lag iSAM2 smoother, on the readings that a replay has fused.

It is causal, has a Huber loss, estimates range bias and knows the lever arm. In its favour, it starts at
the true position, and the best of a few settings is picked for each recording by looking at truth.
"""

import math
from collections.abc import Iterator
from itertools import groupby, product

import gtsam
import numpy as np
from gtsam.symbol_shorthand import B, L, V, X

from foa_ros.core.estimate import Estimate, Status
from foa_ros.core.geometry import Pose
from foa_ros.core.records import Assignment, Motion, Plan, Reading
from foa_ros.recording.model import Recording
from foa_ros.recording.replay import Feed, add_reference
from foa_ros.report.scores import Score, score
from foa_ros.scenario import Scenario, Target
from foa_ros.team.log import RunLog

_LAG = 2.0  # s; a smoother of the whole run slows down with its length, since every reading touches a bias
_SAME_TIME = 0.01  # s within which readings share a pose
_NOISES = (0.3, 1.0, 3.0)  # times the next two
_ACCELERATION = 0.7  # m/s per √s, without odometry
_SLIP = np.array([0.03, 0.03, 0.05])  # m, m and rad per √s
_SIGMAS = gtsam.noiseModel.Diagonal.Sigmas


class Smoother:
    """One target among fixed range sensors."""

    def __init__(self, site: Scenario, target: Target, start: Pose, noise: float, one_bias: bool) -> None:
        self._site, self._target, self._noise = site, target, noise
        self._smoother = gtsam.IncrementalFixedLagSmoother(_LAG)
        self._graph, self._values = gtsam.NonlinearFactorGraph(), gtsam.Values()
        self._node, self._time, self._pose, self._velocity = 0, 0.0, gtsam.Pose2(*start), np.zeros(2)
        self._keys = {s.id: (L(k), B(0 if one_bias else k)) for k, s in enumerate(site.sensors)}
        for sensor in site.sensors:
            place, bias = self._keys[sensor.id]
            self._values.insert(place, np.array(sensor.position[:2]))
            self._graph.add(
                gtsam.PriorFactorPoint2(place, np.array(sensor.position[:2]), _SIGMAS([1e-4] * 2))
            )
            if not self._values.exists(bias):
                self._values.insert(bias, 0.0)
                self._graph.add(gtsam.PriorFactorDouble(bias, 0.0, _SIGMAS([2 * sensor.sigma_range])))
        self._graph.add(gtsam.PriorFactorPose2(X(0), self._pose, _SIGMAS([0.1] * 3)))
        if not target.odometry:
            self._graph.add(gtsam.PriorFactorVector(V(0), self._velocity, _SIGMAS([1.0] * 2)))
        self._insert()

    def step(self, time: float, motions: list[Motion], readings: list[Reading]) -> Estimate:
        """Take a cycle's records. With odometry, readings count at the time of the latest."""
        for motion in motions:
            self._drive(motion)
        for stamp, group in groupby(readings, key=lambda reading: reading.time):
            self._coast(stamp)
            for reading in group:
                self._measure(reading)
        self._coast(time)
        lasting = [key for keys in self._keys.values() for key in keys]
        self._smoother.update(
            self._graph, self._values, dict.fromkeys([*self._values.keys(), *lasting], time)
        )
        self._graph, self._values = gtsam.NonlinearFactorGraph(), gtsam.Values()
        self._pose = pose = self._smoother.calculateEstimatePose2(X(self._node))
        if not self._target.odometry:
            self._velocity = self._smoother.calculateEstimateVector(V(self._node))
        turn = gtsam.Pose2(0, 0, pose.theta()).matrix()
        covariance = turn @ self._smoother.marginalCovariance(X(self._node)) @ turn.T
        return Estimate(self._target.id, time, Status.TRACKING, Pose(pose.x(), pose.y()), covariance)

    def _insert(self) -> None:
        self._values.insert(X(self._node), self._pose)
        if not self._target.odometry:
            self._values.insert(V(self._node), self._velocity)

    def _drive(self, motion: Motion) -> None:
        if (span := motion.time - self._time) > 0:
            step = gtsam.Pose2.Expmap(span * np.array([motion.v, 0, motion.omega]))
            model = _SIGMAS(self._noise * _SLIP * math.sqrt(span))
            self._graph.add(gtsam.BetweenFactorPose2(X(self._node), X(self._node + 1), step, model))
            self._node, self._time, self._pose = self._node + 1, motion.time, self._pose.compose(step)
            self._insert()

    def _coast(self, time: float) -> None:
        """Add a pose and a velocity under white acceleration. The heading is pinned to zero."""
        if self._target.odometry or (span := time - self._time) < _SAME_TIME:
            return
        keys = [X(self._node), V(self._node), X(self._node + 1), V(self._node + 1)]
        covariance = np.eye(5) * 1e-6
        covariance[:4, :4] = np.kron([[span**3 / 3, span**2 / 2], [span**2 / 2, span]], np.eye(2))
        covariance[:4, :4] *= (self._noise * _ACCELERATION) ** 2
        unit = np.eye(5)
        slopes = [
            -unit[:, [0, 1, 4]] * [1, 1, 0],
            -span * unit[:, :2] - unit[:, 2:4],
            unit[:, [0, 1, 4]],
            unit[:, 2:4],
        ]

        def error(_: gtsam.CustomFactor, values: gtsam.Values, jacobians: list | None) -> np.ndarray:
            first, second = values.atPose2(keys[0]), values.atPose2(keys[2])
            before, after = values.atVector(keys[1]), values.atVector(keys[3])
            for k, slope in enumerate(slopes if jacobians is not None else ()):
                jacobians[k] = slope
            way = second.translation() - first.translation() - span * before
            return np.array([*way, *(after - before), second.theta()])

        self._graph.add(gtsam.CustomFactor(gtsam.noiseModel.Gaussian.Covariance(covariance), keys, error))
        place = self._pose.translation() + span * self._velocity
        self._node, self._time, self._pose = self._node + 1, time, gtsam.Pose2(*place, 0.0)
        self._insert()

    def _measure(self, reading: Reading) -> None:
        sensor, (x, y, z) = self._site.sensor_by_id[reading.observer], self._target.mount
        level = math.sqrt(max(reading.range**2 - (sensor.position[2] - z) ** 2, 0.01))
        huber = gtsam.noiseModel.mEstimator.Huber.Create(1.345)
        model = gtsam.noiseModel.Robust.Create(huber, _SIGMAS([sensor.sigma_range * reading.range / level]))
        keys = X(self._node), *self._keys[sensor.id]
        self._graph.add(gtsam.RangeFactorWithTransformBias2D(*keys, level, model, gtsam.Pose2(x, y, 0)))


def best_score(recording: Recording, ours: RunLog) -> Score:
    """Return the best of the smoother's settings on the readings that were fused in `ours`."""
    cycles, scores = list(_cycles(recording, ours)), []
    for noise, one_bias in product(_NOISES, (True, False)):
        log = RunLog(recording.scenario)
        for target in recording.scenario.targets:
            start = Pose(*recording.truth[target.id][0, 1:], target.yaw or 0.0)
            smoother = Smoother(recording.scenario, target, start, noise, one_bias)
            for time, motions, readings in cycles:
                own = (
                    [m for m in motions if m.robot == target.id],
                    [r for r in readings if r.subject == target.id],
                )
                log.add_estimate(smoother.step(time, *own))
        add_reference(log, recording)
        scores.append(score(log))
    return min(scores, key=lambda result: result.rmse)


def _cycles(recording: Recording, ours: RunLog) -> Iterator[tuple[float, list[Motion], list[Reading]]]:
    """Feed the recording again under the plans in `ours`."""
    site, feed, plan = recording.scenario, Feed(recording), None
    times, pairs = ours.pairs()
    for time, row in zip(times.tolist(), pairs.tolist(), strict=True):
        yield time, *feed.until(time, plan)
        served = [(target.id, pair) for target, pair in zip(site.targets, row, strict=True) if pair[0] >= 0]
        given = (Assignment(name, (site.sensors[a].id, site.sensors[b].id)) for name, (a, b) in served)
        plan = Plan(time, "search", tuple(given))
