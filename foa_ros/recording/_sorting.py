"""Sort more rows than fit in memory: a sample sort (Shi and Schaeffer, 1992), in place in a spool."""

from collections.abc import Iterable, Iterator
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from foa_ros.core.geometry import Bools, Floats
from foa_ros.files._spool import Spool

_SAMPLED = 2**9  # one row in so many helps to choose the splitters
_PART = 2**18  # rows in each part, roughly


def sorted_parts(blocks: Iterable[Floats], room: Spool) -> Iterator[Floats]:
    """Yield the distinct rows of `blocks` in parts, in lexical order with NaN last.

    `room` is overwritten. It may be where the blocks come from, as writing never overtakes reading.
    """
    bounds, samples = [0], [np.empty((0, room.width))]
    for block in map(_distinct, blocks):
        room.write(bounds[-1], block)
        bounds.append(bounds[-1] + len(block))
        samples.append(block[::_SAMPLED].copy())
    step = _PART // _SAMPLED
    splitters = np.sort(_keys(np.concatenate(samples)))[step::step]
    cuts = [
        np.r_[start, start + np.searchsorted(_keys(room.rows(start, stop)), splitters), stop].tolist()
        for start, stop in pairwise(bounds)
    ]
    for part in range(len(splitters) + 1):
        if pieces := [room.rows(cut[part], cut[part + 1]) for cut in cuts if cut[part] < cut[part + 1]]:
            yield _distinct(np.concatenate(pieces))


def _distinct(rows: Floats) -> Floats:
    """Return the rows sorted and without copies."""
    later, same = _steps(rows)
    if not (later | same).all():
        rows = rows[np.lexsort(rows.T[::-1])]
        later, same = _steps(rows)
    return np.delete(rows, np.flatnonzero(same) + 1, axis=0) if same.any() else rows


def _steps(rows: Floats) -> tuple[Bools, Bools]:
    """Tell for each row but the first whether it surely follows the one before, and whether it repeats it."""
    later, same = np.zeros(len(rows[1:]), dtype=bool), np.ones(len(rows[1:]), dtype=bool)
    for own, before in zip(rows[1:].T, rows[:-1].T, strict=True):
        later |= same & (own > before)
        same &= (own == before) | (np.isnan(own) & np.isnan(before))
    return later, same


def _keys(rows: Floats) -> NDArray[Any]:
    """Return each row as one item, which compares as `_distinct` sorts."""
    return np.ascontiguousarray(rows).view([("", float)] * rows.shape[1])[:, 0]
