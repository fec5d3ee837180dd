"""What an estimator knows about its sensors' errors: one link's, and all of them as a table."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from foa_ros.core.geometry import Floats

IS_RANGE, NOISE_VARIANCE, OFFSET_VARIANCE, WITH_X, WITH_Y, HEARD, BAD_FOR = range(7)  # the table's columns
COLUMNS = 7


@dataclass(frozen=True, slots=True)
class LinkBelief:
    """What the estimator knows about the error of one sensor's ranges or bearings of its target.

    A reading is the true value, plus an offset that persists (bias and slowly changing error), plus
    white noise. Units are the reading's: m or rad.
    """

    sensor: str
    is_range: bool
    noise_variance: float
    offset_variance: float
    offset_covariance: tuple[float, float]  # with the target's x and y
    heard: float  # time of the latest reading, good or bad
    bad_for: float = 0.0  # s for which the readings have been invalid, stuck or rejected by the gate


class LinkBeliefs(Sequence[LinkBelief]):
    """Acts as a tuple of `LinkBelief`s, which are made when asked for: a target may have dozens."""

    __slots__ = ("sensors", "table")

    def __init__(self, sensors: Sequence[str], table: Floats) -> None:
        self.sensors, self.table = sensors, table  # (n,) and (n, COLUMNS); neither is ever changed

    @classmethod
    def of(cls, links: Iterable[LinkBelief]) -> "LinkBeliefs":
        """Return any beliefs in this form."""
        if isinstance(links, cls):
            return links
        links = tuple(links)
        rows = [
            (b.is_range, b.noise_variance, b.offset_variance, *b.offset_covariance, b.heard, b.bad_for)
            for b in links
        ]
        return cls([link.sensor for link in links], np.array(rows, float).reshape(-1, COLUMNS))

    def __len__(self) -> int:
        return len(self.sensors)

    def __iter__(self) -> Iterator[LinkBelief]:
        for sensor, row in zip(self.sensors, self.table.tolist(), strict=True):
            is_range, noise, offset, with_x, with_y, heard, bad_for = row
            yield LinkBelief(sensor, bool(is_range), noise, offset, (with_x, with_y), heard, bad_for)

    def __getitem__(self, index: Any) -> Any:
        return tuple(self)[index]

    def __add__(self, other: Iterable[LinkBelief]) -> tuple[LinkBelief, ...]:
        return (*self, *other)

    def __radd__(self, other: Iterable[LinkBelief]) -> tuple[LinkBelief, ...]:
        return (*other, *self)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, (tuple, LinkBeliefs)) and tuple(self) == tuple(other)

    def __hash__(self) -> int:
        return hash(tuple(self))

    def __repr__(self) -> str:
        return repr(tuple(self))
