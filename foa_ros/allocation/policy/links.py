"""Which sensor hears which target, and how often. Only the times of readings are used, never values."""

import math
from bisect import bisect_right
from collections import deque

from foa_ros.core.records import Link

MEMORY = 5.0  # s after which a silent link is forgotten
_GAPS = 9  # between readings, from which the period is told
_SAME_READING = 1e-4  # s; the range and the bearing of one reading may arrive apart


class LinkMonitor:
    """Turns the times of all readings, chosen or not, into `Link`s for the allocator."""

    def __init__(self) -> None:
        self._heard: dict[tuple[str, str], tuple[float, deque[float]]] = {}
        self._links: dict[tuple[str, str], Link] = {}  # as last told; those heard since are left out

    def hear(self, sensor: str, target: str, time: float) -> None:
        """Note that `sensor` had a reading of `target`. Repeated and late stamps are ignored."""
        if not math.isfinite(time):
            return
        key = sensor, target
        last, gaps = self._heard.get(key, (math.inf, None))
        if gaps is None or time < last - MEMORY:  # a new link, or the clock jumped back
            gaps = deque(maxlen=_GAPS)
        elif time > last + _SAME_READING:
            gaps.append(time - last)
        else:
            return
        self._heard[key] = time, gaps
        self._links.pop(key, None)

    def links(self, now: float) -> list[Link]:
        """Return the links heard within `MEMORY` seconds of `now`, and forget the others."""
        self._heard = {key: link for key, link in self._heard.items() if abs(now - link[0]) <= MEMORY}
        self._links = {
            key: self._links.get(key) or Link(*key, time, _period(gaps))
            for key, (time, gaps) in self._heard.items()
        }
        return list(self._links.values())


def _period(gaps: deque[float]) -> float:
    """Return the usual gap, leaving out those that span a missed reading, or 0 if there is none yet."""
    if not gaps:
        return 0.0
    ordered = sorted(gaps)
    usual = ordered[: bisect_right(ordered, 1.6 * ordered[len(ordered) // 4])]
    return sum(usual) / len(usual)
