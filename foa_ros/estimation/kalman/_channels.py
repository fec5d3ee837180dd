"""What each channel has read lately, whichever hypothesis is right."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from foa_ros.core.geometry import wrap
from foa_ros.estimation.observation import Channel, Observation

Line = tuple[complex, complex]  # a point and a unit direction, as x + iy

_HABIT = 20  # readings over which a habit of repeating values is learned
_MEMORY = 3.0  # s for which a channel is remembered: several rounds of slow anchors
_REPEATS = 4  # of one value, after which a sensor may be stuck; fewer are common with coarse values
_CHANCE = 1e-3  # and the most that so many may be likely, going by the sensor's habit
_MOVED = 0.3  # m that the target must have moved meanwhile for the sensor to be blamed: well over its noise
JUST_BEGUN = 1e-3  # s that a fault has lasted at its first reading, since 0 means none
_FIRST_HABIT = 0.2  # share of repeated values to expect of an unknown sensor


class History(NamedTuple):
    """A channel's latest observation, and for how long its value has been the same."""

    seen: Observation
    distance: complex  # the odometer's at that time
    since: float  # time of the first reading with this value, or of the first invalid one in a row
    place: complex  # where the target was then
    repeats: int = 0
    habit: float = _FIRST_HABIT  # how often this channel repeats a value, as a coarse sensor does

    @property
    def valid(self) -> bool:
        return not math.isnan(self.seen.value)

    @property
    def frozen(self) -> bool:
        """Tell whether the value has stood for longer than noise would let it."""
        return self.valid and self.repeats >= _REPEATS and self.habit**self.repeats < _CHANCE

    def faulty_for(self, place: complex) -> float:
        """Return for how many seconds the values have been invalid or stuck, the target being at `place`."""
        faulty = not self.valid or (self.frozen and abs(place - self.place) > _MOVED)
        return max(self.seen.time - self.since, JUST_BEGUN) if faulty else 0.0


class Channels:
    """The latest observation on each channel."""

    def __init__(self) -> None:
        self._histories: dict[Channel, History] = {}

    def copy(self) -> "Channels":
        """Return an independent twin."""
        twin = Channels()
        twin._histories = self._histories.copy()
        return twin

    def hear(self, seen: Observation, distance: complex, place: complex) -> History:
        """Enter an observation, with the odometer's distance and the target's place at its time."""
        last = self._histories.get(seen.channel)
        if last is None:
            history = History(seen, distance, seen.time, place)
        elif seen.value == last.seen.value or (math.isnan(seen.value) and not last.valid):
            history = History(seen, distance, last.since, last.place, last.repeats + 1, last.habit)
        else:
            run = min(last.repeats, _HABIT // 2)
            history = History(
                seen, distance, seen.time, place, 0, (_HABIT * last.habit + run) / (_HABIT + run + 1)
            )
        self._histories[seen.channel] = history
        return history

    def forget(self, now: float) -> None:
        """Drop the channels that have long been silent."""
        self._histories = {
            key: history for key, history in self._histories.items() if history.seen.time > now - _MEMORY
        }

    def inward(self, now: float) -> list[History]:
        """Return the channels on which other sensors have lately read the target."""
        return [h for h in self._histories.values() if not h.seen.outward and h.seen.time > now - _MEMORY]

    def any_changing(self, since: float) -> bool:
        """Tell whether any channel has given a fresh, valid value from that time on."""
        return any(h.seen.time >= since and h.valid and not h.frozen for h in self._histories.values())

    def usable(self, since: float) -> list[History]:
        """Return the valid observations from that time on, without the stuck ones unless all are."""
        valid = [h for h in self._histories.values() if h.seen.time >= since and h.valid]
        return [history for history in valid if not history.frozen] or valid

    def baseline(self, since: float) -> Line | None:
        """Return the line through the far ends, if there have been only ranges from one line."""
        first, direction = None, 0j
        for history in self._histories.values():
            seen = history.seen
            if seen.time < since:
                continue
            if not seen.channel.is_range:
                return None
            point = complex(seen.far.x, seen.far.y)
            first = point if first is None else first
            if direction and abs(((point - first) / direction).imag) > seen.sigma:
                return None
            if not direction and abs(point - first) > seen.sigma:
                direction = (point - first) / abs(point - first)
        return (first, direction) if first is not None and direction else None


def bearings(observations: Sequence[Observation]) -> dict[tuple[str, str], float]:
    """Map sensor and subject to the bearing among these observations."""
    return {seen.channel[:2]: wrap(seen.value) for seen in observations if not seen.channel.is_range}
