"""One hypothesis of where a target is: an extended Kalman filter over its pose and its sensors' errors."""

import math
from collections.abc import Hashable
from dataclasses import dataclass, replace

import numpy as np

from foa_ros.core.geometry import Floats, wrap
from foa_ros.estimation.kalman import _teammates as teammates
from foa_ros.estimation.kalman._channels import KEPT, RECENT, History
from foa_ros.estimation.kalman._obstruction import Excesses
from foa_ros.estimation.models import _sensor_errors as errors
from foa_ros.estimation.models._body import Body
from foa_ros.estimation.models._faults import Fault
from foa_ros.estimation.models._odometer import Mileage
from foa_ros.estimation.models._priors import Prior
from foa_ros.estimation.models._states import YAW, X, Y
from foa_ros.estimation.observation import Channel, Observation

_FAULTY = 0.9  # chance from which a reading is rejected, and does not just count for less
_GATE = 4.5**2  # NIS that a sound reading reaches once in 150,000
_OUTLIER = -8.0  # the least log-likelihood of a reading, over that of a perfect one with the stated sigma
_STILL_OUTLIER = -3.0  # the same if the one before it was rejected, or a wild fault would cost without end
_UNLIKELY = 2.0**2  # NIS that one sound reading in twenty exceeds
_NIS_MEMORY = 6  # readings in the mean NIS: three cycles of a pair
_NIS_CAP = 3.0**2  # of one reading in that mean, so that a lone outlier does not dominate it
_LEAST_EXPLAINED = 0.02  # share of a drift's variance that readings must have explained to teach its size
_FORGOTTEN = 3.0  # correlation lengths after which an unheard channel's drift, down to 5 %, is dropped
_MISLED = np.full(3, 0.1**2)  # m² and rad² of doubt about a pose that obstructed ranges have shaped
_JOLT = 0.03  # rad by which a robot may have turned unnoticed, as over a bump or with a wheel that slips
_STEP = 0.5  # m by which a sensor's offset may jump, as when its radio is set to another channel


@dataclass(slots=True)
class Fit:
    """How one channel has agreed with a hypothesis. It is never changed, so twins share it."""

    time: float  # of its latest reading
    age: float  # of the hypothesis then, in correlation lengths of the drift
    rejections: int  # readings in a row that were rejected
    since: float  # time of the first of those
    fault: Fault


class Hypothesis:
    """A `Body`, the errors of the sensors that see it, and the evidence for it."""

    def __init__(self, body: Body, log_likelihood: float = 0.0) -> None:
        self.body = body
        self.log_likelihood = log_likelihood  # up to a constant that all hypotheses share
        self.fits: dict[Channel, Fit] = {}
        self.rejected: dict[Channel, Fit] = {}  # the fits whose latest reading was rejected
        self.mean_nis = 1.0  # of the recent readings
        self.stretched = False  # it has taken an unlikely reading that was too far off for noise
        self.roster = teammates.Roster()
        self.born = -math.inf  # when it began to explain the ranges of another one differently
        self.noise = list(errors.UNLEARNED)  # by kind of channel
        self._age, self._aside = 0.0, errors.OneSidedness()
        self._excesses = Excesses()
        self._calibrated = False  # it starts from ranges without common offset and scale
        self._priors: dict[tuple[Hashable, ...], Prior] = {}
        self._sensors: dict[str, complex] = {}  # where each one's far end was; the least recently heard first
        self._heard: dict[str, float] = {}  # and when

    def copy(self) -> "Hypothesis":
        """Return an independent twin."""
        twin = Hypothesis.__new__(Hypothesis)
        twin.__dict__.update(self.__dict__)
        twin.body, twin.fits, twin.noise = self.body.copy(), self.fits.copy(), self.noise.copy()
        twin._sensors, twin._priors = self._sensors.copy(), self._priors.copy()
        twin.rejected = self.rejected.copy()
        twin._heard, twin._excesses = self._heard.copy(), self._excesses.copy()
        return twin

    @property
    def faulty(self) -> list[Channel]:
        """The channels whose latest reading was more likely faulty than sound."""
        return [channel for channel, fit in self.fits.items() if fit.fault.chance > 0.5]

    def loosened(self) -> "Hypothesis":
        """Return a twin that has been shoved: it keeps what it has learned, but is unsure of its pose."""
        twin = self._afresh(self.born)
        twin.body.loosen()
        return twin

    def stepped(self, now: float) -> "Hypothesis":
        """Return a twin that is in the same place, but whose range sensors' offsets have jumped."""
        twin = self._afresh(now)
        belief = twin.body.belief
        for index in filter(None, (belief.slots.get((sensor, True)) for sensor in self._sensors)):
            belief.cov[index, index] += _STEP**2
        return twin

    def obstructed(self, since: float, now: float) -> "Hypothesis | None":
        """Return a twin for which this one's offsets are obstruction, if the ranges `since` then allow it."""
        envelope = self._excesses.lower_envelope(since, self.faulty)
        if envelope is None:
            return None
        twin = self._afresh(now)
        belief = twin.body.belief
        belief.release([*errors.COMMON_KEYS, *((sensor, True) for sensor in self._sensors)])
        belief.mean[:YAW] += envelope.shift.real, envelope.shift.imag
        belief.widen(_MISLED)
        twin.noise, twin._calibrated = list(errors.UNLEARNED), True
        for channel, size in envelope.obstructions.items():
            if fit := self.fits.get(channel):
                twin.fits[channel] = replace(fit, rejections=0, fault=Fault(float(size > 0), size))
        return twin

    def advance(self, mileage: Mileage) -> None:
        """Predict up to `mileage`."""
        if mileage == self.body.mileage:
            return
        span = mileage.time - self.body.mileage.time
        aged = errors.ageing(self.body.advance(mileage), span)
        self._age += aged
        self._aside = self._aside.after(self.body.position, self._sensors.values(), aged)
        self.body.belief.fade(math.exp(-aged))

    def tidy(self) -> None:
        """Drop the states that no longer matter, so that their number stays bounded, and refit priors."""
        belief = self.body.belief
        self._drop([channel for channel, fit in self.fits.items() if self._age - fit.age > _FORGOTTEN])
        belief.symmetrize()
        self._priors = {
            keys: prior.refit(belief, [belief.slots[key] for key in keys])
            for keys, prior in self._priors.items()
            if keys[0] in belief.slots
        }

    def fuse(self, history: History, bearing: float = 0.0, motion_variance: float | None = None) -> bool:
        """Do the Kalman update of a channel's latest value, unless it is faulty. Tell whether it was done.

        `bearing` is what the same sensor read at the same time. `motion_variance` is given with the
        observations that a hypothesis starts from: in m², of how far the target has moved since.
        """
        seen, model = history.seen, history.errors
        body, belief, channel = self.body, self.body.belief, seen.channel
        if seen.outward and not channel.is_range and not body.oriented:
            body.face(seen.linearize(body.position, 0.0)[0] - seen.value)
        self._hear(seen)
        noise, sigma = self.noise[model.kind], model.sigma
        R, drifting = noise.white.value * sigma**2, noise.drift_variance * model.unit**2
        drift, unit = belief.slot(channel, drifting, fades=True), belief.unit
        residual, H, excess, teammate, neglected = self._linearize(seen, model, bearing, motion_variance)
        PHt = belief.cov.dot(H)
        fit = self.fits.get(channel)

        # Beyond the gate the drift is left out, or a fault that creeps in would be followed anywhere.
        variance = float(H.dot(PHt))
        allowed = variance + teammate + neglected + max(R + drifting, sigma**2)
        nis = residual * residual / allowed
        self.mean_nis += (min(nis, _NIS_CAP) - self.mean_nis) / _NIS_MEMORY
        drifted, unsure = unit * belief.mean.item(drift), unit * unit * belief.cov.item(drift, drift)
        innovation = residual - drifted if nis < _GATE else residual
        S = variance + 2 * unit * PHt.item(drift) + unsure + R + neglected
        PHt += unit * belief.cov[drift]

        if model.is_ranger and seen.far_covariance is None:
            self._excesses.hear(channel, seen.time, excess / sigma, complex(H.item(X), H.item(Y)) / sigma)
        faulty = self._weigh(seen, fit, innovation, S + teammate, noise.onsets)
        if faulty > _FAULTY:
            if seen.outward and not channel.is_range:  # the likelier fault may be the robot's own heading
                belief.cov[YAW, YAW] += _JOLT**2
            return False
        self.stretched |= residual * residual > max(_UNLIKELY * allowed, _GATE * sigma**2)

        joint = self.roster.holds(seen)
        if joint and not seen.outward:  # the teammate that read it fuses it, and reports
            return True
        if (joint or seen.far_covariance is None) and motion_variance is None:
            explained, size = 1 - unsure / drifting, noise.drift
            if fit and explained > _LEAST_EXPLAINED:
                novelty = min(self._age - fit.age, 1.0)
                size = size.learn(drifted * drifted / (explained * drifting), explained, novelty)
            white = noise.white.learn(innovation * innovation / S, R / S, 1 - faulty)
            onsets = noise.onsets_after(faulty * (1 - fit.fault.chance) if fit else faulty)
            self.noise[model.kind] = errors.Noise(white, size, onsets)

        # A reading moves the mean by its chance of being sound, as in probabilistic data association.
        S /= 1 - faulty
        if joint or seen.far_covariance is None or motion_variance is not None:
            held = self._aside.held if channel.is_range and not joint else 0.0
            shift = body.correct(PHt, innovation, S + teammate, motion_variance is None, held)
            self._excesses.corrected += shift
        else:
            PHt, S = teammates.worst_case(belief, H, PHt, S, teammate)
            body.correct(PHt, innovation, S, learns=False)
        if seen.far_covariance is not None:
            self.roster = self.roster.entangled()
        return True

    def _hear(self, seen: Observation) -> None:
        """Note a sensor as the latest heard. A new one may take the place of the one longest unheard."""
        sensors, name = self._sensors, seen.channel.sensor
        if sensors.pop(name, None) is None:
            while len(sensors) >= KEPT and self._heard[oldest := next(iter(sensors))] < seen.time - RECENT:
                self._forget(oldest)
        sensors[name], self._heard[name] = complex(seen.far.x, seen.far.y), seen.time

    def _forget(self, sensor: str) -> None:
        del self._sensors[sensor], self._heard[sensor]
        self._drop([channel for channel in self.fits if channel.sensor == sensor])
        self.body.belief.release(self.roster.unshared(self.body.belief, errors.own_keys(sensor)))

    def _drop(self, channels: list[Channel]) -> None:
        """Forget how these channels fit, and their drifts."""
        self.body.belief.release(channels)
        for channel in channels:
            del self.fits[channel]
            self.rejected.pop(channel, None)

    def _linearize(
        self, seen: Observation, model: errors.ErrorModel, bearing: float, motion_variance: float | None
    ) -> tuple[float, Floats, float, float, float]:
        """Compare a reading with the pose and the lasting errors, but not with the drift.

        Return the residual; H; the residual with no lasting error taken off; the variance that a teammate's
        pose adds; and the variance that curvature and the reading's age add.
        """
        body, belief = self.body, self.body.belief
        point, arms = body.locate(complex(seen.near.x, seen.near.y))
        ideal, gradient, by_yaw = seen.linearize(point, belief.mean.item(YAW))
        terms = [(belief.slot(model.offset_key, model.offset_variance), 1.0)]
        for keys, factors, prior in model.range_terms(ideal, bearing) if seen.channel.is_range else ():
            if keys[0] not in belief.slots:
                self._priors[keys] = prior = prior.narrowed() if self._calibrated else prior
                for key, precision in zip(keys, prior.precision.diagonal(), strict=True):
                    belief.slot(key, 1 / precision)
            terms += zip(map(belief.slots.__getitem__, keys), factors, strict=True)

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
        along, across = body.variances(gradient / (steepness or 1.0))
        if seen.channel.is_range:
            curvature = min((across / ideal) ** 2 / 2, across)
        else:
            residual, curvature = wrap(residual), min(along * across * steepness**4, 1.0)
        # The readings that it starts from are linearized at their best fit, and need none.
        neglected = curvature if motion_variance is None else motion_variance * steepness**2
        return residual, H, seen.value - ideal, teammate, neglected

    def _afresh(self, born: float) -> "Hypothesis":
        """Return a twin that has forgotten how the readings fit."""
        twin = self.copy()
        twin._drop(list(twin.fits))
        twin.roster = twin.roster.left(twin.body.belief)
        twin.mean_nis, twin.born, twin._excesses = 1.0, born, Excesses()
        return twin

    def _weigh(self, seen: Observation, fit: Fit | None, innovation: float, S: float, onsets: float) -> float:
        """Enter how a reading fits, and return the chance that it is faulty."""
        time, sigma, channel = seen.time, seen.sigma, seen.channel
        last = fit or Fit(time, self._age, 0, time, Fault())
        fault, likelihood = last.fault.after(
            innovation / sigma, S / sigma**2, time - last.time, onsets, channel.is_range
        )
        self.log_likelihood += max(math.log(likelihood), _STILL_OUTLIER if last.rejections else _OUTLIER)
        rejections = last.rejections + 1 if fault.chance > _FAULTY else 0
        self.fits[channel] = Fit(time, self._age, rejections, last.since if last.rejections else time, fault)
        if rejections:
            self.rejected[channel] = self.fits[channel]
        elif last.rejections:
            del self.rejected[channel]
        return fault.chance
