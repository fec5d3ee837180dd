"""The relaxation of `relaxation/_duals.py` and the dive of `search/_rounding.py`, on a few columns only."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.linalg.lapack import dposv

from foa_ros.allocation.solvers._work import Work
from foa_ros.allocation.solvers.search._rounding import pack
from foa_ros.core.geometry import Floats, Ints

_BALANCED = 0.15  # the use of each resource is this near to its capacity
_DAMPING = 0.3
_NEGLIGIBLE = 60.0  # temperatures
_SURE = 0.2  # negative log probability
_DIVE_SHARE = 0.2  # of the targets that are fixed in one step, at least
_DIVE_STEPS = 4  # of Newton's method after each


@dataclass(frozen=True, eq=False)
class Columns:
    """Each of K targets takes one of its n columns, which is two resources. It has a finite one."""

    targets: Ints  # (K,) those that take part; the others wait
    first: Ints  # (K, n)
    second: Ints  # (K, n)
    costs: Floats  # (K, n)
    capacities: Ints  # (R,)

    def with_duals(self, duals: Floats) -> Floats:
        return self.costs + duals[self.first] + duals[self.second]

    def bound(self, duals: Floats) -> float:
        """Return a lower bound on the answers that are made of these columns."""
        return float(self.with_duals(duals).min(axis=1).sum() - duals @ self.capacities)

    def chances(self, duals: Floats, temperature: float) -> Floats:
        """Return the (K, n) probability of each column."""
        costs = self.with_duals(duals)
        odds = np.exp(np.maximum((costs.min(axis=1, keepdims=True) - costs) / temperature, -_NEGLIGIBLE))
        return odds / odds.sum(axis=1, keepdims=True)

    def uses(self, chances: Floats) -> Floats:
        """Return how much of each resource each target is expected to take, as (K, R)."""
        shape = targets, resources = len(chances), len(self.capacities)
        rows, flat = resources * np.arange(targets)[:, None], chances.ravel()
        uses = np.zeros(targets * resources)
        uses += np.bincount((rows + self.first).ravel(), flat, targets * resources)
        uses += np.bincount((rows + self.second).ravel(), flat, targets * resources)
        return uses.reshape(shape)

    def balance(self, duals: Floats, temperature: float, steps: int, work: Work) -> Floats:
        """Return duals under which each resource's use, idling included, is nearer to its capacity."""
        resources = len(duals)
        upper = (self.first * resources + self.second).ravel()
        for _ in range(steps):
            work.spend(70 + self.costs.size / 30 + resources**2 * (resources + 3 * len(self.costs)) / 50_000)
            chances = self.chances(duals, temperature)
            uses = self.uses(chances)
            load = uses.sum(axis=0) + self.capacities * np.exp(-np.minimum(duals / temperature, _NEGLIGIBLE))
            shortfall = self.capacities - load
            imbalance = np.abs(shortfall)
            together = np.bincount(upper, chances.ravel(), resources**2).reshape(resources, resources)
            hessian = together + together.T
            hessian -= uses.T @ uses
            hessian.flat[:: resources + 1] += load + _DAMPING * imbalance + 1e-3
            step = dposv(hessian.T, shortfall, overwrite_a=True)[1]
            duals = np.maximum(duals - temperature * np.minimum(np.maximum(step, -3), 3), 0)
            if imbalance.max() < _BALANCED or work.done:
                break
        return duals

    def dive(self, duals: Floats, temperature: float, rng: np.random.Generator, work: Work) -> Ints:
        """Fix the likeliest columns, relax what is left, and repeat. Return (K, 2) resources, or -1."""
        chosen = np.full((len(self.costs), 2), -1)
        rest, targets, resources = self, np.arange(len(chosen)), np.arange(len(duals))
        while True:
            chances = rest.chances(duals, temperature)
            k, n = np.nonzero(chances > 1e-3)
            neg_log_p = -np.log(chances[k, n])
            sure = neg_log_p < _SURE
            keys = np.where(sure, -np.inf, neg_log_p - rng.gumbel(size=len(sure)) / 2)
            columns = np.column_stack([k, rest.first[k, n], rest.second[k, n]])
            packed = pack(columns, keys, rest.capacities)
            work.spend(200 + len(columns) / 2)
            most = None if work.done else sure.sum() + math.ceil(_DIVE_SHARE * (len(targets) - sure.sum()))
            fixed = columns[packed[:most]]
            chosen[targets[fixed[:, 0]]] = resources[fixed[:, 1:]]

            room = rest.capacities - np.bincount(fixed[:, 1:].ravel(), minlength=len(resources))
            free = room > 0
            costs = np.where(free[rest.first] & free[rest.second], rest.costs, np.inf)
            costs[fixed[:, 0]] = np.inf
            able = costs.min(axis=1) < np.inf
            if most is None or not able.any():
                return chosen
            numbers = np.maximum(free.cumsum() - 1, 0)
            targets, resources = targets[able], resources[free]
            first, second = numbers[rest.first[able]], numbers[rest.second[able]]
            rest = Columns(self.targets[targets], first, second, costs[able], room[free])
            duals = rest.balance(duals[free], temperature, _DIVE_STEPS, work)
