"""Improve an answer where it departs most from the relaxation, and by the good parts of another."""

import numpy as np
from scipy.sparse import coo_matrix
from scipy.sparse.csgraph import connected_components

from foa_ros.allocation.solvers._objective import Objective
from foa_ros.allocation.solvers._work import Work
from foa_ros.allocation.solvers.anytime._columns import Columns
from foa_ros.allocation.solvers.search._full_table import Effort, search_full_table
from foa_ros.allocation.solvers.search._neighbourhoods import improve
from foa_ros.core.geometry import Floats, Ints

_SIZES = 12, 28  # of a region, in targets: small ones are many, and large ones see further
_SPARES = 10  # sensors that join one
_EFFORT = Effort(2, 1, 3_000, 1e-3)
_BLUR = 3.0  # times the temperature, so that second choices count as contest too
_RIVALRY = 0.3  # what wanting the same sensor counts for, beside wanting the other's
_REST = 3.0  # how much less likely a target is to start a region after it has been in one


def solve_regions(
    objective: Objective,
    pairs: Ints,
    columns: Columns,
    duals: Floats,
    temperature: float,
    rng: np.random.Generator,
    work: Work,
) -> Ints:
    """Solve groups of targets that contend for sensors, each around one whose reduced cost is high."""

    def settle(part: Objective, start: Ints) -> Ints:
        return search_full_table(part, start, rng, _EFFORT, work)[0]

    pairs, targets, sensors = pairs.copy(), objective.targets, objective.sensors
    uses, least, tried = np.zeros((targets, sensors)), np.zeros(targets), np.zeros(targets)
    uses[columns.targets] = columns.uses(columns.chances(duals, _BLUR * temperature))[:, :sensors]
    least[columns.targets] = columns.with_duals(duals).min(axis=1)
    rivalry = _RIVALRY * uses @ uses.T + 1e-6
    while tried.mean() < 2 and not work.done:
        work.spend(700)
        served, room = pairs[:, 0] >= 0, objective.room(pairs)
        reduced_costs = np.where(served, objective.weights(pairs) + duals[pairs].sum(axis=1) - least, 0)
        regret = np.maximum(reduced_costs, 0) + uses @ (duals[:sensors] * room) + 1e-3 * temperature
        envy = (uses[:, pairs[:, 0]] + uses[:, pairs[:, 1]]) * served
        seed = int(np.argmax(regret * rng.exponential(size=targets) / (1 + _REST * tried)))
        region = _grow(seed, (envy + envy.T + rivalry) * rng.uniform(0.3, 1, targets), rng.integers(*_SIZES))
        tried[region] += 1
        spare = np.flatnonzero(room)
        spare = spare[np.argsort(-uses[region].sum(axis=0)[spare], kind="stable")[:_SPARES]]
        improve(objective, pairs, region, spare, settle)
    return pairs


def recombine(objective: Objective, pairs: Ints, other: Ints, work: Work) -> Ints:
    """Take from `other` each group of targets that is better off there and shares no sensor with the rest."""
    changed = np.flatnonzero((np.sort(pairs, axis=1) != np.sort(other, axis=1)).any(axis=1))
    ends = np.column_stack([pairs[changed], other[changed]])
    rows, places = np.nonzero(ends >= 0)
    size, edges = (
        objective.targets + objective.sensors,
        (changed[rows], objective.targets + ends[rows, places]),
    )
    groups = connected_components(coo_matrix((np.ones(len(rows)), edges), (size, size)), False)[1][changed]
    rank = objective.rank(pairs)
    for group in np.unique(groups):
        work.spend(100)
        mixed, members = pairs.copy(), changed[groups == group]
        mixed[members] = other[members]
        if (new := objective.rank(mixed)).beats(rank):
            pairs, rank = mixed, new
    return other if objective.rank(other).beats(rank) else pairs


def _grow(seed: int, affinity: Floats, size: int) -> Ints:
    """Add the target that is most attached to the region, again and again."""
    region, pull = [seed], np.zeros(len(affinity))
    while len(region) < min(size, len(pull)):
        pull += affinity[region[-1]]
        pull[region[-1]] = -np.inf
        region.append(int(pull.argmax()))
    return np.array(region)
