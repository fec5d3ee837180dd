"""Pairs that are handed out beside the algorithm: for missing and starving targets, and for trials."""

from typing import NamedTuple

import numpy as np

from foa_ros.allocation.outlook import Outlook
from foa_ros.allocation.policy._seeking import Seeker
from foa_ros.allocation.policy._site_state import SiteState
from foa_ros.allocation.policy._view import View
from foa_ros.allocation.problem import Cost
from foa_ros.core.geometry import Bools, Ints

_DELAY = 0.05  # s beyond two cycles that a turn lasts, so that its readings are known before the next
_URGENCY = 10.0  # s without any reading after which a missing target is taken to be out of reach
_PAUSE = 2.0  # s between the looks that such a target takes from others
_TRIAL_PAUSE = 1.5  # s between trials of dropped sensors, however many there are


class _Turn(NamedTuple):
    pair: Ints
    end: float


class Turns:
    """Short leases of pairs, longest wait first. A lease lasts long enough to pan and to be read."""

    def __init__(self, state: SiteState) -> None:
        scenario = state.scenario
        self._latest, self._links, self._health = state.latest, state.links, state.health
        self._pointing, self._priorities = state.pointing, state.priorities
        self._seeker = Seeker(scenario, state.pointing.longest_pan)
        self._cycle, self._length = 1 / scenario.rate, 2 / scenario.rate + _DELAY
        self._next_trial = self._next_probe = -np.inf
        self.capacities = np.ones(len(scenario.sensors), dtype=np.intp)
        self._turns: dict[int, _Turn] = {}  # of tracked targets
        self._looks_until = np.full(len(scenario.targets), -np.inf)  # the lease of a missing target
        self._served = np.full(len(scenario.targets), np.inf)  # when it last had a pair that was not spare
        self._sign_of_life = np.full(len(scenario.targets), np.inf)  # when it was last tracked or heard

    def claim(
        self, time: float, outlook: Outlook, view: View, cost: Cost, max_wait: float, pairs: Ints
    ) -> None:
        """Add pairs for missing targets, and for tracked ones that have waited `max_wait`, to `pairs`."""
        latest = self._latest
        absent = self._links.absent
        self._seeker.update(time, self._pointing.serving, latest)
        missing = latest.present & ~latest.tracked & ~absent
        self._served = np.minimum(self._served, time)
        lively = ~(missing | absent) | latest.news.any(axis=1) | self._links.alive.any(axis=1)
        self._sign_of_life = np.where(lively, time, np.minimum(self._sign_of_life, time))
        self._turns = {k: turn for k, turn in self._turns.items() if self._lasts(time, k, turn, view, cost)}
        room = self.room(pairs)
        for k, turn in self._turns.items():
            if room[turn.pair].all():
                _give(k, turn.pair, pairs, room)

        waited, leased = time - self._served, missing & (time < self._looks_until)
        max_wait = max(max_wait, 1.5 * self._cycle)  # who had a pair in the last cycle has not waited
        patience = np.where(missing, _PAUSE * (time - self._sign_of_life > _URGENCY), max_wait)
        due = np.flatnonzero(latest.present & ~absent & (pairs[:, 0] < 0) & (leased | (waited >= patience)))
        first = leased | (missing & view.overhears.all())  # where links are reported, a look is a sure thing
        for k in due[np.lexsort((-waited[due] * self._priorities[due], ~first[due]))].tolist():
            if not missing[k]:
                pair = _cheapest(k, room > 0, view, cost)
                if pair is not None and not view.overhears[pair].all():  # the others need time to start
                    self._begin(time, k, pair)
            elif (pair := self._look(time, k, room > 0, outlook, view)) is not None and not leased[k]:
                self._looks_until[k] = max(time + self._length, self._seeker.ends[k, pair].max())
            if pair is not None:
                _give(k, pair, pairs, room)
        if time >= self._next_trial:
            self._try_again(time, room > 0, view, cost, pairs)

    def fill(self, time: float, outlook: Outlook, view: View, pairs: Ints) -> None:
        """Add looks by spare sensors to `pairs`, also for targets of which no estimate has come yet."""
        latest = self._latest
        self._served[pairs[:, 0] >= 0] = time
        wanted = (latest.present | np.isinf(latest.times)) & ~latest.tracked & (pairs[:, 0] < 0)
        if not wanted.any():
            return
        absent = np.flatnonzero(wanted & self._links.absent)
        if len(absent) and self._links.alive.any():  # one of them now and then, in case the reports mislead
            wanted[absent] = False
            if time >= self._next_probe:
                k = absent[self._served[absent].argmin()]
                wanted[k], self._served[k], self._next_probe = True, time, time + _PAUSE
        room = self.room(pairs)
        for k in np.flatnonzero(wanted).tolist():
            if (pair := self._look(time, k, room > 0, outlook, view)) is not None:
                _give(k, pair, pairs, room)

    def room(self, pairs: Ints) -> Ints:
        """Return for how many more targets each sensor has room."""
        return self.capacities - np.bincount(pairs[pairs >= 0], minlength=len(self.capacities))

    def _try_again(self, time: float, free: Bools, view: View, cost: Cost, pairs: Ints) -> None:
        """Give a dropped sensor that the algorithm does not miss a trial, or it could never be cleared."""
        for s in self._health.untried(time).tolist():
            targets = np.flatnonzero(self._latest.tracked & (pairs[:, 0] < 0) & (view.chance[:, s] == 1))
            if self._pointing.serving[:, s].any() or not free[s] or not len(targets):
                continue
            k = targets[np.argmax(view.visible[targets].sum(axis=1))]
            if (pair := _cheapest(k, free, view, cost, including=s)) is not None:
                self._begin(time, k, pair)
                pairs[k], self._next_trial = pair, time + _TRIAL_PAUSE
                return

    def _look(self, time: float, k: int, free: Bools, outlook: Outlook, view: View) -> Ints | None:
        return self._seeker.look(time, k, free, self.capacities, outlook, view, self._latest.heard[k])

    def _begin(self, time: float, k: int, pair: Ints) -> None:
        self._turns[k] = _Turn(pair, time + self._length + float(self._pointing.delays()[k, pair].max()))

    def _lasts(self, time: float, k: int, turn: _Turn, view: View, cost: Cost) -> bool:
        return bool(
            time < turn.end
            and self._latest.tracked[k]
            and view.visible[k, turn.pair].all()
            and cost(turn.pair[:1], turn.pair[1:], np.array([k])) < np.inf
        )


def _give(k: int, pair: Ints, pairs: Ints, room: Ints) -> None:
    pairs[k] = pair
    room[pair] -= 1


def _cheapest(k: int, free: Bools, view: View, cost: Cost, including: int | None = None) -> Ints | None:
    sensors = np.flatnonzero(free & view.visible[k])
    if len(sensors) < 2:
        return None
    pairs = sensors[np.argwhere(sensors[:, None] < sensors)]
    if including is not None:
        pairs = pairs[np.any(pairs == including, axis=1)]
    if not len(pairs):
        return None
    costs = cost(pairs[:, 0], pairs[:, 1], np.full(len(pairs), k))
    best = np.argmin(np.where(costs < np.inf, costs, np.inf))
    return pairs[best] if costs[best] < np.inf else None
