"""What all fixed sensors read of a target at one instant."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from foa_ros.calibration._data import Observations
from foa_ros.core.geometry import Bools, Floats, Ints
from foa_ros.scenario import Scenario

_GAP = 1.0  # s, or three periods of a slow channel, across which its values are interpolated


@dataclass(frozen=True, eq=False)
class Snapshots:
    """N instants of one target each, and C columns: the ranges, or the bearings, of one sensor."""

    time: Floats  # (N,)
    target: Ints  # (N,)
    values: Floats  # (N, C) as recorded; NaN where the sensor is silent
    sensor: Ints  # (C,)
    is_range: Bools  # (C,)

    @classmethod
    def of(cls, site: Scenario, seen: Observations, period: float) -> "Snapshots":
        """Take one of each target in each `period`, where at least two columns have a value."""
        channels = [c for c in seen.channels() if site.sensors[seen.sensor[c.start]].carrier is None]
        columns = sorted({(int(seen.sensor[c.start]), bool(seen.is_range[c.start])) for c in channels})
        times = np.arange(seen.time.min(), seen.time.max() + period / 2, period)
        values = np.full((len(site.targets), len(times), len(columns)), np.nan)
        for rows in channels:
            time, value, is_range = seen.time[rows], seen.value[rows], bool(seen.is_range[rows.start])
            gaps = np.r_[np.inf, np.diff(time), np.inf]
            near = gaps[np.searchsorted(time, times + 1e-6)] <= max(_GAP, 3 * np.median(gaps))
            column = columns.index((int(seen.sensor[rows.start]), is_range))
            between = np.interp(times, time, value if is_range else np.unwrap(value))
            values[seen.subject[rows.start], near & (len(time) > 3), column] = between[near & (len(time) > 3)]
        target, instant = np.nonzero(np.isfinite(values).sum(axis=2) >= 2)
        sensor, kinds = np.reshape(columns, (-1, 2)).T.astype(np.intp)
        return cls(times[instant], target, values[target, instant], sensor, kinds > 0)

    def sample(self, count: int) -> "Snapshots":
        """Return about `count` of them, evenly spread, and some for each column, however rare."""
        heard = np.isfinite(self.values)
        picks = [_evenly(np.flatnonzero(column), count // 10) for column in heard.T]
        return self.rows(np.unique(np.concatenate([_evenly(np.arange(len(heard)), count), *picks])))

    def rows(self, chosen: Ints | Bools) -> "Snapshots":
        """Return some of them."""
        return replace(self, time=self.time[chosen], target=self.target[chosen], values=self.values[chosen])

    def only(self, sensors: Sequence[int]) -> "Snapshots":
        """Return them with the other sensors silent."""
        return replace(self, values=np.where(np.isin(self.sensor, sensors), self.values, np.nan))


def _evenly(rows: Ints, count: int) -> Ints:
    return rows[np.linspace(0, len(rows) - 1, min(count, len(rows))).astype(np.intp)]
