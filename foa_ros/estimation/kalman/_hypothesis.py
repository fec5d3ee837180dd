"""One hypothesis of where a target is: an extended Kalman filter over its pose and its sensors' errors."""

import math
from collections.abc import Hashable
from typing import NamedTuple

import numpy as np

from foa_ros.core.estimate import LinkBelief
from foa_ros.core.geometry import Floats, wrap
from foa_ros.estimation.kalman import _teammates as teammates
from foa_ros.estimation.models import _sensor_errors as errors
from foa_ros.estimation.models._body import Body
from foa_ros.estimation.models._odometer import Mileage
from foa_ros.estimation.models._priors import Prior
from foa_ros.estimation.models._states import YAW, X, Y
from foa_ros.estimation.observation import Channel, Observation

_GATE = 4.5**2  # NIS from which a reading is rejected; a sound one gets there once in 150,000
_RETURN_GATE = 3.0**2  # the same for a channel that has long been rejected, which is likely still wrong
_LONG_REJECTED = 3  # readings in a row
_OUTLIER = -7.0  # log-likelihood of a rejected reading, over that of a perfect one with the stated sigma
_STILL_OUTLIER = -3.0  # the same if the one before it was rejected too, since faults last
_WILDEST = 3.0  # the most that the logarithm of its distance from the gate takes off that
_UNLIKELY = 2.0**2  # NIS that one sound reading in twenty exceeds
_NIS_MEMORY = 6  # readings in the mean NIS: three cycles of a pair
_NIS_CAP = 3.0**2  # of one reading in that mean, so that a lone outlier does not dominate it
_LEAST_EXPLAINED = 0.02  # share of a drift's variance that readings must have explained to teach its size
_FORGOTTEN = 3.0  # correlation lengths after which an unheard channel's drift, down to 5 %, is dropped
_SENSORS = 20  # unheard sensors whose offsets are kept; each adds to the cost of every update
_UNLEARNED = errors.Noise()


class Fit(NamedTuple):
    """How one channel has agreed with a hypothesis."""

    time: float  # of its latest reading
    age: float  # of the hypothesis then, in correlation lengths of the drift
    rejections: int  # readings in a row that failed the gate
    since: float  # time of the first of those


class _Linearized(NamedTuple):
    """A reading, compared with the pose and the lasting errors but not with the drift."""

    residual: float
    H: Floats  # the derivatives of the predicted reading by the states
    teammate: float  # the variance that a teammate's pose adds
    neglected: float  # the variance that curvature and the reading's age add


class Hypothesis:
    """A `Body`, the errors of the sensors that see it, and the evidence for it."""

    def __init__(self, body: Body, log_likelihood: float = 0.0) -> None:
        self.body = body
        self.log_likelihood = log_likelihood  # up to a constant that all hypotheses share
        self.fits: dict[Channel, Fit] = {}
        self.mean_nis = 1.0  # of the recent readings
        self.stretched = False  # it has taken an unlikely reading that was too far off for noise
        self.roster = teammates.Roster()
        self._age = 0.0
        self._noise: dict[tuple[str, bool], errors.Noise] = {}
        self._priors: dict[tuple[Hashable, ...], Prior] = {}
        self._sensors: dict[str, None] = {}  # the least recently heard first

    def copy(self) -> "Hypothesis":
        """Return an independent twin."""
        twin = Hypothesis(self.body.copy(), self.log_likelihood)
        twin.fits, twin.mean_nis, twin._age = self.fits.copy(), self.mean_nis, self._age
        twin._noise, twin._sensors = self._noise.copy(), self._sensors.copy()
        twin._priors, twin.stretched = self._priors.copy(), self.stretched
        twin.roster = self.roster
        return twin

    def loosened(self) -> "Hypothesis":
        """Return a twin that has been shoved: it keeps what it has learned, but is unsure of its pose."""
        twin = self.copy()
        twin.body.belief.release(twin.fits)
        twin.roster = twin.roster.left(twin.body.belief)
        twin.body.loosen()
        twin.fits, twin.mean_nis = {}, 1.0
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
            belief.release(
                key for key in errors.own_keys(sensor) if belief.slots.get(key, -1) not in self.roster.slots
            )
        belief.symmetrize()
        self._priors = {
            keys: prior.refit(belief, [belief.slots[key] for key in keys])
            for keys, prior in self._priors.items()
            if keys[0] in belief.slots
        }

    def fuse(self, seen: Observation, bearing: float = 0.0, motion_variance: float | None = None) -> bool:
        """Do the Kalman update of one range or bearing, unless it fails the gate. Tell whether it passed.

        `bearing` is what the same sensor read at the same time. `motion_variance` is given with the
        observations that a hypothesis starts from: in m², of how far the target has moved since.
        """
        body, belief, channel = self.body, self.body.belief, seen.channel
        if seen.outward and not channel.is_range and not body.oriented:
            body.face(seen.linearize(body.position, 0.0)[0] - seen.value)
        noise, stated = self._noise.get(errors.kind(seen), _UNLEARNED), seen.sigma**2
        R, drifting = noise.white.value * stated, noise.drift_variance * stated
        drift = belief.slot(channel, drifting, fades=True)
        residual, H, teammate, neglected = self._linearize(seen, bearing, motion_variance or 0.0)
        PHt = belief.cov.dot(H)
        fit = self.fits.get(channel)
        novelty = self._age - fit.age if fit else math.inf

        # The gate leaves the estimated drift out, or a fault that creeps in would be followed anywhere.
        allowed = float(H.dot(PHt)) + teammate + neglected + max(R + drifting, stated)
        if not self._gate(seen, residual * residual / allowed, fit):
            return False
        self.stretched |= residual * residual > max(_UNLIKELY * allowed, _GATE * stated)

        drifted = belief.mean.item(drift)
        innovation = residual - drifted
        PHt += belief.cov[drift]
        S = float(H.dot(PHt)) + PHt.item(drift) + R + neglected

        # The drift has either jumped or not: weigh both cases by their likelihood.
        jump = errors.JUMP**2 * stated
        odds = noise.jump_odds(channel.is_range and max(innovation, residual) < 0)
        calm = _density(innovation, S + teammate)
        wild = odds * _density(innovation, S + teammate + jump) + 1e-300  # both densities may underflow
        jumped = wild / (calm + wild)
        self.log_likelihood += max(math.log((calm + wild) * seen.sigma / (1 + odds)), _OUTLIER)

        joint = self.roster.holds(seen)
        if joint and not seen.outward:  # the teammate that read it fuses it, and reports
            return True
        if (joint or seen.far_covariance is None) and motion_variance is None:
            explained, size = 1 - belief.cov.item(drift, drift) / drifting, noise.drift
            if fit and explained > _LEAST_EXPLAINED:
                size = size.learn(drifted * drifted / (explained * drifting), explained, min(novelty, 1.0))
            white = noise.white.learn(innovation * innovation / S, R / S, 1 - jumped)
            self._noise[errors.kind(seen)] = errors.Noise(white, size, noise.jumps_after(jumped))

        # This much of a jump makes one Gaussian update move the mean as the mixture of both cases does.
        added = 1 / ((1 - jumped) / S + jumped / (S + jump)) - S
        belief.cov[drift, drift] += added
        PHt[drift] += added
        if joint or seen.far_covariance is None or motion_variance is not None:
            body.correct(PHt, innovation, S + added + teammate, learns=motion_variance is None)
        else:
            PHt, S = teammates.worst_case(belief, H, PHt, S + added, teammate)
            body.correct(PHt, innovation, S, learns=False)
        if seen.far_covariance is not None:
            self.roster = self.roster.entangled()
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

    def _linearize(self, seen: Observation, bearing: float, motion_variance: float) -> _Linearized:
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

        residual, H = seen.value - ideal, np.zeros(len(belief.mean))
        H[X], H[Y], H[YAW] = gradient.real, gradient.imag, by_yaw
        for index, derivative in arms:
            H[index] += (gradient.conjugate() * derivative).real
        for index, factor in terms:
            H[index] = factor
            residual -= factor * belief.mean.item(index)
        shift, teammate = self.roster.couple(belief, seen, gradient, H)
        residual -= shift

        # The second-order term keeps a wide belief, or one close to the sensor, from collapsing.
        steepness = abs(gradient)
        along = body.variance_along(gradient / (steepness or 1.0))
        across = max(body.variance - along, 0.0)
        if seen.channel.is_range:
            curvature = min((across / ideal) ** 2 / 2, across)
        else:
            residual, curvature = wrap(residual), min(along * across * steepness**4, 1.0)
        return _Linearized(residual, H, teammate, curvature + motion_variance * steepness**2)

    def _gate(self, seen: Observation, nis: float, fit: Fit | None) -> bool:
        """Record whether a reading passes the gate, and tell."""
        rejections, since = (fit.rejections, fit.since) if fit and fit.rejections else (0, seen.time)
        self.mean_nis += (min(nis, _NIS_CAP) - self.mean_nis) / _NIS_MEMORY
        if nis < (_RETURN_GATE if rejections >= _LONG_REJECTED else _GATE):
            self.fits[seen.channel] = Fit(seen.time, self._age, 0, seen.time)
            return True
        self.fits[seen.channel] = Fit(seen.time, self._age, rejections + 1, since)
        wildness = min(math.log(nis / _RETURN_GATE) / 2, _WILDEST)
        self.log_likelihood += _STILL_OUTLIER - wildness if rejections else _OUTLIER
        return False


def _density(value: float, variance: float) -> float:
    """Return the normal density, times √(2π)."""
    return math.exp(-0.5 * value * value / variance) / math.sqrt(variance)
