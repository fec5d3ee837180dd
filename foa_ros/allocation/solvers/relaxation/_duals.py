"""The dual variables of a subproblem's linear relaxation, one for each resource, by entropic regularization.

Each target takes a column with a probability that falls as exp(-reduced cost / temperature), and Newton's
method moves the dual variables until the expected use of each resource meets its capacity. Annealing comes
near the relaxation's optimum in some twenty small linear solves.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.linalg.lapack import dposv

from foa_ros.allocation.solvers._work import Work
from foa_ros.allocation.solvers.relaxation._subproblem import Subproblem
from foa_ros.core.geometry import Floats, Ints

_COOLING = 5.0
_COLD = 3.5e-3  # the last temperature, in mean weights
_STEPS = 30  # at one temperature, at most
_BALANCED = 0.1  # the use of each resource is this near to its capacity
_DAMPING = 0.3
_NEGLIGIBLE = 60.0  # temperatures; exp() of much less is denormal, and slow


@dataclass(frozen=True, eq=False)
class Duals:
    """Any answer costs `bound`, plus its columns' reduced costs, plus the duals of its unused capacity."""

    values: Floats  # (R,) never negative
    reduced_costs: Floats  # (K, R, R) a column's cost and two duals, less the least such of its target
    bound: float
    temperature: float

    def columns(self, limit: float) -> tuple[Ints, Floats]:
        """Return the (n, 3) columns whose reduced cost is under `limit`, and those costs."""
        places = np.flatnonzero(self.reduced_costs < limit)
        target, first, second = np.unravel_index(places, self.reduced_costs.shape)
        once = first <= second
        return np.column_stack([target, first, second])[once], self.reduced_costs.ravel()[places[once]]


def anneal(
    table: Floats, capacities: Ints, temperature: float, work: Work, duals: Floats | None = None
) -> Iterator[Duals]:
    """Yield ever sharper duals for a subproblem's table and capacities.

    Without `duals` to start from, `temperature` has to be one at which costs hardly matter. The reduced
    costs share one buffer, so only the latest are valid.
    """
    if duals is None:
        # When all capacity is needed only differences matter, and high duals keep any from lying idle.
        duals = np.full(len(capacities), 10 * temperature if capacities.sum() == 2 * len(table) else 0.0)
    reduced_costs = table + (duals[:, None] + duals)
    reduced_costs -= reduced_costs.min(axis=(1, 2), keepdims=True)
    while True:
        work.spend(50 + table.size / 100)
        reduced_costs *= -1 / temperature
        odds = np.exp(np.maximum(reduced_costs, -_NEGLIGIBLE, out=reduced_costs), out=reduced_costs)
        factors = _balance(odds, capacities * np.exp(-duals / temperature), capacities, work)
        duals = np.maximum(duals - temperature * np.log(factors), 0)
        np.add(table, duals[:, None] + duals, out=reduced_costs)
        best = reduced_costs.min(axis=(1, 2))
        reduced_costs -= best[:, None, None]
        yield Duals(duals, reduced_costs, float(best.sum() - duals @ capacities), temperature)
        temperature /= _COOLING


def error_duals(subproblem: Subproblem, weights: Floats, work: Work) -> Duals:
    """Return the duals of an `error_subproblem`. `weights` are some answer's finite ones, not all zero."""
    total = float(weights.sum())
    for duals in anneal(subproblem.table, subproblem.capacities, float(weights.max()) / 2, work):
        # The answer may be far from the optimum, so the bound sets the scale.
        mean = min(max(duals.bound, 1e-4 * total), total) / len(weights)
        if duals.temperature < _COLD * mean or work.done:
            break
    return duals


def _balance(odds: Floats, idle: Floats, capacities: Ints, work: Work) -> Floats:
    """Return the factor on each resource's odds that brings its use, idling included, near its capacity."""
    targets, resources, _ = odds.shape
    by_resource, by_target = odds.reshape(-1, resources), odds.reshape(targets, -1)
    factors = np.ones(resources)
    for _ in range(_STEPS):
        work.spend(50 + odds.size / 1500)
        uses = (by_resource @ factors).reshape(targets, resources) * factors
        scale = 2 / uses.sum(axis=1)
        uses *= scale[:, None]  # how much of each resource a target is expected to take
        load = uses.sum(axis=0) + idle * factors
        shortfall = capacities - load
        imbalance = np.abs(shortfall)
        hessian = (scale @ by_target).reshape(resources, resources) * factors * factors[:, None]
        hessian -= uses.T @ uses
        hessian.flat[:: resources + 1] += load + _DAMPING * imbalance + 1e-3
        factors *= np.exp(np.minimum(np.maximum(dposv(hessian, shortfall)[1], -3), 3))
        if imbalance.max() < _BALANCED:
            break
    return factors
