"""Cameras on a line: the paper's approximation scheme (§3.2.4)."""

import math
from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from foa_ros.allocation.problem import Solution
from foa_ros.allocation.solvers._objective import Objective
from foa_ros.allocation.solvers._work import Work
from foa_ros.allocation.solvers.paper._line import finish, project
from foa_ros.core.errors import InputError
from foa_ros.core.geometry import Ints

MAX_MATCHINGS = 500_000
MAX_PAIRS = 20_000_000  # matchings times targets

_MAX_BLOCKS = 9  # q blocks have q! matchings at least
_CHUNK = 2**16  # pairs
_PAIRS_PER_UNIT = 25  # of work


class _Tried(NamedTuple):
    samples: int
    best: int  # of the ways


def line_ptas(
    objective: Objective, epsilon: float, previous: Solution | None = None, work: Work | None = None
) -> Solution:
    """Cut each half of the row into 1 / ε² blocks, and try every way to share out pairs among the blocks.

    The paper proves 1 + O(ε) for equal spacing (Theorem 13). The factor that is stated here is computed,
    and holds for any spacing: the optimum shares out its pairs in one of the ways tried, and none of its
    baselines is longer than the span of its two blocks. It is at most 2, and 1 with one camera a block.

    If the ways exceed the `work`, it tries an even sample of them and the best of `previous`, without a
    guarantee. The next call takes the next sample.
    """
    row = project(objective, "line_ptas")
    count = len(row.left)
    if not count:
        return finish(objective, "line_ptas", row, row.right, 0.0)
    blocks = min(count, math.ceil(1 / epsilon**2 - 1e-9))
    ways = _ways(count, blocks)
    if ways is None:
        most = next(q for q in range(min(blocks - 1, _MAX_BLOCKS), 0, -1) if _ways(count, q) is not None)
        raise InputError(
            f"line_ptas with epsilon {epsilon:g} on {count:,} targets is past its limit of {MAX_MATCHINGS:,} "
            f"matchings or {MAX_PAIRS:,} pairs in all; raise epsilon to "
            f"{math.ceil(100 / most**0.5) / 100:g}, or use line or search"
        )
    left, right = row.along[row.left], row.along[row.right]
    sizes = _block_sizes(count, blocks)
    starts, ends = np.repeat(left[sizes.cumsum() - sizes], sizes), np.repeat(right[sizes.cumsum() - 1], sizes)
    last = previous.progress if previous and isinstance(previous.progress, _Tried) else _Tried(0, 0)
    stride = 1 if work is None else math.ceil(len(ways) * count / (work.left * _PAIRS_PER_UNIT))
    tried = np.arange(last.samples % stride, len(ways), stride)
    if stride > 1:
        tried = np.append(last.best % len(ways), tried)
    errors: list[float] = []
    bound = math.inf
    for chunk in np.array_split(tried, math.ceil(len(tried) * count / _CHUNK)):
        matchings = _matchings(ways[chunk], blocks)
        errors += row.error(right - left[matchings], objective.measure).tolist()
        bound = min(bound, float(row.error(ends - starts[matchings], objective.measure).min()))
        if work is not None and work.seconds < 0:
            break
    best = int(tried[np.argmin(errors)])
    bound = max(bound, float(row.error(right - left, objective.measure)) / 2)  # `line` is among the matchings
    partners = row.right[np.argsort(_matchings(ways[[best]], blocks)[0])]
    solution = finish(objective, "line_ptas", row, partners, bound)
    if stride == 1 and len(errors) == len(ways):
        return solution
    return replace(solution, guarantee=None, lower_bound=None, progress=_Tried(last.samples + 1, best))


def _block_sizes(count: int, blocks: int) -> NDArray[np.int32]:
    return np.diff(np.arange(blocks + 1) * count // blocks).astype(np.int32)


@lru_cache(maxsize=2)
def _ways(count: int, blocks: int) -> NDArray[np.int32] | None:
    """Return all matrices of the pairs between left and right blocks, each as one row (Table 2).

    The matrices grow cell by cell, and each step is counted before it is made. None if past the limits.
    """
    if blocks > _MAX_BLOCKS:
        return None
    sizes = _block_sizes(count, blocks)
    cells, room = np.empty((1, 0), dtype=np.int32), sizes[None, :]  # room: unpaired in each right block
    for row in range(blocks):
        for column in range(blocks):
            unpaired = sizes[row] - cells[:, row * blocks :].sum(axis=1)
            least = np.maximum(0, unpaired - room[:, column + 1 :].sum(axis=1))
            options = np.minimum(unpaired, room[:, column]) - least + 1
            if options.sum() > min(MAX_MATCHINGS, MAX_PAIRS // count):
                return None
            cell = (np.arange(options.sum()) - np.repeat(options.cumsum() - options - least, options)).astype(
                np.int32
            )
            cells, room = np.column_stack([cells.repeat(options, axis=0), cell]), room.repeat(options, axis=0)
            room[:, column] -= cell
    return cells


def _matchings(ways: NDArray[np.int32], blocks: int) -> Ints:
    """Return, for each of the `ways`, the left partner of each right camera."""
    right_blocks = np.tile(np.arange(blocks, dtype=np.int8), len(ways) * blocks).repeat(ways.ravel())
    return np.argsort(right_blocks.reshape(len(ways), -1), axis=1, kind="stable")
