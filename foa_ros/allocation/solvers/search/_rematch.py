"""Improve an answer by linear assignments, each the best of factorially many exchanges."""

import numpy as np
from scipy.optimize import linear_sum_assignment

from foa_ros.allocation.problem import no_pairs
from foa_ros.allocation.solvers._objective import Objective, spare_sensors
from foa_ros.allocation.solvers._work import Work
from foa_ros.core.geometry import Ints

_PENALTY = 1e7  # of a target that waits, in totals: it outweighs any error and leaves nine digits for it
_COPIES = 4  # of a sensor with room, beyond what waiting targets need; more would only slow the assignments


def rematch(objective: Objective, pairs: Ints, rng: np.random.Generator, rounds: int, work: Work) -> Ints:
    """Return an answer that is no worse in the sum, up to rounding. A round costs O(T S) weights.

    Each round keeps one sensor of each pair, at random, and deals out the others and the spare ones anew.
    Then it keeps the pairs and deals out all targets. Waiting targets take part with blind pairs. A sensor
    with room for several targets is dealt out as copies, and two copies of one sensor are a blind pair.
    """
    weights = objective.weights(pairs)
    served = np.isfinite(weights)
    priorities = objective.priorities
    penalty = _PENALTY * (weights[served].sum() or 1.0) * (1 + priorities / priorities.sum())
    count, everyone = objective.most_pairs, np.arange(objective.targets)
    targets = np.concatenate([everyone[served], rng.permutation(everyone[~served])])[:count]
    busy = pairs[served].ravel()
    room = np.minimum(objective.room(busy), max(_COPIES, 2 * count - len(busy)))
    sensors = np.concatenate([busy, rng.permutation(np.arange(objective.sensors).repeat(room))])
    kept, partners, spare = sensors[: 2 * count : 2], sensors[1 : 2 * count : 2], sensors[2 * count :]
    flips = rng.random((rounds, count)) < 0.5
    flips[1:2] = True  # so that two rounds deal out both sensors of every pair
    for flip in flips:
        kept, free = np.where(flip, partners, kept), np.concatenate([np.where(flip, kept, partners), spare])
        offers = objective.weigh(kept[:, None], free, targets[:, None])
        chosen = linear_sum_assignment(np.minimum(offers, penalty[targets, None]))[1]
        partners = free[chosen]
        if len(spare):
            spare = free[spare_sensors(chosen, len(free))]
        offers = objective.weigh(kept[:, None], partners[:, None], everyone)
        offers = np.minimum(offers - penalty, 0)
        if count == objective.targets:  # what all pairs cost a target decides nothing, and slows the search
            offers -= offers.min(axis=0)
        targets = linear_sum_assignment(offers)[1]
    weighed = count * (count + len(spare) + objective.targets)
    work.spend(150 + rounds * (60 + weighed / 15))
    result = no_pairs(objective.targets)
    result[targets, 0], result[targets, 1] = kept, partners
    return objective.sighted(result)
