"""What one cycle does for a large site. The longer an answer will last, the more work it is worth."""

from dataclasses import dataclass, replace

import numpy as np

from foa_ros.allocation.problem import Solution
from foa_ros.allocation.solvers._objective import Objective
from foa_ros.allocation.solvers._work import Work, units_for
from foa_ros.allocation.solvers.anytime._refine import Relaxed, refine
from foa_ros.allocation.solvers.search._neighbourhoods import sweep_blocks, sweep_regions, take_nearby
from foa_ros.allocation.solvers.search._search import check_size, generator
from foa_ros.core.geometry import Ints

_STILL = 0.005  # drift of the costs in a full cycle
_WORTH = 0.01  # relative gain that pays for a sweep in each cycle
_LONGEST_PAUSE = 30  # cycles between sweeps
_BURST = 20.0  # full cycles' work that rounds may take in a row
_REFILL = 0.05  # share of the work that they may take in the long run
_MOST_LINKS, _MOST_SENSORS = 2**16, 400  # past these a single step of a round outlasts a cycle
_CLOSE = 5e-4  # a gap that is not worth another round
_SERVED = 0.15  # the same, in targets
_TRIES = 3  # fruitless rounds for better service, after which only every so many are
_ROUNDS = 2  # of rematching in each cycle, which deal out both sensors of every pair
_POWER = 20  # of the weights, whose sum stands in for the worst
_STRIDES = 0.01, 0.3  # shares by which a round tries to lower the worst weight: the least and the first
_STEADY = 0.02  # the temperature of such a round, in excesses of the worst weight


@dataclass(frozen=True, eq=False)
class Progress:
    """What the next cycle goes on from."""

    shape: tuple[int, int]  # targets and sensors
    credit: float = _BURST  # for rounds
    cycles: int = 0
    next_sweep: int = 0  # the cycle
    fruitless: int = 0  # rounds in a row that did not serve better
    stride: float = _STRIDES[1]
    service: Relaxed | None = None  # of who is served
    error: Relaxed | None = None  # of the least error among answers that serve as well
    unfinished: bool = False  # the scene has been still since the cold start, and rounds go on


def advance(objective: Objective, previous: Solution, work: Work, thrifty: bool = True) -> Solution:
    """Return an answer no worse than `previous`, with the `progress` from which the next call goes on.

    Every cycle rematches. If the costs stand still it does a round of `refine` too. If they drift it solves
    regions; a `thrifty` one does so the less often, the less that has gained.
    """
    check_size(objective)
    progress, shape = previous.progress, (objective.targets, objective.sensors)
    if not isinstance(progress, Progress) or progress.shape != shape:
        progress = Progress(shape)
    inherited = objective.adopt(previous.pairs)
    drift, start = _drift(objective, inherited, previous), objective.sighted(inherited)
    rng, share = generator(objective, progress.cycles), min(work.left / units_for(), 1)
    pairs = _rematched(objective, take_nearby(objective, start, rng, work), rng, work)

    cold = 2 * np.count_nonzero(inherited >= 0) < np.count_nonzero(pairs >= 0)
    if cold:
        progress = Progress(shape, cycles=progress.cycles, unfinished=True)
    progress = replace(progress, credit=min(progress.credit + _REFILL * share, _BURST))
    small = objective.targets * objective.sensors <= _MOST_LINKS and objective.sensors <= _MOST_SENSORS
    if small and not cold and drift <= _STILL * share:
        if progress.credit >= (_BURST if _is_settled(objective, pairs, progress) else 1):
            progress = replace(progress, credit=progress.credit - share)
            pairs, progress = _round(objective, pairs, progress, rng, work)
        else:
            pairs = _eased(objective, pairs, rng, work)
        if progress.credit < 1 or _is_settled(objective, pairs, progress):
            progress = replace(progress, unfinished=False)
    else:
        progress = replace(progress, service=None, error=None, fruitless=0, unfinished=cold)
        pairs = _eased(objective, pairs, rng, work)
        if progress.cycles >= progress.next_sweep or not thrifty:
            pairs, gain = _swept(objective, pairs, rng, work)
            pause = round(_WORTH / max(gain, _WORTH / _LONGEST_PAUSE))
            progress = replace(progress, next_sweep=progress.cycles + pause)
    progress = replace(progress, cycles=progress.cycles + 1)
    return replace(objective.solution("search", pairs), progress=progress)


def is_unfinished(solution: Solution) -> bool:
    """Tell whether the next cycles will go on with the cold start that `solution` is a stage of."""
    return isinstance(solution.progress, Progress) and solution.progress.unfinished


def _drift(objective: Objective, pairs: Ints, previous: Solution) -> float:
    """Return the median share by which the costs of the last cycle's pairs have changed."""
    served = pairs[:, 0] >= 0
    if not served.any() or previous.costs.shape != served.shape:
        return np.inf
    now, then = (objective.weights(pairs) / objective.priorities)[served], previous.costs[served]
    return float(np.median(1 - (np.minimum(now, then) + 1e-200) / (np.maximum(now, then) + 1e-200)))


def _rematched(objective: Objective, pairs: Ints, rng: np.random.Generator, work: Work) -> Ints:
    """Lower the sum or the worst weight by linear assignments."""
    if objective.measure == "sum":
        return sweep_blocks(objective, pairs.copy(), rng, work, _ROUNDS)
    steep = objective.steepened(objective.rank(pairs).value or 1.0, _POWER)
    return _no_worse(objective, pairs, sweep_blocks(steep, pairs.copy(), rng, work, _ROUNDS))


def _eased(objective: Objective, pairs: Ints, rng: np.random.Generator, work: Work) -> Ints:
    """For the objective `max`, lower the sum under the worst weight.

    That lifts other weights up to the worst, so between rounds it would undo their work.
    """
    if objective.measure == "sum":
        return pairs
    return sweep_blocks(objective.capped(objective.rank(pairs).value), pairs.copy(), rng, work, _ROUNDS)


def _swept(objective: Objective, pairs: Ints, rng: np.random.Generator, work: Work) -> tuple[Ints, float]:
    """Solve regions all over the site. Return the pairs, and the share by which they are better."""
    before = objective.rank(pairs)
    summed = objective if objective.measure == "sum" else objective.steepened(before.value or 1.0, _POWER)
    pairs = _no_worse(objective, pairs, sweep_regions(summed, pairs.copy(), rng, work))
    after = objective.rank(pairs)
    return pairs, 1.0 if after[:2] < before[:2] else 1 - after.value / (before.value or 1.0)


def _round(
    objective: Objective, pairs: Ints, progress: Progress, rng: np.random.Generator, work: Work
) -> tuple[Ints, Progress]:
    """Take up the first question that is open, in the order in which answers rank."""
    if work.done:
        return pairs, progress
    rank, summed = objective.rank(pairs), objective.capped(np.inf)
    if _may_serve_better(objective, pairs, progress) and (
        progress.fruitless < _TRIES or progress.cycles % _TRIES == 0 or not rank.value
    ):
        found, service = refine(summed, pairs, progress.service, True, rng, work)
        fruitless = 0 if objective.rank(found)[:2] < rank[:2] else progress.fruitless + 1
        return _no_worse(objective, pairs, found), replace(progress, service=service, fruitless=fruitless)
    if not rank.value:
        return pairs, progress
    if objective.measure == "sum":
        pairs, error = refine(objective, pairs, progress.error, False, rng, work)
        return pairs, replace(progress, error=error)
    excess = objective.exceeding(rank.value * (1 - progress.stride), rank.value)
    pairs, error = refine(excess, pairs, progress.error, False, rng, work, _STEADY)
    gain = 1 - objective.rank(pairs).value / rank.value
    stride = float(np.clip(max(2 * gain, progress.stride / 4), *_STRIDES))
    return pairs, replace(progress, error=replace(error, gap=np.inf), stride=stride)


def _may_serve_better(objective: Objective, pairs: Ints, progress: Progress) -> bool:
    served, priorities = pairs[:, 0] >= 0, objective.priorities
    waiting = ~served if objective.visible is None else ~served & (objective.visible.sum(axis=1) >= 2)
    if not waiting.any() or (progress.service is not None and progress.service.gap < _SERVED):
        return False
    full = served.sum() == objective.most_pairs
    return not (full and priorities[waiting].max() <= priorities[served].min())


def _is_settled(objective: Objective, pairs: Ints, progress: Progress) -> bool:
    close = progress.error is not None and abs(progress.error.gap) < _CLOSE
    return close and not _may_serve_better(objective, pairs, progress)


def _no_worse(objective: Objective, pairs: Ints, found: Ints) -> Ints:
    return pairs if objective.rank(pairs) < objective.rank(found) else found
