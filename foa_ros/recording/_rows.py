"""One stream of a recording while it is cleaned. Its rows are in a spool, so any number of them fit."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from foa_ros.core.geometry import Bools, Floats
from foa_ros.files._spool import Spool
from foa_ros.recording.model import Dropped


@dataclass
class Tally:
    """How many rows have some trait, and which is the first."""

    count: int = 0
    first: int = 0

    def add(self, found: Bools, start: int) -> None:
        """Count those of the rows from `start` on."""
        if not self.count and found.any():
            self.first = start + int(np.argmax(found))
        self.count += int(np.count_nonzero(found))


@dataclass(frozen=True, eq=False)
class Block:
    """Some successive rows."""

    start: int
    values: Floats
    kept: Bools  # a view
    faults: dict[str, Tally]  # of the whole stream

    def note(self, bad: Bools, reason: str) -> None:
        """Count the rows, among those still kept, that have a fault."""
        self.faults.setdefault(reason, Tally()).add(bad & self.kept, self.start)

    def drop(self, bad: Bools, reason: str) -> None:
        """Count the rows that have a fault, and leave them out."""
        self.note(bad, reason)
        self.kept[bad] = False


class Rows:
    """A table whose first column is time. Ids are indices, -1 if unknown.

    Readings: time, sensor, subject (targets, then landmarks), range, bearing; NaN if absent.
    Odometry: time, target, v, omega, vy. Truth: time, target, x, y.
    """

    def __init__(self, name: str, values: Spool, places: Callable[[Sequence[int]], list[str]]) -> None:
        """`places` describes rows, given in rising order, for a message."""
        self.name, self.values, self._places = name, values, places
        self.kept = np.ones(len(values), dtype=bool)
        self.lost: list[Dropped] = []  # what never became a row
        self.on_block: Callable[[], object] = lambda: None  # a sign of life
        self._faults: dict[str, Tally] = {}

    def blocks(self) -> Iterator[Block]:
        """Yield all rows. A change of their values lasts only if it is written to `values`."""
        for start, values in self.values.blocks():
            self.on_block()
            yield Block(start, values, self.kept[start : start + len(values)], self._faults)

    def times(self) -> Floats:
        """Return the times of the kept rows."""
        times, end = np.empty(np.count_nonzero(self.kept)), 0
        for block in self.blocks():
            own = block.values[block.kept, 0]
            times[end : (end := end + len(own))] = own
        return times

    def place(self, row: int) -> str:
        """Describe a row for a message."""
        return self._places([row])[0]

    def dropped(self) -> list[Dropped]:
        """Return what has been left out."""
        faults = {reason: tally for reason, tally in self._faults.items() if tally.count}
        firsts = sorted({tally.first for tally in faults.values()})
        places = dict(zip(firsts, self._places(firsts) if firsts else [], strict=True))
        return self.lost + [
            Dropped(f"{self.name}: {reason}", tally.count, places[tally.first])
            for reason, tally in faults.items()
        ]
