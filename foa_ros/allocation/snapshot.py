"""The problem that a scenario poses while its targets stand where it lists them."""

from dataclasses import replace

import numpy as np

from foa_ros.allocation._site import carrier_rows, sees_all
from foa_ros.allocation.costs import geometric_cost
from foa_ros.allocation.costs.covariance import covariance_cost
from foa_ros.allocation.costs.particles import particle_cost
from foa_ros.allocation.policy._settings import MAX_LINKS
from foa_ros.allocation.problem import Cost, Problem
from foa_ros.core.errors import InputError
from foa_ros.core.estimate import Estimate, Status
from foa_ros.core.geometry import Bools, Floats, Pose
from foa_ros.scenario import Scenario, Target
from foa_ros.scenario.sight import in_sight

MAX_SIGHT_LINES = 20_000_000  # sensors times targets, where limits or walls have to be checked

_PARTICLE_SIGMA = 0.5  # m, standard deviation of the cloud around each target
_CHUNK = 2**16  # sight lines


def placed(scenario: Scenario) -> Scenario:
    """Return the scenario without the targets that have no position, and the sensors that ride on those."""
    unplaced = {target.id for target in scenario.targets if target.position is None}
    return replace(
        scenario,
        sensors=tuple(sensor for sensor in scenario.sensors if sensor.carrier not in unplaced),
        targets=tuple(target for target in scenario.targets if target.id not in unplaced),
    )


def snapshot(scenario: Scenario, cost: str) -> Problem:
    """Return the problem with the cost of that name, indexed as the scenario lists sensors and targets.

    Every target needs a position; see `placed`. A target without a yaw faces along x.
    """
    bodies = {target.id: _start(target) for target in scenario.targets}
    poses = np.reshape([s.pose(bodies[s.carrier] if s.carrier else None) for s in scenario.sensors], (-1, 3))
    tags = np.reshape([target.tag(bodies[target.id]) for target in scenario.targets], (-1, 2))
    priorities = np.array([target.priority for target in scenario.targets])
    return Problem(
        poses[:, :2],
        tags,
        _cost(scenario, cost, poses, tags),
        _visible(scenario, poses, tags),
        None if np.all(priorities == 1) else priorities,
        scenario.capacities,
    )


def _start(target: Target) -> Pose:
    if target.position is None:
        raise InputError(f"the target '{target.id}' has no position; give it 'position: [x, y]'")
    return Pose(*target.position, target.yaw or 0.0)


def _cost(scenario: Scenario, name: str, poses: Floats, tags: Floats) -> Cost:
    if name not in ("covariance", "particles"):
        return geometric_cost(name, poses[:, :2], tags, [sensor.kind for sensor in scenario.sensors])
    if name == "covariance":
        _refuse_past(scenario, MAX_LINKS, "the cost 'covariance'", "use the cost 'triangulation' or 'gdop'")
        return covariance_cost(scenario, [_start(target) for target in scenario.targets])
    clouds = [
        Estimate(target.id, 0.0, Status.TRACKING, Pose(x, y), _PARTICLE_SIGMA**2 * np.eye(3))
        for target, (x, y) in zip(scenario.targets, tags.tolist(), strict=True)
    ]
    heights = np.array([target.mount[2] for target in scenario.targets])
    return particle_cost(scenario.sensors, poses, clouds, heights, horizon=0.0)


def _visible(scenario: Scenario, poses: Floats, tags: Floats) -> Bools | None:
    carriers = carrier_rows(scenario)
    if not (len(tags) and len(poses)) or (sees_all(scenario) and np.all(carriers < 0)):
        return None
    _refuse_past(scenario, MAX_SIGHT_LINES, "checking limits and walls", "split the site")
    chunks = np.array_split(tags, 1 + len(tags) * len(poses) // _CHUNK)
    visible = np.concatenate(
        [in_sight(scenario.sensors, poses, part, scenario.wall_faces) for part in chunks]
    )
    return visible & (carriers != np.arange(len(tags))[:, None])


def _refuse_past(scenario: Scenario, limit: int, what: str, cure: str) -> None:
    if (links := len(scenario.sensors) * len(scenario.targets)) > limit:
        raise InputError(f"{what} has a limit of {limit:,} for sensors × targets, not {links:,}; {cure}")
