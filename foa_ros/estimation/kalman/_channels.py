"""What each channel has read lately, whichever hypothesis is right."""

import math
import struct
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from foa_ros.core.geometry import wrap
from foa_ros.estimation.models._sensor_errors import ErrorModel, error_model
from foa_ros.estimation.observation import Channel, Observation

Line = tuple[complex, complex]  # a point and a unit direction, as x + iy

RECENT = 1.2  # s for which a reading has a say: two rounds of anchors that range in turn at 2 Hz
KEPT = 20  # sensors or channels that are remembered, unless more are recent; each adds to every cycle's cost
_HABIT = 20  # readings over which a habit of repeating values is learned
_MEMORY = 3.0  # s for which a channel is remembered: several rounds of slow anchors
_REPEATS = 4  # of one value, after which a sensor may be stuck; fewer are common with coarse values
_CHANCE = 1e-3  # and the most that so many may be likely, going by the sensor's habit
_MOVED = 0.3  # m that the target must have moved meanwhile for the sensor to be blamed: well over its noise
JUST_BEGUN = 1e-3  # s that a fault has lasted at its first reading, since 0 means none
_FIRST_HABIT = 0.2  # share of repeated values to expect of an unknown sensor

# An observation's numbers are packed as it comes, since joining bytes is the quickest way to an array.
_FIELDS = {"far": complex, "kind": np.int64} | dict.fromkeys(
    ("time", "variance", "unit", "is_range", "is_ranger"), float
)
_RECORD, _PACKING = np.dtype(list(_FIELDS.items())), struct.Struct("=2dq5d")


class History:
    """A channel's latest observation, and for how long its value has been the same. It is never changed."""

    __slots__ = ("distance", "errors", "habit", "packed", "place", "repeats", "seen", "since", "valid")

    def __init__(self, seen: Observation, distance: complex, place: complex, last: "History | None") -> None:
        self.seen, self.valid = seen, not math.isnan(seen.value)
        self.distance = distance  # the odometer's at that time
        self.since: float = seen.time  # of the first reading with this value, or the first invalid one
        self.place: complex = place  # where the target was then
        self.repeats: int = 0
        self.habit: float = _FIRST_HABIT  # how often this channel repeats a value, as a coarse sensor does
        if last and (seen.value == last.seen.value or not (self.valid or last.valid)):
            self.since, self.place = last.since, last.place
            self.repeats, self.habit = last.repeats + 1, last.habit
        elif last:
            run = min(last.repeats, _HABIT // 2)
            self.habit = (_HABIT * last.habit + run) / (_HABIT + run + 1)
        self.errors: ErrorModel = last.errors if last else error_model(seen.sensor, seen.channel.is_range)
        far, errors, is_range = seen.far, self.errors, seen.channel.is_range
        self.packed = _PACKING.pack(
            far.x, far.y, errors.kind, seen.time, errors.sigma**2, errors.unit, is_range, errors.is_ranger
        )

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
        self._histories: dict[Channel, History] = {}  # the least recently heard first

    def copy(self) -> "Channels":
        """Return an independent twin."""
        twin = Channels()
        twin._histories = self._histories.copy()
        return twin

    def hear(self, seen: Observation, distance: complex, place: complex) -> History:
        """Enter an observation, with the odometer's distance and the target's place at its time."""
        histories = self._histories
        last = histories.pop(seen.channel, None)
        while not last and len(histories) >= KEPT:
            if (oldest := next(iter(histories.values())).seen).time > seen.time - RECENT:
                break
            del histories[oldest.channel]
        histories[seen.channel] = history = History(seen, distance, place, last)
        return history

    def forget(self, now: float) -> None:
        """Drop the channels that have long been silent."""
        self._histories = {
            key: history for key, history in self._histories.items() if history.seen.time > now - _MEMORY
        }

    def inward(self, now: float) -> dict[Channel, History]:
        """Return the channels on which other sensors have lately read the target."""
        since = now - _MEMORY
        return {key: h for key, h in self._histories.items() if h.seen.time > since and not h.seen.outward}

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


def latest(histories: Iterable[History]) -> NDArray[Any]:
    """Return their observations as a record array."""
    return np.frombuffer(b"".join([history.packed for history in histories]), _RECORD)


def bearings(observations: Sequence[Observation]) -> dict[tuple[str, str], float]:
    """Map sensor and subject to the bearing among these observations."""
    return {seen.channel[:2]: wrap(seen.value) for seen in observations if not seen.channel.is_range}
