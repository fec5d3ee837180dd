"""The random layouts and the stopwatch of benchmarks/solvers.py."""

import math
import time
from collections.abc import Callable
from dataclasses import replace
from typing import Any, TypeVar

import numpy as np

from foa_ros.allocation import Problem, Solution, solve

LAYOUTS = ("uniform", "clustered")
COSTS = ("triangulation", "gdop")
SIDE = 30.0  # m, of the square that holds up to 50 targets
REACH = 7.0  # m

_Result = TypeVar("_Result")


def scattered(layout: str, cost: str, targets: int, seed: int) -> Problem:
    """Return two sensors for each target in a square, which grows past 50 targets to keep their density.

    A clustered layout has sensors and targets around centres of their own, so that sensors are contested.
    """
    rng = np.random.default_rng([seed, targets, LAYOUTS.index(layout)])
    side = SIDE * math.sqrt(max(targets / 50, 1))

    def points(count: int) -> np.ndarray:
        if layout == "uniform":
            return rng.uniform(0, side, (count, 2))
        centres = rng.uniform(0, side, (rng.integers(2, 6) * math.ceil(targets / 50), 2))
        return rng.choice(centres, count) + rng.normal(0, SIDE / 12, (count, 2))

    return Problem(points(2 * targets), points(targets), cost)


def limited(layout: str, cost: str, targets: int, seed: int) -> Problem:
    """Return a `scattered` layout whose sensors reach only `REACH`, with priorities from 1 to 3."""
    site = scattered(layout, cost, targets, seed)
    visible = np.linalg.norm(site.targets[:, None] - site.sensors, axis=-1) < REACH
    return replace(site, visible=visible, priorities=np.random.default_rng(seed).integers(1, 4, targets))


def hall(capacity: int, seed: int) -> Problem:
    """Return 40 targets in a square, and 7 sensors around it that each see four in five of them."""
    rng = np.random.default_rng(seed)
    angles = math.tau * (np.arange(7) + rng.random(7)) / 7
    sensors = SIDE * 0.75 * np.column_stack([np.cos(angles), np.sin(angles)])
    targets, visible = rng.uniform(-SIDE / 2, SIDE / 2, (40, 2)), rng.random((40, 7)) < 0.8
    return Problem(sensors, targets, "triangulation", visible, capacities=[capacity] * 7)


def regular(algorithm: str, targets: int) -> Problem:
    """Return a row or a ring of sensors, 1 m apart and in random order, for the algorithm of that name."""
    rng = np.random.default_rng(targets)
    places = rng.permutation(2 * targets)
    if algorithm == "line":
        return Problem(places[:, None] * [0.6, 0.8], rng.uniform(0, targets, (targets, 2)), "stereo")
    radius, angles = targets / math.pi, math.pi * places / targets
    sensors = radius * np.column_stack([np.cos(angles), np.sin(angles)])
    return Problem(sensors, radius * rng.uniform(-0.7, 0.7, (targets, 2)), "gdop")


def timed(function: Callable[..., _Result], *arguments: Any, **options: Any) -> tuple[_Result, float]:
    """Return what the call returns, and its CPU seconds."""
    start = time.process_time()
    result = function(*arguments, **options)
    return result, time.process_time() - start


def unhurried(problem: Problem, algorithm: str, previous: Solution | None = None) -> tuple[Solution, float]:
    """Time an algorithm without a deadline, which would make its answer depend on the machine's load."""
    return timed(solve, problem, None, previous, algorithm=algorithm, time_limit=1e6)
