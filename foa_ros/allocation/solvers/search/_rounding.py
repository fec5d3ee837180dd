"""Round the fractional answer that the dual variables imply."""

import math
from collections.abc import Iterator
from itertools import islice

import numpy as np

from foa_ros.allocation.solvers._work import Work
from foa_ros.allocation.solvers.relaxation._duals import Duals, anneal
from foa_ros.allocation.solvers.relaxation._subproblem import Subproblem
from foa_ros.core.geometry import Floats, Ints

_PLAUSIBLE = 8.0  # reduced cost, in temperatures
_CANDIDATES = 12  # for each target, in one rounding
_SURE = 0.2  # negative log probability
_DIVE_SHARE = 0.2  # of the targets that are fixed in one step, at least
_REHEAT = 5.0


def roundings(subproblem: Subproblem, duals: Duals, rng: np.random.Generator) -> Iterator[Ints]:
    """Yield answers that take free columns greedily: the likeliest first, and then in random draws.

    A target whose candidates are all taken is left without a pair.
    """
    columns, neg_log_p = _plausible(duals)
    keys = neg_log_p
    while True:
        yield subproblem.pairs(columns[pack(columns, keys, subproblem.capacities)])
        keys = neg_log_p - rng.gumbel(size=len(neg_log_p))


def dive(subproblem: Subproblem, duals: Duals, rng: np.random.Generator, work: Work) -> Ints:
    """Fix the likeliest columns, relax what is left, and repeat. It is slower than rounding, and foresees."""
    table, capacities, temperature = subproblem.table, subproblem.capacities, duals.temperature
    targets, resources, fixed = np.arange(len(table)), np.arange(len(capacities)), []
    while True:
        columns, neg_log_p = _plausible(duals)
        work.spend(250 + table.size / 100)
        sure = neg_log_p < _SURE
        keys = np.where(sure, -np.inf, neg_log_p - rng.gumbel(size=len(sure)) / 2)
        packed = pack(columns, keys, capacities)
        k, a, b = columns[packed[: sure.sum() + math.ceil(_DIVE_SHARE * (len(targets) - sure.sum()))]].T
        fixed.append(np.column_stack([targets[k], resources[a], resources[b]]))
        capacities = capacities - np.bincount(np.concatenate([a, b]), minlength=len(capacities))
        rows, left = np.delete(np.arange(len(targets)), k), np.flatnonzero(capacities > 0)
        table = table[rows][:, left][:, :, left]
        able = table.min(axis=(1, 2), initial=np.inf) < np.inf
        if not able.any() or work.done:
            return subproblem.pairs(np.concatenate(fixed))
        table, targets = table[able], targets[rows[able]]
        capacities, resources = capacities[left], resources[left]
        *_, duals = islice(anneal(table, capacities, _REHEAT * temperature, work, duals.values[left]), 2)


def _plausible(duals: Duals) -> tuple[Ints, Floats]:
    """Return the (n, 3) columns that targets may well take, and their negative log probabilities."""
    columns, reduced_costs = duals.columns(_PLAUSIBLE * duals.temperature)
    target, reduced_costs = columns[:, 0], reduced_costs / duals.temperature
    return columns, reduced_costs + np.log(np.bincount(target, np.exp(-reduced_costs))[target])


def pack(columns: Ints, keys: Floats, capacities: Ints) -> list[int]:
    """Return the rows of `columns` that still fit when they are taken by rising key."""
    count = min(_CANDIDATES * (columns[-1, 0] + 1), len(columns))
    queue = np.argpartition(keys, count - 1)[:count]
    queue = queue[np.argsort(keys[queue], kind="stable")]
    left, packed = capacities.tolist(), {}
    for row, (k, a, b) in zip(queue.tolist(), columns[queue].tolist(), strict=True):
        if left[a] and left[b] and k not in packed:
            packed[k] = row
            left[a] -= 1
            left[b] -= 1
    return list(packed.values())
