"""Column generation: each target keeps the few pairs of least reduced cost that have been seen so far."""

import numpy as np

from foa_ros.allocation.solvers._objective import Objective
from foa_ros.allocation.solvers._work import Work
from foa_ros.core.geometry import Floats, Ints

SIZE = 48  # pairs of each target
_KNOWN, _DRAWN = 4, 2  # sensors of a target whose partners are priced: from its pool, and at random
_PARTNERS = 4  # of each of those that may enter
_CHUNK = 2**14  # triples, so that temporaries fit the cache


def weigh_pool(objective: Objective, pool: Ints, work: Work) -> Floats:
    """Return the (T, n) weights of a (T, n, 2) pool."""
    work.weighed(3 * pool[..., 0].size)
    return objective.weigh(pool[..., 0], pool[..., 1], np.arange(len(pool))[:, None])


def price(
    objective: Objective, pool: Ints, weights: Floats, duals: Floats, rng: np.random.Generator, work: Work
) -> tuple[Ints, Floats]:
    """Return a pool that is better under `duals`, and its weights. The first pair of each target stays first.

    Weighing all pairs would take many cycles. This tries every partner for a few sensors, which is a step of
    coordinate descent from the pool's pairs, and of random search besides.
    """
    targets, sensors = objective.targets, objective.sensors
    everyone = np.arange(targets)[:, None]
    luck = rng.random((targets, sensors))
    if objective.visible is not None:
        luck += 2 * ~objective.visible
    usable = np.maximum(np.isfinite(weights).sum(axis=1, keepdims=True), 1)
    ranks = (rng.random((targets, _KNOWN)) ** 2 * usable).astype(np.intp)
    known = pool[everyone, ranks, rng.integers(2, size=ranks.shape)]
    anchors = np.column_stack([known, np.argpartition(luck, _DRAWN - 1)[:, :_DRAWN]])[..., None]

    count, step = min(_PARTNERS, sensors), max(1, _CHUNK // (anchors.shape[1] * sensors))
    partners = np.empty((*anchors.shape[:2], count), dtype=np.intp)
    for start in range(0, targets, step):
        rows = slice(start, start + step)
        offers = objective.weigh(anchors[rows], np.arange(sensors), everyone[rows, None]) + duals[:sensors]
        partners[rows] = np.argpartition(offers, count - 1)[..., :count]
    work.weighed(anchors.size * sensors)

    entering = np.stack([np.minimum(anchors, partners), np.maximum(anchors, partners)], axis=-1)
    entering = entering.reshape(targets, -1, 2)
    pool = np.concatenate([pool, entering], axis=1)
    weights = np.concatenate([weights, weigh_pool(objective, entering, work)], axis=1)
    weights[repeated(pool, sensors)] = np.inf
    reduced_costs = weights + duals[pool[..., 0]] + duals[pool[..., 1]]
    reduced_costs[:, 0] = -np.inf
    best = np.argsort(reduced_costs, kind="stable")[:, :SIZE]
    work.spend(weights.size / 6)
    return pool[everyone, best], weights[everyone, best]


def repeated(pool: Ints, sensors: int) -> tuple[Ints, Ints]:
    """Return the indices of the pairs that come earlier in their target's pool too."""
    names = pool[..., 0] * sensors + pool[..., 1]
    order = np.argsort(names, kind="stable")
    names = np.take_along_axis(names, order, axis=1)
    rows, places = np.nonzero(names[:, 1:] == names[:, :-1])
    return rows, order[rows, places + 1]
