"""One hypothesis of where a target is: an extended Kalman filter over its pose and its sensors' errors."""

import math
from collections.abc import Hashable
from typing import NamedTuple

import numpy as np

from foa_ros.core.estimate import LinkBelief
from foa_ros.core.geometry import Floats, wrap
from foa_ros.estimation.kalman import _sharing as sharing
from foa_ros.estimation.models import _errors as errors
from foa_ros.estimation.models._body import Body
from foa_ros.estimation.models._odometer import Mileage
from foa_ros.estimation.models._priors import Prior
from foa_ros.estimation.models._states import YAW, X, Y
from foa_ros.estimation.observation import Channel, Observation

_GATE = 4.5  # standard deviations beyond which a reading is at odds with the track
_RETURN_GATE = 3.0  # the same for a channel that has been at odds several times running
_OUTLIER = -7.0  # log-likelihood of such a reading, over that of a perfect one with the stated sigma
_STILL_OUTLIER = (
    -3.0
)  # the same if the one before it was at odds too, less the logarithm of how far it is out
_WILDEST = 3.0  # the most that this takes off
_FORGOTTEN = 3.0  # drift lengths after which an unheard channel's drift is dropped
_SENSORS = 20  # unheard sensors whose offsets are kept
_STRETCH = 2.0  # standard deviations from which a reading is unlikely
_STRAIN_MEMORY = 6  # readings
_UNLEARNED = errors.Noise()


class Fit(NamedTuple):
    """How one channel has agreed with a track."""

    time: float  # of its latest reading
    age: float  # of the track then, in drift lengths
    misses: int  # readings in a row that were at odds with the track
    since: float  # time of the first of those


class _Residual(NamedTuple):
    """A reading, compared with the pose and the lasting errors."""

    miss: float
    row: Floats  # its derivatives by the states
    shared: float  # the variance that a teammate's pose adds
    slack: float  # the variance that curvature and the reading's age add


class Track:
    """A `Body`, the errors of the sensors that see it, and the evidence for it in `score`."""

    def __init__(self, body: Body, score: float = 0.0) -> None:
        self.body = body
        self.score = score  # log-likelihood, up to a constant that all tracks share
        self.fits: dict[Channel, Fit] = {}
        self.strain = 1.0  # recent mean of the squared misses in standard deviations
        self.stretched = False  # it has taken an unlikely reading that was too far off for noise
        self._age = 0.0
        self._noise: dict[tuple[str, bool], errors.Noise] = {}
        self._priors: dict[tuple[Hashable, ...], Prior] = {}
        self._sensors: dict[str, None] = {}  # the least recently heard first

    def copy(self) -> "Track":
        """Return an independent twin."""
        twin = Track(self.body.copy(), self.score)
        twin.fits, twin.strain, twin._age = self.fits.copy(), self.strain, self._age
        twin._noise, twin._sensors = self._noise.copy(), self._sensors.copy()
        twin._priors, twin.stretched = self._priors.copy(), self.stretched
        return twin

    def loosened(self) -> "Track":
        """Return a twin that has been shoved: it keeps what it has learned, but is unsure of its pose."""
        twin = self.copy()
        twin.body.belief.release(twin.fits)
        twin.body.loosen()
        twin.fits, twin.strain = {}, 1.0
        return twin

    def advance(self, mileage: Mileage) -> None:
        """Predict up to `mileage`."""
        if mileage == self.body.mileage:
            return
        span = mileage.time - self.body.mileage.time
        aged = errors.ageing(self.body.advance(mileage), span)
        self._age += aged
        self.body.belief.fade(math.exp(-aged))

    def tidy(self) -> None:
        """Drop the states that no longer matter, so that their number stays bounded, and refit priors."""
        belief = self.body.belief
        stale = [channel for channel, fit in self.fits.items() if self._age - fit.age > _FORGOTTEN]
        belief.release(stale)
        for channel in stale:
            del self.fits[channel]
        for sensor in list(self._sensors)[: -_SENSORS - len(self.fits)]:
            del self._sensors[sensor]
            belief.release(errors.own_keys(sensor))
        belief.symmetrize()
        self._priors = {
            keys: prior.refit(belief, [belief.slots[key] for key in keys])
            for keys, prior in self._priors.items()
            if keys[0] in belief.slots
        }

    def fuse(self, seen: Observation, bearing: float = 0.0, blur: float | None = None) -> bool:
        """Take an observation, unless it is at odds with the track. Tell whether it was taken.

        `bearing` is what the same sensor read at the same time. `blur` is given with the observations
        that a track starts from: the variance in m² of how far the target has moved since.
        """
        body, belief, channel = self.body, self.body.belief, seen.channel
        if seen.outward and not channel.is_range and not body.oriented:
            body.face(seen.linearize(body.position, 0.0)[0] - seen.value)
        noise, stated = self._noise.get(errors.kind(seen), _UNLEARNED), seen.sigma**2
        white, drifting = noise.white.value * stated, noise.drift_variance * stated
        drift = belief.slot(channel, drifting, fades=True)
        miss, row, shared, slack = self._compare(seen, bearing, blur or 0.0)
        spread = belief.cov.dot(row)
        fit = self.fits.get(channel)
        novelty = self._age - fit.age if fit else math.inf
        # The gate leaves the estimated drift out, or a fault that creeps in would be followed anywhere.
        allowed = float(row.dot(spread)) + shared + slack + max(white + drifting, stated)
        if not self._admits(seen, miss * miss / allowed, fit):
            return False
        self.stretched |= miss * miss > max(_STRETCH**2 * allowed, _GATE**2 * stated)

        level = belief.mean.item(drift)
        surprise = miss - level
        spread += belief.cov[drift]
        variance = float(row.dot(spread)) + spread.item(drift) + white + slack
        jump = errors.JUMP**2 * stated
        odds = noise.jump_odds(channel.is_range and max(surprise, miss) < 0)
        calm = _density(surprise, variance + shared)
        wild = odds * _density(surprise, variance + shared + jump) + 1e-300
        jumped = wild / (calm + wild)
        self.score += max(math.log((calm + wild) * seen.sigma / (1 + odds)), _OUTLIER)

        if seen.far_covariance is None and blur is None:
            explained = 1 - belief.cov.item(drift, drift) / drifting
            levels = noise.drift
            if fit and explained > 0.02:
                levels = levels.learn(level * level / (explained * drifting), explained, min(novelty, 1.0))
            whites = noise.white.learn(surprise * surprise / variance, white / variance, 1 - jumped)
            self._noise[errors.kind(seen)] = errors.Noise(whites, levels, noise.jumps_after(jumped))

        # This much of a jump makes one Gaussian update move the mean as the mixture of both cases does.
        added = 1 / ((1 - jumped) / variance + jumped / (variance + jump)) - variance
        belief.cov[drift, drift] += added
        spread[drift] += added
        if seen.far_covariance is None or blur is not None:
            body.correct(spread, surprise, variance + added + shared, learns=blur is None)
        elif sharing.is_downhill(body, row, shared, seen.far_covariance):
            least = min(belief.cov.item(YAW, YAW), seen.far_covariance.item(YAW, YAW)) * body.oriented
            body.correct(spread, surprise, variance + added + shared * sharing.repeats(novelty), learns=False)
            belief.cov[YAW, YAW] = max(belief.cov.item(YAW, YAW), least)
        return True

    def link_belief(self, seen: Observation, bad_for: float) -> LinkBelief:
        """Describe the error of the channel of `seen`, which is its latest observation."""
        (sensor, _, is_range), sigma = seen.channel, seen.sigma
        noise = self._noise.get(errors.kind(seen), _UNLEARNED)
        cov, slots = self.body.belief.cov.item, self.body.belief.slots
        parts: list[tuple[Hashable, float]] = [((sensor, is_range), 1.0), (seen.channel, 1.0)]
        if not seen.sensor.measures_bearing:
            distance = abs(self.body.position - complex(seen.far.x, seen.far.y))
            parts += zip(errors.COMMON_KEYS, errors.common_factors(seen, distance), strict=True)
        terms = [(slots[key], factor) for key, factor in parts if key in slots]
        variance = 0.0 if seen.channel in slots else noise.drift_variance * sigma**2
        with_x = with_y = 0.0
        while terms:
            first, factor = terms.pop()
            with_x += factor * cov(first, X)
            with_y += factor * cov(first, Y)
            variance += factor * factor * cov(first, first)
            for second, other in terms:
                variance += 2 * factor * other * cov(first, second)
        white = noise.white.value * sigma**2
        return LinkBelief(sensor, is_range, white, variance, (with_x, with_y), seen.time, bad_for)

    def _compare(self, seen: Observation, bearing: float, blur: float) -> _Residual:
        body, belief = self.body, self.body.belief
        point, arms = body.locate(complex(seen.near.x, seen.near.y))
        ideal, gradient, by_yaw = seen.linearize(point, belief.mean.item(YAW))
        terms = [(belief.slot((seen.sensor.id, seen.channel.is_range), errors.offset_variance(seen)), 1.0)]
        for keys, factors, prior in errors.range_terms(seen, ideal, bearing) if seen.channel.is_range else ():
            if keys[0] not in belief.slots:
                self._priors[keys] = prior
                for key, precision in zip(keys, prior.precision.diagonal(), strict=True):
                    belief.slot(key, 1 / precision)
            terms += zip(map(belief.slots.__getitem__, keys), factors, strict=True)
        self._sensors[seen.sensor.id] = self._sensors.pop(seen.sensor.id, None)

        miss, row = seen.value - ideal, np.zeros(len(belief.mean))
        row[X], row[Y], row[YAW] = gradient.real, gradient.imag, by_yaw
        for index, derivative in arms:
            row[index] += (gradient.conjugate() * derivative).real
        for index, factor in terms:
            row[index] = factor
            miss -= factor * belief.mean.item(index)

        # The second-order term keeps a wide belief, or one close to the sensor, from collapsing.
        steepness = abs(gradient)
        along = body.variance_along(gradient / (steepness or 1.0))
        across = max(body.variance - along, 0.0)
        if seen.channel.is_range:
            bent = min((across / ideal) ** 2 / 2, across)
        else:
            miss, bent = wrap(miss), min(along * across * steepness**4, 1.0)
        return _Residual(miss, row, seen.far_variance(gradient), bent + blur * steepness**2)

    def _admits(self, seen: Observation, squared_miss: float, fit: Fit | None) -> bool:
        """Record whether a reading passes the gate, and tell."""
        misses, since = (fit.misses, fit.since) if fit and fit.misses else (0, seen.time)
        self.strain += (min(squared_miss, 9.0) - self.strain) / _STRAIN_MEMORY
        if squared_miss < (_RETURN_GATE if misses > 2 else _GATE) ** 2:
            self.fits[seen.channel] = Fit(seen.time, self._age, 0, seen.time)
            return True
        self.fits[seen.channel] = Fit(seen.time, self._age, misses + 1, since)
        wildness = min(math.log(squared_miss / _RETURN_GATE**2) / 2, _WILDEST)
        self.score += _STILL_OUTLIER - wildness if misses else _OUTLIER
        return False


def _density(value: float, variance: float) -> float:
    """Return the normal density, times √(2π)."""
    return math.exp(-0.5 * value * value / variance) / math.sqrt(variance)
