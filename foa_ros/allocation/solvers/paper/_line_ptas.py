"""Cameras on a line: the paper's approximation scheme (§3.2.4)."""

import math
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from foa_ros.allocation.problem import Solution
from foa_ros.allocation.solvers._objective import Objective
from foa_ros.allocation.solvers.paper._line import finish, project
from foa_ros.core.errors import InputError

MAX_MATCHINGS = 500_000
MAX_PAIRS = 20_000_000  # matchings times targets

_MAX_BLOCKS = 9  # q blocks have q! matchings at least
_CHUNK = 2**16  # pairs


def line_ptas(objective: Objective, epsilon: float) -> Solution:
    """Cut each half of the row into 1 / ε² blocks, and try every way to share out pairs among the blocks.

    The paper proves 1 + O(ε) for equal spacing (Theorem 13). The factor that is stated here is computed,
    and holds for any spacing: the optimum shares out its pairs in one of the ways tried, and none of its
    baselines is longer than the span of its two blocks. It is at most 2, and 1 with one camera a block.
    """
    row = project(objective, "line_ptas")
    count = len(row.left)
    if not count:
        return finish(objective, "line_ptas", row, row.right, 0.0)
    blocks = min(count, math.ceil(1 / epsilon**2 - 1e-9))
    matchings = _matchings(count, blocks)
    if matchings is None:
        most = next(q for q in range(min(blocks - 1, _MAX_BLOCKS), 0, -1) if _matchings(count, q) is not None)
        raise InputError(
            f"line_ptas with epsilon {epsilon:g} on {count:,} targets is past its limit of {MAX_MATCHINGS:,} "
            f"matchings or {MAX_PAIRS:,} pairs in all; raise epsilon to "
            f"{math.ceil(100 / most**0.5) / 100:g}, or use line or search"
        )
    left, right = row.along[row.left], row.along[row.right]
    sizes = _block_sizes(count, blocks)
    starts, ends = np.repeat(left[sizes.cumsum() - sizes], sizes), np.repeat(right[sizes.cumsum() - 1], sizes)
    chunks = np.array_split(matchings, math.ceil(matchings.size / _CHUNK))
    errors = np.concatenate([row.error(right - left[chunk], objective.measure) for chunk in chunks])
    bound = min(row.error(ends - starts[chunk], objective.measure).min() for chunk in chunks)
    bound = max(bound, row.error(right - left, objective.measure) / 2)  # `line` is among the matchings
    partners = row.right[np.argsort(matchings[errors.argmin()])]
    return finish(objective, "line_ptas", row, partners, float(bound))


def _block_sizes(count: int, blocks: int) -> NDArray[np.int32]:
    return np.diff(np.arange(blocks + 1) * count // blocks).astype(np.int32)


@lru_cache(maxsize=2)
def _matchings(count: int, blocks: int) -> NDArray[np.int32] | None:
    """Return, for each matrix of pairs between blocks, the left partner of each right camera (Table 2).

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
            ways = np.minimum(unpaired, room[:, column]) - least + 1
            if ways.sum() > min(MAX_MATCHINGS, MAX_PAIRS // count):
                return None
            cell = (np.arange(ways.sum()) - np.repeat(ways.cumsum() - ways - least, ways)).astype(np.int32)
            cells, room = np.column_stack([cells.repeat(ways, axis=0), cell]), room.repeat(ways, axis=0)
            room[:, column] -= cell
    right_blocks = np.tile(np.arange(blocks, dtype=np.int8), len(cells) * blocks).repeat(cells.ravel())
    return np.argsort(right_blocks.reshape(-1, count), axis=1, kind="stable").astype(np.int32)
