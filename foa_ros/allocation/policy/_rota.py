"""The baselines that people use: `turns` reads all links in turn, `nearest` each target's four nearest.

Both are as strong as they can be made without weighing errors: they pass over links that are dead, out of
sight or not due, and wait for a head to finish turning.
"""

from itertools import count

import numpy as np

from foa_ros.allocation.outlook import Outlook
from foa_ros.allocation.policy._site_state import SiteState
from foa_ros.allocation.policy._view import View
from foa_ros.core.geometry import Bools, Floats, Ints

_NEAREST = 4  # anchors to which a tag ranges in Decawave's PANS firmware
_WORSE = 0.5  # share of the best link's chance below which one is passed over


class Rota:
    """Remembers whose turn was longest ago."""

    def __init__(self, state: SiteState) -> None:
        self._state = state
        self._tickets = count(1)
        self._last = np.zeros(state.pointing.serving.shape, dtype=np.int64)  # each link's latest ticket

    def queue(self, targets: Bools) -> list[int]:
        """Return the `targets`, the longest wait first."""
        (rows,) = targets.nonzero()
        return list(rows[np.argsort(self._last[rows].max(axis=1, initial=0), kind="stable")].tolist())

    def wanted(self, algorithm: str, outlook: Outlook, chance: Floats, rows: slice = slice(None)) -> Bools:
        """Tell which links of the targets in `rows`, with their `chance` of being up, are read in turn."""
        if algorithm != "nearest":
            return np.ones(chance.shape, dtype=bool)
        distances = np.linalg.norm(outlook.targets[rows, None] - outlook.sensors[:, :2], axis=2)
        ranks = np.where(_likely(chance), distances, np.inf).argsort(kind="stable").argsort()
        return np.asarray((ranks < _NEAREST) | ~self._state.latest.tracked[rows, None])

    def take(self, k: int, chance: Floats, view: View) -> int | None:
        """Return target `k`'s next sensor, going by the (S,) `chance` that each would answer."""
        if not len(sensors := np.flatnonzero(_likely(chance))):
            return None
        starting = self._state.pointing.starting(self._state.time)[k] & ~view.overhears
        s = int(sensors[np.argmin(np.where(starting[sensors], -1, self._last[k, sensors]))])
        self._last[k, s] = next(self._tickets)
        return s

    def pair_up(
        self, targets: Bools, room: Ints, outlook: Outlook, view: View, algorithm: str, pairs: Ints
    ) -> None:
        """Add the next two sensors with `room` of each of the `targets` to `pairs`."""
        # A silent partner beats no reading at all.
        chances = np.maximum(view.chance * view.due, 1e-9 * view.visible)
        starting = self._state.pointing.starting(self._state.time) & ~view.overhears & targets[:, None]
        room = room - starting.sum(axis=0)
        for k in self.queue(targets):
            room = room + starting[k]
            chance = chances[k] * (room > 0)
            if np.count_nonzero(chance) >= 2 and view.chance[k, room > 0].any():
                wanted = self.wanted(algorithm, outlook, view.chance[[k]] * (room > 0), slice(k, k + 1))[0]
                for slot in range(2):
                    choice = chance * wanted
                    pairs[k, slot] = s = self.take(k, choice if choice.any() else chance, view)
                    chance[s] = 0
                room[pairs[k]] -= 1


def _likely(chance: Floats) -> Bools:
    return (chance > 0) & (chance >= _WORSE * chance.max(axis=-1, keepdims=True, initial=0))
