"""Decide what `auto` means, and refuse settings that do not fit a site before the first cycle."""

from dataclasses import replace

import numpy as np

from foa_ros.allocation.costs import geometric_cost
from foa_ros.allocation.costs.particles import check_size
from foa_ros.allocation.problem import Problem
from foa_ros.allocation.solvers._layout import on_a_line
from foa_ros.allocation.solvers._solve import default_cost, solve
from foa_ros.core.errors import InputError
from foa_ros.core.geometry import Ints
from foa_ros.scenario import Scenario
from foa_ros.scenario.settings.allocation import AllocationSettings

OWN_ALGORITHMS = ("search", "exact")  # the others are the paper's, and run as published
BASELINES = ("turns", "nearest")  # they hand out pairs, or grants under a budget
MAX_LINKS = 2_000_000  # the allocator keeps several tables of targets by sensors

_FOR_FIXED_SENSORS = ("line", "line_ptas", "circle")


def without_auto(scenario: Scenario, settings: AllocationSettings) -> AllocationSettings:
    """Name the algorithm and the cost. A site too large for the covariance's tables gets a geometric one."""
    best = "schedule" if settings.budget < np.inf else "search"
    algorithm = best if settings.algorithm == "auto" else settings.algorithm
    own = (
        algorithm in (*OWN_ALGORITHMS, *BASELINES, "schedule")
        and len(scenario.sensors) * len(scenario.targets) <= MAX_LINKS
    )
    geometric = "stereo" if algorithm == "greedy" and _is_camera_row(scenario) else default_cost(algorithm)
    cost = settings.cost if settings.cost != "auto" else "covariance" if own else geometric
    return replace(settings, algorithm=algorithm, cost=cost)


def concrete(scenario: Scenario, settings: AllocationSettings) -> AllocationSettings:
    """Return `settings` without any `auto`, or raise InputError with the cure."""
    settings = without_auto(scenario, settings)
    try:
        _check(scenario, settings)
    except InputError as error:
        raise InputError(f"{scenario.source}: {error}") from None
    return settings


def capacities(scenario: Scenario, settings: AllocationSettings) -> Ints:
    """Return how many targets each sensor may serve in a cycle. In the paper's algorithms that is one."""
    if settings.algorithm not in (*OWN_ALGORITHMS, *BASELINES, "schedule"):
        return np.ones(len(scenario.sensors), dtype=np.intp)
    return np.array(replace(scenario, allocation=settings).capacities, dtype=np.intp)


def _is_camera_row(scenario: Scenario) -> bool:
    """Tell whether the sensors are fixed cameras on one line, as in §3.2 of the paper."""
    cameras = all(s.kind == "bearing" and not s.carrier for s in scenario.sensors)
    return cameras and on_a_line(np.reshape([s.position[:2] for s in scenario.sensors], (-1, 2)))


def _check(scenario: Scenario, settings: AllocationSettings) -> None:
    sensors, targets = len(scenario.sensors), len(scenario.targets)
    if sensors * targets > MAX_LINKS:
        raise InputError(
            f"the allocator takes up to {MAX_LINKS:,} for sensors × targets, and this site has "
            f"{sensors * targets:,}; split the site"
        )
    if settings.budget < np.inf and settings.algorithm not in (*BASELINES, "schedule"):
        raise InputError(
            f"{settings.algorithm} cannot keep to a budget; use auto, turns or nearest, or lift the budget "
            "with the value inf"
        )
    if settings.budget == np.inf and settings.algorithm == "schedule":
        raise InputError("schedule spends a budget; give one in readings a second, or use auto")
    if settings.cost == "particles":
        check_size(sensors, targets)
    if settings.algorithm in ("all", "search", "schedule", *BASELINES):
        return
    carried = [sensor.id for sensor in scenario.sensors if sensor.carrier]
    if carried and settings.algorithm in _FOR_FIXED_SENSORS:
        raise InputError(
            f"{settings.algorithm} needs fixed sensors, and '{carried[0]}' rides on a robot; use search"
        )
    # The algorithms know their own limits of layout and size, so ask them with made-up targets.
    positions = np.reshape([sensor.position[:2] for sensor in scenario.sensors], (-1, 2))
    places = np.random.default_rng(0).uniform(scenario.floor.low, scenario.floor.high, (targets, 2))
    cost = geometric_cost(default_cost(settings.algorithm), positions, places)
    solve(Problem(positions, places, cost), replace(settings, time_limit=0.001))
