"""The least sum of weights without a table of all triples: improve one part of the site at a time."""

import math
from collections.abc import Callable

import numpy as np
from scipy.spatial.distance import cdist

from foa_ros.allocation.problem import no_pairs
from foa_ros.allocation.solvers._objective import Objective
from foa_ros.allocation.solvers._work import Work
from foa_ros.allocation.solvers.search._full_table import Effort, search_full_table
from foa_ros.allocation.solvers.search._rematch import rematch
from foa_ros.core.geometry import Floats, Ints

_NEARBY = 12  # sensors from which a target takes its first pair
_UNHURRIED = 64  # targets that do so even past the deadline, in a few milliseconds
_BLOCK = 200  # pairs that are rematched together
_REGION, _WIDE_REGION = 22, 48  # neighbouring pairs that are solved together
_WAITING = 1 / 8  # what a target without a pair counts for in a block or region
_COLD_REGIONS = (_REGION,) * 4 + (_WIDE_REGION,) * 2  # one sweep each
_COLD_POWERS, _WARM_POWERS = (3, 3, 8, 8, 20, 20, 60, 60), (20,)
_COLD, _WARM = Effort(2, 2, 10_000, 3e-3), Effort(2, content=1e-3)


def search_neighbourhoods(objective: Objective, pairs: Ints, rng: np.random.Generator, work: Work) -> Ints:
    """Improve `pairs`, in time and memory nearly linear in the size.

    Rematching large blocks moves sensors across the site, and solving small regions settles the detail.
    A warm start gets one sweep, since the next cycle carries on. The worst weight is lowered through sums
    of ever higher powers.
    """
    inherited = np.sum(pairs[:, 0] >= 0)
    pairs = take_nearby(objective, pairs, rng, work)
    cold = 2 * inherited <= np.sum(pairs[:, 0] >= 0)
    effort = _COLD if cold else _WARM

    def sweep_both(summed: Objective, region: int) -> None:
        sweep_regions(summed, sweep_blocks(summed, pairs, rng, work), rng, work, region, effort)

    if objective.measure == "sum":
        for region in _COLD_REGIONS if cold else (_REGION,):
            sweep_both(objective, region)
        return pairs
    if cold:
        sweep_both(objective, _REGION)
    best, rank = pairs.copy(), objective.rank(pairs)
    for power in _COLD_POWERS if cold else _WARM_POWERS:
        steep = objective.steepened(rank.value or 1.0, power)
        sweep_both(steep, _WIDE_REGION if cold else _REGION)
        if not rank < (other := objective.rank(pairs)):
            best, rank = pairs.copy(), other
    return best


def sweep_blocks(
    objective: Objective, pairs: Ints, rng: np.random.Generator, work: Work, rounds: int = 3
) -> Ints:
    """Lower the sum of `pairs` in place by rematching large blocks, and return them."""

    def shuffle(part: Objective, start: Ints) -> Ints:
        return rematch(part, start, rng, rounds, work)

    places = objective.problem.targets
    scattered = rng.random(places.shape) if rng.random() < 0.5 else places
    return sweep(objective, pairs, scattered, _BLOCK, shuffle, rng, work)


def sweep_regions(
    objective: Objective,
    pairs: Ints,
    rng: np.random.Generator,
    work: Work,
    size: int = _REGION,
    effort: Effort = _WARM,
) -> Ints:
    """Lower the sum of `pairs` in place by solving regions of neighbouring targets, and return them."""

    def settle(part: Objective, start: Ints) -> Ints:
        return search_full_table(part, start, rng, effort, work)[0]

    return sweep(objective, pairs, objective.problem.targets, size, settle, rng, work)


def sweep(
    objective: Objective,
    pairs: Ints,
    places: Floats,
    size: int,
    method: Callable[[Objective, Ints], Ints],
    rng: np.random.Generator,
    work: Work,
) -> Ints:
    """Improve `pairs` in place by `method`, in groups of about `size` pairs whose `places` are close."""
    for targets in _split(places, np.where(pairs[:, 0] >= 0, 1, _WAITING), size, rng):
        if work.done:
            break
        work.spend(400)
        spare = _at_hand(objective, targets, np.flatnonzero(objective.room(pairs)), size, rng)
        improve(objective, pairs, targets, spare, method)
    return pairs


def improve(
    objective: Objective, pairs: Ints, targets: Ints, spare: Ints, method: Callable[[Objective, Ints], Ints]
) -> None:
    """Run `method` on `targets` with their sensors and the `spare` ones, and keep any gain in `pairs`."""
    served = pairs[targets, 0] >= 0
    busy = pairs[targets[served]]
    listed = np.concatenate([busy.ravel(), spare])
    sensors = listed[np.sort(np.unique(listed, return_index=True)[1])]
    if len(sensors) < 2:
        return
    part = objective.part(targets, sensors, objective.room(np.delete(pairs, targets, axis=0))[sensors])
    numbers = np.empty(objective.sensors, dtype=np.intp)
    numbers[sensors] = np.arange(len(sensors))
    start = no_pairs(len(targets))
    start[served] = numbers[busy]
    found = method(part, start)
    if part.rank(found).beats(part.rank(start)):
        pairs[targets] = np.where(found < 0, -1, sensors[found])


def take_nearby(objective: Objective, pairs: Ints, rng: np.random.Generator, work: Work) -> Ints:
    """Give each waiting target the best pair of the spare sensors at hand; past the deadline, any."""
    pairs = pairs.copy()
    waiting = np.flatnonzero(pairs[:, 0] < 0)
    room = objective.room(pairs)
    spare = np.flatnonzero(room)
    waiting = waiting[np.argsort(-objective.priorities[waiting], kind="stable")]
    for done, target in enumerate(waiting[:, None]):
        if len(spare) < 2 or (done >= _UNHURRIED and work.done):
            anyhow = _any_pairs(room, len(waiting) - done)
            pairs[waiting[done:][: len(anyhow)]] = anyhow
            return objective.sighted(pairs)
        near = _at_hand(objective, target, spare, _NEARBY, rng)
        work.spend(20)
        if len(near) < 2:
            continue
        work.weighed(len(near) ** 2)
        weights = objective.weigh(near[:, None], near, target[:, None])
        a, b = divmod(int(weights.argmin()), len(near))
        if weights[a, b] < math.inf:
            pairs[target] = near[a], near[b]
            room[pairs[target]] -= 1
            spare = spare[room[spare] > 0]
    return pairs


def _any_pairs(room: Ints, count: int) -> Ints:
    """Return up to `count` pairs, as (n, 2), by going round the sensors that have `room`."""
    pairs, room = [no_pairs(0)], room.copy()
    while count and len(spare := np.flatnonzero(room)) >= 2:
        pairs.append(spare[: 2 * min(count, len(spare) // 2)].reshape(-1, 2))
        room[pairs[-1]] -= 1
        count -= len(pairs[-1])
    return np.concatenate(pairs)


def _at_hand(
    objective: Objective, targets: Ints, sensors: Ints, count: int, rng: np.random.Generator
) -> Ints:
    """Return up to `count` of the `sensors` that see one of `targets`, mostly the nearest.

    The others are drawn at random, since the nearest may all stand on one spot or in one line.
    """
    if objective.visible is not None:
        sensors = sensors[objective.visible[np.ix_(targets, sensors)].any(axis=0)]
    if len(sensors) <= count:
        return sensors
    problem = objective.problem
    distances = cdist(problem.targets[targets], problem.sensors[sensors], "sqeuclidean").min(axis=0)
    distances[rng.integers(len(sensors), size=count // 3)] = -1
    return sensors[np.sort(np.argpartition(distances, count)[:count])]


def _split(places: Floats, sizes: Floats, most: int, rng: np.random.Generator) -> list[Ints]:
    """Cut (n, 2) places along random directions into compact groups whose `sizes` add up to about `most`."""
    groups, uncut = [], [np.arange(len(places))]
    while uncut:
        group = uncut.pop()
        parts = math.ceil(sizes[group].sum() / (most + 1))
        if parts == 1:
            groups.append(group)
        else:
            group = group[np.argsort(places[group] @ rng.normal(size=2), kind="stable")]
            sums = sizes[group].cumsum()
            cut = np.searchsorted(sums, sums[-1] * rng.integers(max(1, parts // 3), parts // 2 + 1) / parts)
            uncut += [group[: cut + 1], group[cut + 1 :]]
    return groups
