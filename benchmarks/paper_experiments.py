"""The three experiments of Isler et al. (2005), on the shipped scenarios and with the product's algorithms.

The first two use the paper's own plain estimators in place of the product's, so that their ratios can be
set beside the paper's. The constants below are what the paper leaves unstated.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from foa_ros.allocation import solve
from foa_ros.allocation.costs import geometric_cost
from foa_ros.allocation.costs.particles import particle_cost
from foa_ros.allocation.problem import Problem, Solution
from foa_ros.core.geometry import Bools, Floats, Ints, cross
from foa_ros.core.records import Motion
from foa_ros.estimation import make_estimator
from foa_ros.scenario import Scenario, load_scenario
from foa_ros.scenario.settings.allocation import AllocationSettings
from foa_ros.simulation.driving import Driver
from foa_ros.simulation.sensing import SensorModel
from foa_ros.simulation.world import World

STRIDE = 0.1  # m, the standard deviation of a random walk's step along each axis
DENSITIES = (0.01, 0.03, 0.1, 0.3)  # shares of all triples that are valid tracks, from sparse to dense
ORDERS = ("cheapest first", "as listed")  # in which greedy takes the triples; Table 3 leaves it open
WARM_UP = 100  # steps without a threshold, whose costs set the thresholds


@dataclass(frozen=True, eq=False)
class Tracking:
    """One algorithm's run of N steps with T targets."""

    truth: Floats  # (N, T, 2)
    estimates: Floats  # (N, T, 2)
    pairs: Ints  # (N, T, 2)

    @property
    def mse(self) -> Floats:
        """(N,) each step's mean squared error over the targets, in m²: what the paper's histograms count."""
        return ((self.estimates - self.truth) ** 2).sum(axis=2).mean(axis=1)

    @property
    def reassignments(self) -> int:
        return int(np.diff(np.sort(self.pairs, axis=2), axis=0).any(axis=2).sum())


@dataclass(frozen=True, eq=False)
class Packing:
    """A run of N steps at one threshold."""

    threshold: float  # m²
    tracks: Ints  # (N, orders, 2) valid tracks that greedy and local search found in the same problem
    truth: Floats  # (N, T, 2)
    pairs: Ints  # (T, 2) valid tracks of local search in the last step


def site(name: str, seed: int = 0) -> Scenario:
    """Return a shipped scenario with the paper's errors, which are Gaussian with zero mean."""
    return load_scenario(name).with_settings("simulation", seed=seed, bias=0, outliers=0, odometry_scale=0)


def line(seed: int, steps: int) -> dict[str, Tracking]:
    """§3.2.3: cameras on a line triangulate targets that walk at random. There is no filter."""
    scenario, rng = site("line", seed), np.random.default_rng(seed)
    cameras, start, floor = _sensors(scenario), _starts(scenario), scenario.floor
    walk = start + np.cumsum(rng.normal(0, STRIDE, (steps, *start.shape)), axis=0)
    truth = floor.high - np.abs((walk - floor.low) % (2 * floor.size) - floor.size)  # reflected at the edges
    offsets = truth[:, :, None] - cameras
    bearings = rng.normal(np.arctan2(offsets[..., 1], offsets[..., 0]), scenario.sensors[0].sigma_bearing)
    rays = np.stack([np.cos(bearings), np.sin(bearings)], axis=-1)
    first, each = _allocate("static", "stereo", cameras, start), np.arange(len(start))
    runs = {}
    for algorithm in ("static", "greedy", "line"):
        runs[algorithm] = run = Tracking(truth, np.empty(truth.shape), np.empty(truth.shape, np.intp))
        believed, solution = start, first
        for step in range(steps):
            if algorithm != "static":
                solution = _allocate(algorithm, "stereo", cameras, believed)
            a, b = solution.pairs.T
            from_a, from_b = rays[step, each, a], rays[step, each, b]
            # Rays that part would meet behind the cameras, so the distance is taken as positive.
            distance = np.abs(cross(cameras[b] - cameras[a], from_b) / cross(from_a, from_b))
            fixes = np.clip(cameras[a] + distance[:, None] * from_a, floor.low, floor.high)
            believed = np.where(solution.served[:, None], fixes, believed)
            run.estimates[step], run.pairs[step] = believed, solution.pairs
    return runs


def circle(seed: int, steps: int) -> dict[str, Tracking]:
    """§3.3.1: robots merge two ranges from a circle of sensors with odometry, from an optimal assignment."""
    scenario, rng = site("circle", seed), np.random.default_rng(seed)
    anchors, world = _sensors(scenario), World(scenario)
    start = np.array(list(world.poses.values()))
    odometry, truth = np.empty((2, steps, len(start), 2))
    for step, motions in enumerate(_drive(scenario, world, steps)):
        odometry[step] = [(motion.v / scenario.rate, motion.omega / scenario.rate) for motion in motions]
        truth[step] = [pose[:2] for pose in world.poses.values()]
    ranges = rng.normal(np.linalg.norm(truth[:, :, None] - anchors, axis=-1), scenario.sensors[0].sigma_range)
    first, each = _allocate("exact", "gdop", anchors, start[:, :2]), np.arange(len(start))
    runs = {}
    for algorithm in ("static", "greedy", "circle"):
        runs[algorithm] = run = Tracking(truth, np.empty(truth.shape), np.empty(truth.shape, np.intp))
        robots, solution = _Robots(scenario, start), first
        for step in range(steps):
            robots.move(*odometry[step].T)
            if algorithm != "static" and step:
                solution = _allocate(algorithm, "gdop", anchors, robots.poses[:, :2], solution)
            for sensor in solution.pairs.T:
                robots.observe(anchors[sensor], ranges[step, each, sensor], solution.served)
            run.estimates[step], run.pairs[step] = robots.poses[:, :2], solution.pairs
    return runs


def scattered(seed: int, steps: int, density: float) -> Packing:
    """§3.5.1: particle filters price every triple, and both packings solve each step's problem.

    The cameras follow local search in the first order. Those left idle watch the targets without a track.
    """
    scenario = site("scattered", seed).with_settings("estimation", filter="particle")
    world, names = World(scenario), list(scenario.target_by_id)
    cameras = [SensorModel(scenario, sensor.id) for sensor in scenario.sensors]
    poses = np.array([sensor.pose() for sensor in scenario.sensors])
    filters = [make_estimator(scenario, name) for name in names]
    triples = (*np.triu_indices(len(poses), 1), np.arange(len(names))[:, None])
    threshold, costs, tracks, truth = np.inf, [], [], []
    estimates = [estimator.estimate(world.time) for estimator in filters]
    for step, _ in enumerate(_drive(scenario, world, WARM_UP + steps)):
        cost = particle_cost(scenario.sensors, poses, estimates, np.zeros(len(names)), 1 / scenario.rate)
        problem = Problem(poses[:, :2], np.array([estimate.pose[:2] for estimate in estimates]), cost)
        if step < WARM_UP:
            costs.append(cost(*triples))
        elif step == WARM_UP:
            threshold = float(np.quantile(costs[WARM_UP // 2 :], density))
        packings = _pack(problem, threshold)
        local = packings[0][1]
        for estimator, name, pair in zip(filters, names, _with_leftovers(problem, local), strict=True):
            for camera in pair[pair >= 0]:
                if reading := cameras[camera].measure(world.time, name, world.poses):
                    estimator.add_reading(reading)
        estimates = [estimator.estimate(world.time) for estimator in filters]
        tracks.append([[solution.served.sum() for solution in both] for both in packings])
        truth.append([pose[:2] for pose in world.poses.values()])
    return Packing(threshold, np.array(tracks[WARM_UP:]), np.array(truth[WARM_UP:]), local.pairs)


def gains(runs: Sequence[Packing]) -> Floats:
    """Return the share of valid tracks that local search adds to greedy's, in each of ORDERS."""
    greedy, local = np.concatenate([run.tracks for run in runs]).sum(axis=0).T
    return local / greedy - 1


class _Robots:
    """One plain extended Kalman filter of x, y and yaw for each robot, all updated at once."""

    def __init__(self, scenario: Scenario, poses: Floats) -> None:
        self.poses = poses.copy()
        self._covariances = np.tile(0.01 * np.eye(3), (len(poses), 1, 1))
        self._slip = scenario.simulation.odometry_noise**2
        self._noise = scenario.sensors[0].sigma_range ** 2

    def move(self, distances: Floats, turns: Floats) -> None:
        heading = self.poses[:, 2] + turns / 2
        ahead = np.column_stack([np.cos(heading), np.sin(heading), np.zeros(len(heading))])
        self.poses += distances[:, None] * ahead
        self.poses[:, 2] += turns
        jacobians = np.tile(np.eye(3), (len(heading), 1, 1))
        jacobians[:, 0, 2], jacobians[:, 1, 2] = -distances * ahead[:, 1], distances * ahead[:, 0]
        self._covariances = jacobians @ self._covariances @ jacobians.transpose(0, 2, 1)
        self._covariances += self._slip * np.einsum("n,ni,nj->nij", np.abs(distances), ahead, ahead)
        self._covariances[:, 2, 2] += self._slip * (np.abs(distances) + np.abs(turns))

    def observe(self, anchors: Floats, ranges: Floats, served: Bools) -> None:
        offsets = self.poses[:, :2] - anchors
        expected = np.hypot(*offsets.T)
        slopes = offsets * (served / expected)[:, None]
        shared = np.einsum("nij,nj->ni", self._covariances[:, :, :2], slopes)
        gains = shared / ((slopes * shared[:, :2]).sum(axis=1, keepdims=True) + self._noise)
        self.poses += gains * (ranges - expected)[:, None]
        self._covariances -= gains[:, :, None] * shared[:, None, :]


def _sensors(scenario: Scenario) -> Floats:
    return np.array([sensor.position[:2] for sensor in scenario.sensors])


def _starts(scenario: Scenario) -> Floats:
    return np.array([target.position for target in scenario.targets])


def _drive(scenario: Scenario, world: World, steps: int) -> Iterator[list[Motion]]:
    """Move `world` from one random goal to the next, and yield each step's odometry."""
    driver = Driver(scenario)
    for _ in range(steps):
        for target, (v, omega) in driver.commands(world.time, world.poses).items():
            world.command(target, v, omega)
        yield world.step(1 / scenario.rate)


def _allocate(
    algorithm: str, cost: str, sensors: Floats, targets: Floats, previous: Solution | None = None
) -> Solution:
    problem = Problem(sensors, targets, geometric_cost(cost, sensors, targets))
    return solve(problem, AllocationSettings(algorithm), previous)


def _pack(problem: Problem, threshold: float) -> list[list[Solution]]:
    """Return the answers of greedy and local search in each of ORDERS. Equal costs are taken as listed."""
    level = replace(problem, cost=lambda a, b, k: np.where(problem.cost(a, b, k) <= threshold, 0.0, np.inf))
    settings = [AllocationSettings(name, threshold=threshold) for name in ("greedy_packing", "local_packing")]
    return [[solve(own, setting) for setting in settings] for own in (problem, level)]


def _with_leftovers(problem: Problem, solution: Solution) -> Ints:
    """Return the pairs of `solution`, with the idle sensors shared out greedily among the other targets."""
    idle = ~np.isin(np.arange(len(problem.sensors)), solution.pairs)
    rest = solve(replace(problem, visible=~solution.served[:, None] & idle), AllocationSettings("greedy"))
    return np.where(solution.served[:, None], solution.pairs, rest.pairs)
