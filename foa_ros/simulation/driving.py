"""Drive every target from one random goal to the next, around walls, sensor posts and each other."""

import cmath
import math
from collections.abc import Mapping

import numpy as np
from scipy.spatial.distance import cdist

from foa_ros.core.geometry import Floats, Ints, Pose, blocked, wrap
from foa_ros.scenario import Scenario
from foa_ros.scenario.floor import away_from_walls, is_free, random_points
from foa_ros.simulation.seeds import stream

ROBOT_RADIUS = 0.2  # m

_GAP = 0.15  # m that a robot leaves to whatever is ahead
_REACTION = 0.8  # s in which it could cover the free way ahead: enough for delay and braking
_REACH = 0.7  # m of free way below which it steers away
_TURN_RATE = 1.2  # rad/s at most
_STEERING = 2.0  # rad/s for each rad off course
_ACCELERATION = 0.8  # m/s²
_GOALS = 24  # candidates drawn for each new goal


class Driver:
    """Steers by true poses, so the motion depends on the seed and never on estimates or the allocation."""

    def __init__(self, scenario: Scenario) -> None:
        self._scenario = scenario
        self._rng = stream(scenario, "goals")
        self._row = {target.id: row for row, target in enumerate(scenario.targets)}
        posts = [sensor.position[:2] for sensor in scenario.sensors if sensor.carrier is None]
        posts += [landmark.position[:2] for landmark in scenario.landmarks]
        self._posts = np.reshape(posts, (-1, 2))
        self._goals = np.zeros((len(self._row), 2))
        self._deadlines = np.full(len(self._row), -np.inf)
        self._speeds = np.zeros(len(self._row))
        self._time = 0.0
        self._holonomic = np.array([target.holonomic for target in scenario.targets], dtype=bool)
        self._crabs = np.zeros(len(self._row))  # rad from each heading to the direction of travel

    def commands(self, time: float, poses: Mapping[str, Pose]) -> dict[str, tuple[float, ...]]:
        """Return (v, omega), in m/s and rad/s, for each target in `poses`. Call it at 5 Hz or more.

        A holonomic target gets (v, omega, vy).
        """
        names = [name for name in self._row if name in poses and math.isfinite(sum(poses[name]))]
        cruise = self._scenario.simulation.speed
        if not names or not cruise:
            return dict.fromkeys(names, (0.0, 0.0))
        if time < self._time:
            self._deadlines[:] = -np.inf
        elapsed, self._time = min(max(time - self._time, 0.0), 0.2), time
        rows = np.array([self._row[name] for name in names])
        state = np.array([value for name in names for value in poses[name]], dtype=float).reshape(-1, 3)
        points, yaw = state[:, :2], state[:, 2] + self._crabs[rows]

        away, room = self._obstacles(points)
        wanted = self._to_goals(time, rows, points)
        # Pushed away and to one side, so that two robots pass each other instead of facing off.
        push = np.einsum("no,nod->nd", np.clip(1 - room / _REACH, 0, 1.2) ** 2 * 2, away)
        wanted += push + 0.4 * push[:, ::-1] * (-1, 1)
        off_course = wrap(np.arctan2(wanted[:, 1], wanted[:, 0]) - yaw)

        closing = -(away[..., 0] * np.cos(yaw)[:, None] + away[..., 1] * np.sin(yaw)[:, None])
        free_way = np.where(closing > 0, np.maximum(room, 0) / np.maximum(closing, 1e-9), np.inf).min(axis=1)
        v = np.minimum(cruise * np.maximum(np.cos(off_course), 0), free_way / _REACTION)
        self._speeds[rows] = v = np.minimum(v, self._speeds[rows] + _ACCELERATION * elapsed)
        omega = np.clip(_STEERING * off_course, -_TURN_RATE, _TURN_RATE)
        commands: list[tuple[float, ...]] = list(zip(v.tolist(), omega.tolist(), strict=True))
        for i in np.flatnonzero(self._holonomic[rows]):  # half of each turn is the body's, half is crabbing
            self._crabs[rows[i]] += omega[i] / 2 * elapsed
            velocity = cmath.rect(v[i], self._crabs[rows[i]])
            commands[i] = velocity.real, float(omega[i]) / 2, velocity.imag
        return dict(zip(names, commands, strict=True))

    def _to_goals(self, time: float, rows: Ints, points: Floats) -> Floats:
        """Return unit vectors toward the goals, after replacing those that are reached or overdue."""
        reached = np.linalg.norm(self._goals[rows] - points, axis=1) < _REACH
        for i in np.flatnonzero(reached | (time > self._deadlines[rows])):
            goals = random_points(self._scenario, self._rng, _GOALS)
            distances = np.linalg.norm(goals - points[i], axis=1)
            good = is_free(self._scenario, goals, ROBOT_RADIUS + _GAP)
            direct = good & (distances > 2 * _REACH) & ~blocked(points[i], goals, self._scenario.wall_faces)
            best = np.argmax(2 * direct + good)
            self._goals[rows[i]] = goals[best]
            self._deadlines[rows[i]] = time + 3 + 1.5 * distances[best] / self._scenario.simulation.speed
        offset = self._goals[rows] - points
        return offset / np.maximum(np.linalg.norm(offset, axis=1, keepdims=True), 1e-9)

    def _obstacles(self, points: Floats) -> tuple[Floats, Floats]:
        """Return unit vectors away from the obstacles, (n, obstacles, 2), and the room to each, in m.

        Robots and posts that are too far to steer or brake for are mostly left out.
        """
        others = np.concatenate([points, self._posts])
        horizon = max(_REACH, self._scenario.simulation.speed * _REACTION) + 2 * ROBOT_RADIUS + _GAP
        far = cdist(points, others, "sqeuclidean") > horizon**2
        near = np.argsort(far, axis=1, kind="stable")[:, : len(others) - far.sum(axis=1).min()]
        walls = away_from_walls(self._scenario, points)
        vectors = np.concatenate([points[:, None] - others[near], walls], axis=1)
        distances = np.hypot(vectors[..., 0], vectors[..., 1])
        away = vectors / np.maximum(distances, 1e-9)[..., None]
        to_near = distances[:, : near.shape[1]]
        to_near[near < len(points)] -= ROBOT_RADIUS
        to_near[near == np.arange(len(points))[:, None]] = np.inf
        inward, margins = self._edges(points)
        room = np.concatenate([distances, margins], axis=1) - ROBOT_RADIUS - _GAP
        return np.concatenate([away, inward], axis=1), room

    def _edges(self, points: Floats) -> tuple[Floats, Floats]:
        """Return the directions from the floor's nearest edges to its inside, and the distances to them."""
        floor = self._scenario.floor
        offset = points - floor.center
        if floor.round:
            radius = np.maximum(np.linalg.norm(offset, axis=1, keepdims=True), 1e-9)
            return -(offset / radius)[:, None], floor.size[0] / 2 - radius
        return -np.sign(offset)[:, None] * np.eye(2), floor.size / 2 - np.abs(offset)
