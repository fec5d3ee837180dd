"""GTSAM as a peer: its fixed-lag iSAM2 smoother on every reading, from the scenario's start poses.

It is causal: each estimate is the newest pose at its time. It has a robust loss, knows the lever arms, and
estimates a common range offset and scale and an offset for each sensor. A team shares one graph.
"""

import math
from dataclasses import dataclass
from itertools import count

import gtsam
import numpy as np
from peers_ekf import Odometer, ProcessNoise, cycles, involved, log_pose, predict_reading, quantities

from foa_ros.core.geometry import Floats, Pose, wrap
from foa_ros.core.records import Motion, Reading
from foa_ros.recording.model import Recording
from foa_ros.recording.replay import add_reference
from foa_ros.scenario import Scenario, Target
from foa_ros.team.log import RunLog

# Each loss has the constant that makes it 95 % efficient under Gaussian noise, or else GTSAM's default.
LOSSES = {"Cauchy": 2.385, "Huber": 1.345, "Tukey": 4.685, "GemanMcClure": 1.0, "DCS": 1.0}
# Standard deviations of the scale, and, in a sensor's sigmas, of the common offset and of its own.
BIASES = {"full": (0.05, 2.5, 0.45), "common": (0.05, 2.5, 1e-3), "offsets": (1e-5, 2.5, 0.45)}
BIASES["none"] = 1e-5, 1e-3, 1e-3

_LAG = 2.0  # s; a smoother of the whole run slows down with its length, since every range touches the bias
_SAME_TIME = 0.01  # s within which readings share a pose
_BIAS = 0  # the key of one vector: the scale's error, then each sensor's whole offset
_MODELS = gtsam.noiseModel


@dataclass
class Track:
    """A target's newest node: a Pose2 with odometry, and else a vector of x, y, vx and vy."""

    key: int
    time: float
    state: gtsam.Pose2 | Floats
    odometer: Odometer
    reckoned: Pose

    def step(self, time: float) -> gtsam.Pose2:
        return gtsam.Pose2(*self.reckoned.inverse().compose(self.odometer.at(time)))

    def pose(self, time: float) -> Pose:
        if isinstance(self.state, gtsam.Pose2):
            return _pose(self.state.compose(self.step(time)))
        return Pose(*(self.state[:2] + (time - self.time) * self.state[2:]).tolist())


class Smoother:
    """One target, or a team whose members measure each other."""

    def __init__(self, site: Scenario, noise: ProcessNoise, loss: str, bias: str) -> None:
        self._site, self._noise, self._keys = site, noise, count(_BIAS + 1)
        self._loss = getattr(_MODELS.mEstimator, loss).Create(LOSSES[loss])
        self._columns = {sensor.id: k for k, sensor in enumerate(site.sensors, start=1)}
        parameters = gtsam.ISAM2Params()  # a robust weight changes only when its factor is linearised anew
        parameters.setRelinearizeThreshold(0.02)
        parameters.relinearizeSkip, parameters.findUnusedFactorSlots = 1, True
        self._smoother = gtsam.IncrementalFixedLagSmoother(_LAG, parameters)
        self._graph, self._values = gtsam.NonlinearFactorGraph(), gtsam.Values()
        self.tracks: dict[str, Track] = {}
        scale, common, own = BIASES[bias]
        sigmas = np.array([0.0, *(sensor.sigma_range for sensor in site.sensors)])
        covariance = common**2 * np.outer(sigmas, sigmas) + np.diag([scale, *(own * sigmas[1:])]) ** 2
        self._values.insert(_BIAS, 0 * sigmas)
        self._graph.add(gtsam.PriorFactorVector(_BIAS, 0 * sigmas, _MODELS.Gaussian.Covariance(covariance)))

    def add(self, record: Motion | Reading) -> None:
        names = involved(self._site, record)
        for name in names:
            if name not in self.tracks:
                self.tracks[name] = self._start(self._site.target_by_id[name], record.time)
        if isinstance(record, Motion):
            self.tracks[record.robot].odometer.add(record)
            return
        for name in names:
            self._advance(self.tracks[name], record.time)
        for quantity in quantities(self._site.sensor_by_id[record.observer], record):
            self._measure(record, names, *quantity)

    def solve(self, time: float) -> None:
        if self._graph.empty():
            return
        fresh = [_BIAS, *self._values.keys(), *(track.key for track in self.tracks.values())]
        self._smoother.update(self._graph, self._values, dict.fromkeys(fresh, time))
        self._graph, self._values = gtsam.NonlinearFactorGraph(), gtsam.Values()
        for track in self.tracks.values():
            if isinstance(track.state, gtsam.Pose2):
                track.state = self._smoother.calculateEstimatePose2(track.key)
            else:
                track.state = self._smoother.calculateEstimateVector(track.key)

    def _start(self, target: Target, time: float) -> Track:
        key = next(self._keys)
        if target.odometry:
            state = gtsam.Pose2(*target.position, target.yaw)
            self._graph.add(gtsam.PriorFactorPose2(key, state, _MODELS.Diagonal.Sigmas([0.01] * 3)))
        else:
            state = np.array([*target.position, 0.0, 0.0])
            self._graph.add(gtsam.PriorFactorVector(key, state, _MODELS.Diagonal.Sigmas([0.1, 0.1, 1, 1])))
        self._values.insert(key, state)
        return Track(key, time, state, Odometer(), Pose())

    def _advance(self, track: Track, time: float) -> None:
        if (span := time - track.time) < _SAME_TIME:
            return
        keys = [track.key, next(self._keys)]
        if isinstance(track.state, gtsam.Pose2):
            step, model = track.step(time), _MODELS.Diagonal.Variances(self._noise.driving(span))
            self._graph.add(gtsam.BetweenFactorPose2(*keys, step, model))
            track.state, track.reckoned = track.state.compose(step), track.odometer.at(time)
        else:
            transition, covariance = self._noise.coasting(span)

            def error(_: gtsam.CustomFactor, values: gtsam.Values, jacobians: list | None) -> Floats:
                if jacobians is not None:
                    jacobians[0], jacobians[1] = -transition, np.eye(4)
                return values.atVector(keys[1]) - transition @ values.atVector(keys[0])

            self._graph.add(gtsam.CustomFactor(_MODELS.Gaussian.Covariance(covariance, False), keys, error))
            track.state = transition @ track.state
        track.key, track.time = keys[1], time
        self._values.insert(track.key, track.state)

    def _measure(
        self, reading: Reading, names: list[str], is_range: bool, value: float, sigma: float
    ) -> None:
        site, column = self._site, self._columns[reading.observer]
        nodes = [(name, self.tracks[name].key, site.target_by_id[name].odometry) for name in names]

        def error(_: gtsam.CustomFactor, values: gtsam.Values, jacobians: list | None) -> list[float]:
            poses = {
                name: _pose(values.atPose2(key)) if wheeled else Pose(*values.atVector(key)[:2].tolist())
                for name, key, wheeled in nodes
            }
            ideal, slopes = predict_reading(site, reading, is_range, poses)
            bias = values.atVector(_BIAS) if is_range else None
            scale = 1 + bias.item(0) if is_range else 1.0
            for k, (name, _, wheeled) in enumerate(nodes if jacobians is not None else ()):
                x, y, yaw = (scale * slope for slope in slopes[name])
                cos, sin = math.cos(poses[name].yaw), math.sin(poses[name].yaw)  # a Pose2 moves in its frame
                row = [cos * x + sin * y, cos * y - sin * x, yaw] if wheeled else [x, y, 0.0, 0.0]
                jacobians[k] = np.array([row])
            if not is_range:
                return [wrap(ideal - value)]
            if jacobians is not None:
                row = np.zeros((1, len(bias)))
                row[0, 0], row[0, column] = ideal, 1.0
                jacobians[len(nodes)] = row
            return [scale * ideal + bias.item(column) - value]

        model = _MODELS.Robust.Create(self._loss, _MODELS.Isotropic.Sigma(1, sigma))
        self._graph.add(gtsam.CustomFactor(model, [key for _, key, _ in nodes] + [_BIAS] * is_range, error))


def _pose(pose: gtsam.Pose2) -> Pose:
    return Pose(pose.x(), pose.y(), pose.theta())


def smooth(recording: Recording, noise: ProcessNoise, loss: str, bias: str) -> RunLog:
    """Run a recording. `loss` is one of LOSSES, and `bias` one of BIASES."""
    site, log = recording.scenario, RunLog(recording.scenario)
    if any(sensor.carrier for sensor in site.sensors):
        smoothers = dict.fromkeys(site.target_by_id, Smoother(site, noise, loss, bias))
    else:
        smoothers = {name: Smoother(site, noise, loss, bias) for name in site.target_by_id}
    for time, records in cycles(recording):
        for record in records:
            smoothers[involved(site, record)[0]].add(record)
        for name, smoother in smoothers.items():
            smoother.solve(time)
            if name in smoother.tracks:
                log_pose(log, name, time, smoother.tracks[name].pose(time))
    add_reference(log, recording)
    return log
