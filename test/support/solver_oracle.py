"""Brute force, the checks that every answer must pass, and random problems. No solver's code is used here.

FOA_SOAK=20 runs the property tests on twenty times as many seeds.
"""

import math
import os
from dataclasses import replace
from functools import cache
from itertools import combinations

import numpy as np
import pytest
from pytest import approx
from scipy.optimize import LinearConstraint
from scipy.sparse import csc_matrix

from foa_ros.allocation import Problem, geometric_cost, solve

COSTS = ("triangulation", "gdop", "stereo")
MEASURES = ("sum", "max")
GENERAL = ("search", "exact", "greedy", "static", "greedy_packing", "local_packing")
ALGORITHMS = (*GENERAL, "line", "line_ptas", "circle")


def seeded(count):
    """Yield one generator for each seed, and print the seed so that a failure shows it."""
    for seed in range(count * int(os.environ.get("FOA_SOAK", 1))):
        print("seed", seed)
        yield np.random.default_rng(seed)


def tracks(problem, threshold=math.inf):
    """Return, for each target, the cost of every pair that may serve it."""
    pairs = list(combinations(range(len(problem.sensors)), 2))
    a, b = np.array(pairs, dtype=int).reshape(-1, 2).T
    result = []
    for k in range(len(problem.targets)):
        costs = problem.cost(a, b, np.full(len(a), k))
        valid = np.isfinite(costs) & (costs <= threshold)
        if problem.visible is not None:
            valid &= problem.visible[k, a] & problem.visible[k, b]
        result.append({pair: cost for pair, cost, ok in zip(pairs, costs.tolist(), valid, strict=True) if ok})
    return result


def priorities_of(problem):
    return np.ones(len(problem.targets)) if problem.priorities is None else problem.priorities


def capacities_of(problem):
    return np.ones(len(problem.sensors), int) if problem.capacities is None else problem.capacities


def billionths(priority):
    """Return a priority as a whole number, whose sums compare exactly."""
    return round(float(priority) * 1e9)


def frontier(problem, objective="sum", threshold=math.inf):
    """Try everything. Return the least value for each (number served, their priority) that can be had."""
    priorities = priorities_of(problem).tolist()
    # Each sensor's room is a byte of one number. Overdrawing it borrows the top bit.
    tops = sum(128 << 8 * sensor for sensor in range(len(problem.sensors)))
    rooms = np.minimum(capacities_of(problem), 127).tolist()
    states = {(tops + sum(room << 8 * sensor for sensor, room in enumerate(rooms)), 0, 0): 0.0}
    for priority, options in zip(priorities, tracks(problem, threshold), strict=True):
        options = [(1 << 8 * a | 1 << 8 * b, priority * cost) for (a, b), cost in options.items()]
        for (room, count, served), value in list(states.items()):
            more = served + billionths(priority)
            for uses, weight in options:
                if (room - uses) & tops == tops:
                    joined = value + weight if objective == "sum" else max(value, weight)
                    if joined < states.get(state := (room - uses, count + 1, more), math.inf):
                        states[state] = joined
    least = {}
    for (_, count, served), value in states.items():
        least[count, served] = min(value, least.get((count, served), math.inf))
    return least


def optimum_by_milp(problem):
    """Return the least sum that serves every target, from the model with a variable for each triple."""
    triples = [
        (k, *pair, cost) for k, options in enumerate(tracks(problem)) for pair, cost in options.items()
    ]
    k, a, b, costs = np.array(triples).T
    count, columns = len(problem.targets), np.tile(np.arange(len(k), dtype=np.int32), 3)
    matrix = csc_matrix((np.ones(len(columns)), (np.r_[k, count + a, count + b].astype(np.int32), columns)))
    upper = np.r_[np.ones(count), capacities_of(problem)][: matrix.shape[0]]
    served = LinearConstraint(matrix, np.arange(matrix.shape[0]) < count, upper)
    milp = pytest.importorskip("scipy", "1.9").optimize.milp
    return milp(costs, constraints=served, integrality=1, options={"mip_rel_gap": 0, "presolve": False}).fun


def grade(problem, solution, objective="sum", threshold=math.inf):
    """Assert that an answer is valid. Return its (number served, their priority) and its value."""
    assert solution.pairs.shape == (len(problem.targets), 2)
    served = solution.served
    assert np.all(solution.pairs[~served] == -1) and np.all(solution.costs[~served] == 0)
    k, (a, b) = np.flatnonzero(served), solution.pairs[served].T
    assert np.all(a != b) and {*a, *b} <= set(range(len(problem.sensors)))
    assert np.all(np.bincount(np.r_[a, b], minlength=len(problem.sensors)) <= capacities_of(problem))
    costs = problem.cost(a, b, k)
    assert np.all(np.isfinite(costs) & (costs <= threshold))
    assert problem.visible is None or np.all(problem.visible[k, a] & problem.visible[k, b])
    assert np.allclose(solution.costs[served], costs, rtol=1e-9, atol=0)
    priorities = priorities_of(problem)[served]
    weights = priorities * costs
    value = weights.sum() if objective == "sum" else weights.max(initial=0)
    return (len(k), sum(map(billionths, priorities))), float(value)


class Oracle:
    """Solves one problem with any algorithm, and holds each answer to all that it claims."""

    def __init__(self, problem, objective="sum", threshold=math.inf):
        self.problem, self.terms = problem, {"objective": objective, "threshold": threshold}
        self.frontier = frontier(problem, objective, threshold)
        self.service = max(self.frontier)
        self.optimum = self.frontier[self.service]

    def least(self, service):
        """Return the least value of the answers that serve as many targets, with as much priority."""
        return min(
            v for (n, priority), v in self.frontier.items() if n >= service[0] and priority >= service[1]
        )

    def grade(self, solution):
        return grade(self.problem, solution, **self.terms)

    def solve(self, algorithm, previous=None, **options):
        solution = solve(self.problem, None, previous, algorithm=algorithm, **self.terms, **options)
        service, value = self.grade(solution)
        assert solution.algorithm == algorithm
        if solution.lower_bound is not None:
            assert 0 <= solution.lower_bound <= self.least(service) * (1 + 1e-6)
        if (guarantee := solution.guarantee) is not None:
            assert guarantee.factor >= 1
            if guarantee.measure == "tracks":
                assert service[0] * guarantee.factor >= self.service[0] - 1e-9
            else:
                assert guarantee.measure == self.terms["objective"] and service == self.service
                assert value <= guarantee.factor * self.optimum * (1 + 1e-6)
        return solution

    def assert_optimal(self, solution):
        service, value = self.grade(solution)
        assert service == self.service and value == approx(self.optimum, rel=1e-6)


def plain_site(rng, targets, sensors=None, cost="triangulation"):
    """Return a uniform layout in which every sensor sees every target."""
    sensors = 2 * targets if sensors is None else sensors
    return Problem(rng.uniform(0, 30, (sensors, 2)), rng.uniform(0, 30, (targets, 2)), cost)


def complicated(rng, problem):
    """Return the problem, perhaps with hidden links, and perhaps with priorities whose sums can tie."""
    shape = len(problem.targets), len(problem.sensors)
    priorities = (None, rng.integers(1, 5, shape[0]), rng.uniform(0.1, 10, shape[0]))[rng.integers(3)]
    visible = rng.random(shape) < rng.uniform(0.3, 0.9) if rng.random() < 0.6 else None
    return replace(problem, visible=visible, priorities=priorities)


def real_site(rng, most_targets=7, most_sensors=10):
    """Return a problem with spare, too few or odd sensors, mixed kinds and so on, and a threshold."""
    site = plain_site(rng, rng.integers(2, most_targets + 1), rng.integers(3, most_sensors + 1))
    sensors, targets = site.sensors, site.targets
    if rng.random() < 0.25:  # a coarse grid: ties, coincident sensors, targets on sensors and on baselines
        sensors, targets = sensors // 8, targets // 8
    kinds = rng.choice(["range", "bearing", "range_bearing"], len(sensors)) if rng.random() < 0.3 else None
    cost = geometric_cost(rng.choice(COSTS), sensors, targets, kinds)
    problem = complicated(rng, Problem(sensors, targets, cost))
    costs = [cost for options in tracks(problem) for cost in options.values()]
    limited = costs and rng.random() < 0.3
    return problem, float(np.quantile(costs, rng.uniform(0.1, 0.7))) * (1 + 1e-9) if limited else math.inf


def from_table(table, **others):
    """Return the problem whose costs are a (T, S, S) table."""
    table = np.minimum(table, np.transpose(table, (0, 2, 1)))
    targets, sensors, _ = table.shape
    return Problem(np.zeros((sensors, 2)), np.zeros((targets, 2)), lambda a, b, k: table[k, a, b], **others)


def moved(rng, sensors, targets):
    """Return the layout at another place and angle, with its sensors in another order."""
    angle, offset = rng.uniform(0, math.tau), rng.uniform(-1000, 1000, 2)
    turn = np.array([[math.cos(angle), math.sin(angle)], [-math.sin(angle), math.cos(angle)]])
    return rng.permutation(sensors) @ turn + offset, np.asarray(targets) @ turn + offset


@cache
def ring(count, radius=10.0):
    angles = math.tau * np.arange(count) / count
    return radius * np.column_stack([np.cos(angles), np.sin(angles)])


def in_disc(rng, count, radius=10.0):
    points = radius * np.sqrt(rng.random(count)) * np.exp(1j * rng.uniform(0, math.tau, count))
    return np.column_stack([points.real, points.imag])


def on_x_axis(places):
    return np.column_stack([places, np.zeros(len(places))])
