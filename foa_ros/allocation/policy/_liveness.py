"""Predict which links will report in the next cycle, from the times of their earlier readings."""

from collections import Counter
from collections.abc import Iterable
from statistics import median

import numpy as np
from scipy.special import ndtr

from foa_ros.allocation.policy.links import MEMORY
from foa_ros.core.geometry import Bools, Floats, Ints
from foa_ros.core.records import Link
from foa_ros.scenario import Scenario

_SILENCE = 0.8  # s after which a link is dead, unless it is slow
_DELAY = 0.3  # s by which reports of links, and plans, may lag
_MAX_PERIOD = 60.0  # s
_NOT_NEXT = 0.01  # the chance that a link reports again before all have had their turn
_GONE = 0.15  # the chance of a link that has missed two readings, while its sensor heard others
_BURSTY = 0.2  # share of a link's gaps that are pauses, from which it reports in bursts and is not just lossy
_LATE = 0.3  # the chance given to a plan's holding for a cycle longer than meant


class Liveness:
    """The table of links. Sensors that do not report theirs are taken to read once in each cycle."""

    def __init__(self, scenario: Scenario, dropped: Counter[str]) -> None:
        self._dropped = dropped
        self._cycle = 1 / scenario.rate
        self._row = {target.id: k for k, target in enumerate(scenario.targets)}
        self._column = {sensor.id: s for s, sensor in enumerate(scenario.sensors)}
        shape = len(self._row), len(self._column)
        self._pending: dict[tuple[int, int], tuple[float, float]] = {}
        self._heard = np.full(shape, -np.inf)
        self._period = np.zeros(shape)
        self._pause = np.zeros(shape)  # s, the latest silence that its period did not explain, and that ended
        self._pausing = np.zeros(shape)  # the share of its recent gaps that were such pauses
        self._jitter = np.full(shape[1], 0.02)  # s by which each sensor's readings miss their expected times
        self._recent = np.zeros(shape, dtype=bool)  # heard within the silence that its period explains
        self._chosen = np.full(shape, -np.inf)  # when the link was last part of a plan
        self._kinds = np.unique([sensor.kind for sensor in scenario.sensors], return_inverse=True)[1]
        self._overhears = np.zeros(shape[1], dtype=bool)  # its kind has reported links that were not chosen
        self.reports = np.zeros(shape[1], dtype=bool)  # its links are known without choosing them
        self.alive = np.zeros(shape)  # the chance that the link is up, by its reports alone
        self.absent = np.zeros(shape[0], dtype=bool)  # unheard, though all sensors report unasked
        self.due = np.ones(shape)  # the chance that it reports in the next cycle if it is
        self.ripe = np.ones(shape, dtype=bool)  # it would be no likelier to answer a grant in a later cycle
        self.readings = np.ones(shape)  # how many it then gives
        self.periods = np.full(shape[1], self._cycle)  # s between each sensor's readings of one target

    def hear(self, links: Iterable[Link]) -> None:
        """Queue links. Their times are judged in `update`, against the allocator's clock."""
        for link in links:
            if link.sensor not in self._column or link.target not in self._row:
                self._dropped["link with an unknown id"] += 1
            elif not (0 <= link.period < np.inf and abs(link.time) < np.inf):
                self._dropped["invalid link"] += 1
            else:
                self._pending[self._row[link.target], self._column[link.sensor]] = link.time, link.period

    def update(self, time: float, serving: Bools) -> None:
        """Take in the queued links and predict. `serving` holds the links of the plan until now."""
        self._chosen[serving | (self._chosen > time)] = time
        if self._pending:
            self._take_pending(time)
        if self._heard.max(initial=-np.inf) > -np.inf:
            self._predict(time)
            self.absent = self._overhears.all() & (self.alive.max(axis=1) < _GONE)

    def forget_kinds(self) -> None:
        """Learn anew which sensors report links that were not chosen. So far, any may have been."""
        self._overhears[:] = self.reports[:] = self.absent[:] = False
        self._chosen[:] = np.inf

    def silent(self, sure: Bools) -> Bools:
        """Tell which sensors report no live link, though others hear a target that they are `sure` to see."""
        quiet = self.reports & ~self._recent.any(axis=0)
        return quiet & sure[self._recent.any(axis=1)].any(axis=0) if quiet.any() else quiet

    def unheard_of(self) -> Bools:
        """Tell which sensors have never reported a link, although others of their kind do."""
        return self._overhears & ~self.reports

    def _take_pending(self, time: float) -> None:
        k, s = np.array(list(self._pending)).T
        heard, period = np.array(list(self._pending.values())).T
        self._pending.clear()
        if future := np.count_nonzero(heard > time + _SILENCE):
            self._dropped["link out of time"] += future
        new = (heard <= time + _SILENCE) & (heard >= self._heard[k, s])
        k, s, heard = k[new], s[new], heard[new]
        gaps, periods = heard - self._heard[k, s], self._period[k, s]
        self._learn_jitter(s, gaps, periods)
        self._learn_pauses(k, s, gaps, periods)
        self._heard[k, s], self._period[k, s] = heard, np.minimum(period[new], _MAX_PERIOD)
        # A radio that ranges only the target it was given says nothing about the others by its silence.
        overheard = s[(heard > self._chosen[k, s] + _DELAY) & ~self._overhears[s]]
        if len(overheard):
            self._overhears |= np.isin(self._kinds, self._kinds[overheard])
        self.reports[s] = self._overhears[s]

    def _learn_jitter(self, s: Ints, gaps: Floats, periods: Floats) -> None:
        timed = (periods > self._cycle) & (gaps > 0) & (gaps < 3.5 * periods)
        if not timed.any():
            return
        s, cycles, periods = s[timed], gaps[timed] / periods[timed], periods[timed]
        self._jitter[s] += 0.15 * (np.abs(cycles - np.maximum(cycles.round(), 1)) * periods - self._jitter[s])

    def _learn_pauses(self, k: Ints, s: Ints, gaps: Floats, periods: Floats) -> None:
        timed = (periods > 0) & (gaps > 0) & (gaps < MEMORY)
        paused, pausing = timed & (gaps > _explained_silence(periods)), self._pausing[k, s]
        self._pausing[k, s] = pausing + 0.25 * timed * (paused - pausing)
        self._pause[k[paused], s[paused]] = gaps[paused]

    def _predict(self, time: float) -> None:
        timed = self._period > 0
        own = self._period.min(axis=0, where=timed, initial=np.inf)
        if (known := own < np.inf).any():
            # A new link is likely as fast as its sensor's others, or else as those of other sensors.
            guess = np.where(self._overhears, median(own[known].tolist()), self._cycle)
            self.periods = np.where(known, own, guess)
        period = np.maximum(np.where(timed, self._period, self.periods), 1e-3)
        age = np.minimum(np.maximum(time - self._heard, 0), 6 * _MAX_PERIOD)
        if not known.any():  # no link has reported twice, so the one heard first is the next
            period = np.maximum(period, age.max(where=age < _SILENCE, initial=0) + self._cycle / 2)
        # Once a burst is over, the link is a slow one, which is due when its pause ends.
        period = np.where((self._pausing > _BURSTY) & (age > 1.5 * period), self._pause, period)
        # Missed readings are counted against the freshest link of either end, since all reports come late.
        lag = age - np.minimum(np.minimum(age.min(axis=1, keepdims=True), age.min(axis=0)), _DELAY)
        missed = np.floor(lag / period + 0.02) * period / np.maximum(period, self._cycle)
        self._recent = age <= _explained_silence(np.where(timed, period, _SILENCE))
        self.alive = (age <= np.maximum(_SILENCE, 5.5 * period)) / (1 + 2 * missed**2)
        self.readings = np.maximum(self._cycle / period, 1.0)
        is_timed = (self.alive > 0) & (period >= 1.2 * self._cycle)
        self.due, self.ripe = np.minimum(self._cycle / period, 1.0), ~is_timed
        if is_timed.any():
            in_this, due = self._next_is_due(age, period)
            self.ripe |= in_this >= np.minimum(self.due, 0.5)
            self.due = np.where(is_timed, due, self.due)
        if not known.any() and self.unheard_of().any():  # they may report in turn, and the others are next
            self.due *= np.where(self.reports, _NOT_NEXT, 1)

    def _next_is_due(self, age: Floats, period: Floats) -> tuple[Floats, Floats]:
        """Return the chance that a slow link reports in the next cycle, and while a late plan holds."""
        sigma = 1.25 * self._jitter + 0.005 * period
        grace = np.minimum(2.5 * sigma, 0.5 * period)  # a reading that is a little late is about to come
        wait = np.where(age < period, period - age, (grace - age) % period - grace)
        in_this, by_next = (ndtr((cycles * self._cycle - wait) / sigma) for cycles in (1, 2))
        # The last term keeps a sensor that nobody needs now with the link that is due soonest.
        return in_this, (0.99 - _LATE) * in_this + _LATE * by_next + 0.01 * (1 - np.maximum(wait, 0) / period)


def _explained_silence(period: Floats) -> Floats:
    """Return the longest gap, in s, that a link of this period has when it only misses a reading."""
    return np.maximum(_SILENCE, 2.5 * period)
