"""One round of work on an answer that will last: price, relax, dive, and solve regions."""

from dataclasses import dataclass

import numpy as np

from foa_ros.allocation.problem import no_pairs
from foa_ros.allocation.solvers._objective import Objective
from foa_ros.allocation.solvers._work import Work
from foa_ros.allocation.solvers.anytime._columns import Columns
from foa_ros.allocation.solvers.anytime._pool import price, repeated, weigh_pool
from foa_ros.allocation.solvers.anytime._questions import error_columns, service_columns
from foa_ros.allocation.solvers.anytime._regions import recombine, solve_regions
from foa_ros.allocation.solvers.search._neighbourhoods import take_nearby
from foa_ros.allocation.solvers.search._rematch import rematch
from foa_ros.core.geometry import Floats, Ints

_COLD = 0.003  # the last temperature, in mean weights or in penalties
_COOLING = 2.5
_REHEAT = _COOLING**2  # from one round to the next
_STEPS = 5  # of Newton's method at one temperature
_PENALTY = 30.0  # for waiting, in greatest weights


@dataclass(frozen=True, eq=False)
class Relaxed:
    """How far the relaxation of one question has come. It only guides, so it may be of earlier costs."""

    pool: Ints  # (T, n, 2)
    duals: Floats
    temperature: float
    unit: float  # of those two. For service it is the penalty, which follows the worst weight.
    gap: float = np.inf  # of the answer to the bound of the pool: relative, or in targets served


def refine(
    objective: Objective,
    pairs: Ints,
    last: Relaxed | None,
    service: bool,
    rng: np.random.Generator,
    work: Work,
    steady: float | None = None,
) -> tuple[Ints, Relaxed]:
    """Return an answer that is no worse in the sum. With `service`, look for one that serves better.

    The relaxation cools to a `steady` temperature, if there is one, and later rounds stay there. That suits
    weights that change from round to round, since a step moves the duals by a few temperatures at most.
    """
    own, served = np.maximum(np.sort(pairs, axis=1), 0)[:, None], pairs[:, 0] >= 0
    pool = own if last is None else np.concatenate([own, last.pool], axis=1)
    weights = weigh_pool(objective, pool, work)
    weights[repeated(pool, objective.sensors)] = np.inf
    greatest = float(weights[served, 0].max(initial=0)) or 1.0
    penalty = _PENALTY * greatest
    unit = penalty if service else 1.0
    cold = steady or _COLD * (penalty if service else float(weights[served, 0].mean()))
    hot = max((penalty if service else greatest) / 2, cold)

    if last is None:
        duals, temperature = np.zeros(objective.sensors), hot
        for _ in range(2):
            pool, weights = price(objective, pool, weights, duals, rng, work)
    else:
        duals = last.duals * (unit / last.unit)
        temperature = min(max(last.temperature * (unit / last.unit), cold), hot)
    while True:
        pool, weights = price(objective, pool, weights, duals, rng, work)
        if service:
            columns = service_columns(objective, pool, weights, greatest, penalty)
        else:
            columns = error_columns(objective, pool, weights, served)
        if not len(columns.targets):
            return pairs, Relaxed(pool, duals, temperature, unit, 0.0)
        duals = np.append(duals, np.zeros(len(columns.capacities)))[: len(columns.capacities)]
        duals = columns.balance(duals, temperature, _STEPS, work)
        if work.done:
            return pairs, Relaxed(pool, duals, temperature, unit)
        if temperature <= cold * (1 + 1e-9):
            break
        temperature = max(temperature / _COOLING, cold)

    pairs = recombine(objective, pairs, _dive(objective, columns, duals, temperature, rng, work), work)
    pairs = solve_regions(objective, pairs, columns, duals, temperature, rng, work)
    value, bound = objective.rank(pairs).value, columns.bound(duals)
    if service:
        waiting = pairs[columns.targets, 0] < 0
        gap = (value + columns.costs[waiting, -1].sum() - bound) / penalty
    else:
        gap = 1 - bound / value if value else 0.0
    return pairs, Relaxed(pool, duals, steady or _REHEAT * temperature, unit, gap)


def _dive(
    objective: Objective,
    columns: Columns,
    duals: Floats,
    temperature: float,
    rng: np.random.Generator,
    work: Work,
) -> Ints:
    """Round the relaxation, and mend the end of the dive, where the pools have run out of free pairs."""
    chosen, pairs = columns.dive(duals, temperature, rng, work), no_pairs(objective.targets)
    pairs[columns.targets] = np.where(chosen < objective.sensors, chosen, -1)
    return rematch(objective, take_nearby(objective, pairs, rng, work), rng, 3, work)
