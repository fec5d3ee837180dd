"""What each channel has read lately, whichever track is right."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from foa_ros.core.geometry import wrap
from foa_ros.estimation.observation import Channel, Observation

Line = tuple[complex, complex]  # a point and a unit direction, as x + iy

_HABIT = 20  # readings over which a habit of repeating values is learned
_MEMORY = 3.0  # s for which a channel is remembered
_REPEATS = 4  # of one value, after which a sensor may be stuck
_CHANCE = 1e-3  # and the most that so many may be likely, going by the sensor's habit
_MOVED = 0.3  # m that the target must have moved meanwhile for the sensor to be blamed


class Heard(NamedTuple):
    """A channel's latest observation, and for how long its value has been the same."""

    seen: Observation
    distance: float  # the odometer's at that time
    since: float  # time of the first reading with this value, or of the first invalid one in a row
    place: complex  # where the target was then
    repeats: int = 0
    habit: float = 0.2  # how often this channel repeats a value, as a coarse sensor does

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
        return max(self.seen.time - self.since, 1e-3) if faulty else 0.0


class Channels:
    """The latest observation on each channel."""

    def __init__(self) -> None:
        self._heard: dict[Channel, Heard] = {}

    def copy(self) -> "Channels":
        """Return an independent twin."""
        twin = Channels()
        twin._heard = self._heard.copy()
        return twin

    def hear(self, seen: Observation, distance: float, place: complex) -> Heard:
        """Enter an observation, with the odometer's distance and the target's place at its time."""
        last = self._heard.get(seen.channel)
        if last is None:
            heard = Heard(seen, distance, seen.time, place)
        elif seen.value == last.seen.value or (math.isnan(seen.value) and not last.valid):
            heard = Heard(seen, distance, last.since, last.place, last.repeats + 1, last.habit)
        else:
            run = min(last.repeats, _HABIT // 2)
            heard = Heard(
                seen, distance, seen.time, place, 0, (_HABIT * last.habit + run) / (_HABIT + run + 1)
            )
        self._heard[seen.channel] = heard
        return heard

    def forget(self, now: float) -> None:
        """Drop the channels that have long been silent."""
        self._heard = {key: heard for key, heard in self._heard.items() if heard.seen.time > now - _MEMORY}

    def inward(self, now: float) -> list[Heard]:
        """Return the channels on which other sensors have lately read the target."""
        return [h for h in self._heard.values() if not h.seen.outward and h.seen.time > now - _MEMORY]

    def any_changing(self, since: float) -> bool:
        """Tell whether any channel has given a fresh, valid value from that time on."""
        return any(h.seen.time >= since and h.valid and not h.frozen for h in self._heard.values())

    def usable(self, since: float) -> list[Heard]:
        """Return the valid observations from that time on, without the stuck ones unless all are."""
        valid = [h for h in self._heard.values() if h.seen.time >= since and h.valid]
        return [heard for heard in valid if not heard.frozen] or valid

    def baseline(self, since: float) -> Line | None:
        """Return the line through the far ends, if there have been only ranges from one line."""
        first, direction = None, 0j
        for heard in self._heard.values():
            seen = heard.seen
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
