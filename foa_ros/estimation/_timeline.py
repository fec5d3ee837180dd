"""Records in order of time, and a filter that goes back for those that come late."""

import math
from bisect import bisect_right, insort

from foa_ros.core.records import Motion
from foa_ros.estimation.filter import Filter
from foa_ros.estimation.observation import Channel, Observation

_SAVED_EVERY = 1.5  # cycles, while a rewound filter catches up
_CALM, _WARY = 1.0, 3.0  # s between saved filters, unless a record has come late within so many


class Stamp:
    """The records of one instant."""

    __slots__ = ("motion", "observations", "reported", "time")

    def __init__(self, time: float) -> None:
        self.time = time
        self.motion: Motion | None = None
        self.observations: dict[Channel, Observation] = {}
        self.reported: float | None = None  # the time of this robot's report, if that was just before


class Timeline:
    """Keeps the stamps since the oldest saved filter, so that they can be fed to it again."""

    def __init__(self, filter: Filter, rate: float) -> None:
        self.filter, self._cycle = filter, 1 / rate
        self._fed = -math.inf  # the latest stamp that the filter has had
        self._saved: list[tuple[float, Filter]] = []  # earlier values of `_fed` and `filter`
        self._stamps: dict[float, Stamp] = {}
        self._times: list[float] = []  # its keys, in order
        self._rewound = -math.inf  # when it last had to go back
        self._unsaved = _CALM  # s for which the filter may run on without being saved

    def at(self, time: float) -> Stamp:
        """Return the records of `time`, to be added to."""
        if (stamp := self._stamps.get(time)) is None:
            stamp = self._stamps[time] = Stamp(time)
            insort(self._times, time)
        return stamp

    def due(self, changed: float, now: float) -> list[Stamp]:
        """Go back to before the stamp that has `changed`, and return those from there up to `now`."""
        while self._fed >= changed:
            (self._fed, self.filter), self._rewound = self._saved.pop(), now
        # A copy costs less than going back far, but is wasted while all records are on time.
        self._unsaved = -math.inf if now - self._rewound < _WARY else _CALM
        due = self._times[bisect_right(self._times, self._fed) : bisect_right(self._times, now)]
        return [self._stamps[time] for time in due]

    def enter(self, stamp: Stamp) -> Filter:
        """Return the filter, which is to be fed the next of the stamps that are due."""
        if not self._saved or self._fed - self._saved[-1][0] > self._unsaved:
            self._saved.append((self._fed, self.filter.copy()))
            self._unsaved = max(self._unsaved, _SAVED_EVERY * self._cycle)
        self._fed = stamp.time
        return self.filter

    def close(self, oldest: float) -> None:
        """Forget what only records from before `oldest` would need."""
        if self._fed < oldest:
            self._saved.clear()
        while len(self._saved) > 1 and self._saved[1][0] < oldest:
            del self._saved[0]
        count = bisect_right(self._times, self._saved[0][0] if self._saved else self._fed)
        for time in self._times[:count]:
            del self._stamps[time]
        del self._times[:count]
