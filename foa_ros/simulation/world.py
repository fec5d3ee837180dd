"""Where every target truly is, and what the robots' wheels make of it."""

import math

import numpy as np

from foa_ros.core.errors import InputError
from foa_ros.core.geometry import Pose
from foa_ros.core.records import Motion
from foa_ros.scenario import Scenario
from foa_ros.scenario.floor import is_free, random_points
from foa_ros.simulation.driving import ROBOT_RADIUS
from foa_ros.simulation.seeds import stream

_TRIES = 200  # places drawn for each target without a start
_STOP = 0.0, 0.0, 0.0


def start_poses(scenario: Scenario) -> dict[str, Pose]:
    """Return each target's first pose: as stated, or else drawn from the seed, clear of walls and others."""
    rng = stream(scenario, "start")
    taken = [target.position for target in scenario.targets if target.position is not None]
    taken += [sensor.position[:2] for sensor in scenario.sensors if sensor.carrier is None]
    poses = {}
    for target in scenario.targets:
        position = target.position
        if position is None:
            places = random_points(scenario, rng, _TRIES)
            places = places[is_free(scenario, places, 2 * ROBOT_RADIUS)]
            if not len(places):
                raise InputError(
                    f"{scenario.source}: no free floor for '{target.id}' to start on; "
                    "enlarge 'area' or give the target a position"
                )
            gaps = np.linalg.norm(places[:, None] - np.reshape(taken, (-1, 2)), axis=-1)
            x, y = places[np.argmax(gaps.min(axis=1, initial=5 * ROBOT_RADIUS))].tolist()
            taken.append(position := (x, y))
        poses[target.id] = Pose(
            *position, rng.uniform(-math.pi, math.pi) if target.yaw is None else target.yaw
        )
    return poses


class World:
    """Wheeled targets that do as they are told, without inertia or contact.

    `poses` holds the truth. `odom` holds each robot's dead reckoning, which starts at zero and drifts.
    """

    def __init__(self, scenario: Scenario) -> None:
        self.time = 0.0
        self.poses = start_poses(scenario)
        self.odom = {target.id: Pose() for target in scenario.targets if target.odometry}
        self._commands = dict.fromkeys(self.poses, _STOP)
        self._noise = scenario.simulation.odometry_noise
        self._rng = stream(scenario, "odometry")
        self._sideways_rng = stream(scenario, "sideways")
        self._scales = self._rng.normal(1, scenario.simulation.odometry_scale, (len(self.odom), 2)).tolist()

    def command(self, target: str, v: float, omega: float, vy: float = 0.0) -> None:
        """Set a target's speeds, in m/s and rad/s, until the next command. NaN and infinity stop it."""
        if target in self._commands:
            self._commands[target] = (
                (v, omega, vy) if math.isfinite(v * v + omega * omega + vy * vy) else _STOP
            )

    def place(self, target: str, pose: Pose) -> None:
        """Pick a target up and put it down at `pose`. Its wheels notice nothing."""
        self.poses[target] = pose

    def step(self, dt: float) -> list[Motion]:
        """Let `dt` > 0 seconds pass and return what each robot's odometry reports for them."""
        self.time = round(self.time + dt, 9)  # stamps are whole nanoseconds, so sums do not drift
        for target, (v, omega, vy) in self._commands.items():
            self.poses[target] = self.poses[target].along_arc(v * dt, omega * dt, vy * dt)
        slips = self._rng.normal(0, self._noise, (len(self.odom), 2)).tolist()
        skids = self._sideways_rng.normal(0, self._noise, len(self.odom)).tolist()
        motions = []
        for robot, scale, slip, skid in zip(self.odom, self._scales, slips, skids, strict=True):
            v, omega, vy = self._commands[robot]
            distance, turn, left = v * dt, omega * dt, vy * dt
            # The variance grows with the way covered, so it does not depend on dt and is zero at rest.
            counted = scale[0] * distance + slip[0] * math.sqrt(abs(distance))
            turned = scale[1] * turn + slip[1] * math.sqrt(abs(turn) + math.hypot(distance, left))
            slid = scale[0] * left + skid * math.sqrt(abs(left))
            self.odom[robot] = self.odom[robot].along_arc(counted, turned, slid)
            motions.append(Motion(self.time, robot, counted / dt, turned / dt, slid / dt))
        return motions
