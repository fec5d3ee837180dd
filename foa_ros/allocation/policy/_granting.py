"""Spend a budget of readings on single links."""

import numpy as np

from foa_ros.allocation.costs._reading_value import ReadingValues
from foa_ros.allocation.costs._team_gain import team_gain
from foa_ros.allocation.costs.covariance import information
from foa_ros.allocation.outlook import Outlook
from foa_ros.allocation.policy._airtime import Airtime
from foa_ros.allocation.policy._rota import Rota
from foa_ros.allocation.policy._site_state import SiteState
from foa_ros.allocation.policy._view import View
from foa_ros.core.geometry import Bools, Floats, Ints
from foa_ros.scenario.settings.allocation import AllocationSettings

_SEEKING = 2.0  # times the mean share of a tracked target that a missing one gets
_PROBING = 0.1, 0.01  # share of the budget for all that are out of reach; if reports of links tell it too
_STARVING = 10.0  # even turns that a tracked target may miss
_GIVING_UP = 2  # grants for each sensor without any answer, after which a target is out of reach
_UNANSWERED = 0.3  # factor on a link's chance for each grant in a row that got no answer
_FORGIVEN = 5.0  # s in which such a grant is forgotten


class _Cycle:
    """The grants of one cycle, as they are made."""

    def __init__(self, allowance: int, capacities: Ints, chance: Floats) -> None:
        self.grants: list[tuple[int, int]] = []
        self.left, self.room = allowance, capacities.copy()
        self.chance = chance  # (T, S) that a grant is answered; 0 for the links that cannot have one

    def grant(self, k: int, s: int) -> None:
        self.grants.append((k, s))
        self.left -= 1
        self.room[s] -= 1
        self.chance[k if self.room[s] else slice(None), s] = 0


class Granting:
    """Missing targets get a share, read in turn. The others' grants go where they lower the error most."""

    def __init__(self, state: SiteState) -> None:
        self._state = state
        self._airtime, self._rota = Airtime(state.scenario.rate), Rota(state)
        targets = len(state.priorities)
        self._misses = np.zeros(state.pointing.serving.shape)  # unanswered grants in a row, fading
        self._fruitless = np.zeros(targets, dtype=int)  # the same for each target, not fading
        self._served = np.full(targets, np.inf)  # when each last had a grant
        self._owed = np.zeros(2)  # grants due to the missing targets, and to those out of reach
        self.unserved = np.zeros(targets, dtype=bool)  # no sensor can be expected to read it

    def choose(self, settings: AllocationSettings, capacities: Ints) -> list[tuple[int, int]]:
        """Return the target and the sensor of each grant of the next cycle, the most urgent first."""
        state, latest = self._state, self._state.latest
        outlook, view = state.foresee()
        self._count_misses(view)
        absent = state.links.absent
        expected = latest.present | np.isinf(latest.times)
        lost = expected & (absent | (~latest.tracked & (self._fruitless >= _GIVING_UP * len(capacities))))
        tracked, missing = latest.tracked & ~lost, expected & ~latest.tracked & ~lost
        # Where a missing target is expected says nothing of who can read it.
        unknown = ~tracked[:, None] & (lost[:, None] | ~view.overhears)
        chance = (
            np.where(unknown, view.allowed, view.chance * view.due * view.ripe) * _UNANSWERED**self._misses
        )
        self.unserved = ~missing & ~(tracked & view.chance.any(axis=1))

        allowance = self._airtime.allowance(
            state.time, settings.budget, float(np.median(state.links.periods))
        )
        cycle = _Cycle(allowance, capacities, chance)
        wanted = self._rota.wanted(settings.algorithm, outlook, view.chance)
        probing = _PROBING[int(absent.any())] * lost.any()
        seeking = _SEEKING * missing.sum() / max(_SEEKING * missing.sum() + tracked.sum(), 1)
        for kind, (targets, share) in enumerate([(lost, probing), (missing, seeking)]):
            due = self._owed[kind] + share * allowance
            made = self._in_turn(cycle, targets, int(due + 1e-9), wanted, view)
            self._owed[kind] = min(due - made, 1.0)
        if settings.algorithm == "schedule":
            longest = max(settings.max_wait, _STARVING * tracked.sum() / settings.budget)
            self._by_value(cycle, tracked, longest, outlook, view)
        else:
            self._in_turn(cycle, tracked, cycle.left, wanted, view)
        for targets in missing, lost & ~absent:
            self._in_turn(cycle, targets, cycle.left, wanted, view)
        self._airtime.spend(len(cycle.grants))
        return cycle.grants

    def _count_misses(self, view: View) -> None:
        """Hold a grant that got no answer against its link, unless reports of links tell more."""
        state, news = self._state, self._state.latest.news
        missed = state.pointing.owing(state.time) & ~view.overhears
        self._misses = ~news * (self._misses * np.exp(-1 / (state.scenario.rate * _FORGIVEN)) + missed)
        self._fruitless = ~news.any(axis=1) * (self._fruitless + missed.sum(axis=1))
        self._served = np.where(
            state.pointing.serving.any(axis=1), state.time, np.minimum(self._served, state.time)
        )

    def _in_turn(self, cycle: _Cycle, targets: Bools, most: int, wanted: Bools, view: View) -> int:
        """Make up to `most` grants to the `targets` in turn, on `wanted` links, and return their number."""
        made, queue = 0, self._rota.queue(targets)
        while queue and cycle.left and made < most:
            k = queue.pop(0)
            if (s := self._rota.take(k, cycle.chance[k] * wanted[k], view)) is not None:
                cycle.grant(k, s)
                made += 1
                queue.append(k)
        return made

    def _by_value(self, cycle: _Cycle, targets: Bools, longest: float, outlook: Outlook, view: View) -> None:
        """Grant the most valuable readings, after one for each target that has waited for `longest` s."""
        if not cycle.left:
            return
        state = self._state
        gained = information(outlook, state.latest.beliefs, np.ones(cycle.chance.shape))
        gained *= view.novelty * view.sound
        turning = np.floor(state.pointing.delays() * state.scenario.rate)  # grants that a head loses
        weights = (targets * state.priorities)[:, None] * cycle.chance / (1 + turning)
        values = ReadingValues(outlook, gained, team_gain(outlook, gained), weights)
        waited = (state.time - self._served) * values.table.any(axis=1)
        starving = [k for k in np.argsort(-waited, kind="stable").tolist() if waited[k] >= longest]
        while cycle.left and values.table.any():
            k = starving.pop(0) if starving else int(values.table.max(axis=1).argmax())
            if values.table[k, s := int(values.table[k].argmax())] > 0:
                cycle.grant(k, s)
                values.grant(k, s)
                if not cycle.room[s]:
                    values.close(s)
