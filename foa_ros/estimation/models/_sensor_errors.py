"""How sensors err. Sizes are in units of a sensor's stated sigma, unless they have a unit of their own.

A reading is the ideal value, plus lasting terms, plus a drift that changes as the target moves (multipath,
an antenna's pattern), plus white noise. At times a fault comes on top: see `_faults`.
"""

import math
from collections.abc import Collection, Hashable
from typing import NamedTuple

from foa_ros.estimation.models._adaptation import LearnedVariance
from foa_ros.estimation.models._priors import Prior, mixture
from foa_ros.estimation.observation import Observation

COMMON_KEYS = "offset", "scale"  # of the states that all range sensors share

_DRIFT_LENGTH = 0.7  # m of way over which the drift's correlation falls to 1/e, as on indoor UWB recordings
_DRIFT_TIME = 20.0  # s, the same for a target at rest, around which people and doors move
_RANGE_OFFSET, _BEARING_OFFSET = 0.35, 0.45  # of one sensor; calibrated anchors differ by a few centimetres
_SURROUNDED = 0.25  # spread of the directions to the sensors from which offsets are learned in full
_PASSING = 30.0  # correlation lengths of the drift: a shorter visit cannot tell it from an offset

# A prior is given as parts of weight, mean and standard deviation: an error is either absent or sizeable.
# All range sensors together may read long, as from the tag's antenna delay, or by a factor.
_COMMON = mixture(
    [(0.5, 0.0, 0.1), (0.5, 0.0, 2.5)], [(0.55, 0.0, 0.0005), (0.25, 0.0, 0.012), (0.2, 0.0, 0.07)]
)
_COARSE = 0.15  # m; delays and multipath add decimetres, also to a sensor whose noise is larger

# A sensor of range and bearing has a factor of its own, and may report depth (1) in place of range (0).
_CAMERA_SCALE = mixture([(0.5, 0.0, 0.001), (0.5, 0.0, 0.03)])
_DEPTH = mixture([(0.6, 0.0, 0.01), (0.3, 1.0, 0.1), (0.1, 0.5, 0.5)])
_WIDEST_DEPTH = 1.0  # rad; what reads farther off its axis is no pinhole camera

# A data sheet's variance is taken to be half white at first. The drift is over what white noise leaves of it.
_WHITE = LearnedVariance(0.5, low=0.01, high=100.0, memory=200)
_DRIFT = LearnedVariance(0.7, low=0.12, high=50.0, memory=100, evidence=4.0)
_BEARING_DRIFT = LearnedVariance(0.2, low=0.01, high=50.0, memory=100)  # light has no multipath
_ALL_WHITE = 0.8  # share of the stated variance from which white noise is taken to explain it
_LEAST_DRIFT = 0.02  # of the white variance, so that more can still be learned
_ONSET_MEMORY = 300  # readings, so that a few faults are among them
_ONSETS = 0.002, 0.02, 0.2  # share of the readings that begin a fault: the least, the first guess, the most


class Terms(NamedTuple):
    """Constants that share a prior: the keys of their states, and their factors in one reading."""

    keys: tuple[Hashable, ...]
    factors: tuple[float, ...]
    prior: Prior


class Noise(NamedTuple):
    """What has been learned of one kind of sensor."""

    white: LearnedVariance = _WHITE
    drift: LearnedVariance = _DRIFT
    onsets: float = _ONSETS[1]

    @property
    def drift_variance(self) -> float:
        white = self.white.value
        return self.drift.value * max(1 - white / _ALL_WHITE, _LEAST_DRIFT * white)

    def onsets_after(self, began: float) -> float:
        """Return the share of onsets after a reading that was one with this probability."""
        least, _, most = _ONSETS
        return min(max(self.onsets + (began - self.onsets) / _ONSET_MEMORY, least), most)


class OneSidedness(NamedTuple):
    """0 among the sensors and nearly 1 far outside, where a range offset looks like a step aside."""

    now: float = 0.0
    lately: float = 0.0

    @property
    def held(self) -> float:
        """The share of an update that offsets and scales do not take."""
        return max(self)

    def after(self, position: complex, sensors: Collection[complex], aged: float) -> "OneSidedness":
        """Return it after a way of `aged` correlation lengths that ended at `position`."""
        ways = sum((position - far) / (abs(position - far) or 1.0) for far in sensors)
        now = max(0.0, 1 - (1 - abs(ways) / (len(sensors) or 1)) / _SURROUNDED) ** 2
        return OneSidedness(now, now + (self.lately - now) * math.exp(-aged / _PASSING))


def unlearned(seen: Observation) -> Noise:
    """Return the noise to expect of a channel's kind before any reading."""
    return Noise() if seen.channel.is_range else Noise(drift=_BEARING_DRIFT)


def ageing(way: float, span: float) -> float:
    """Return how many correlation lengths of the drift pass in `way` metres and `span` seconds."""
    return way / _DRIFT_LENGTH + span / _DRIFT_TIME


def kind(seen: Observation) -> tuple[str, bool]:
    """Return the key of the channels that share a `Noise` with this one."""
    return seen.sensor.kind, seen.channel.is_range


def lasting_sigma(seen: Observation) -> float:
    """Return the unit of a channel's offsets and drift."""
    return min(seen.sigma, _COARSE) if seen.channel.is_range else seen.sigma


def offset_variance(seen: Observation) -> float:
    """Return the prior variance of a sensor's own offset, whose key is its id and `is_range`."""
    return ((_RANGE_OFFSET if seen.channel.is_range else _BEARING_OFFSET) * lasting_sigma(seen)) ** 2


def common_factors(seen: Observation, distance: float) -> tuple[float, float]:
    """Return the factors of `COMMON_KEYS` in a range."""
    return lasting_sigma(seen), distance


def range_terms(seen: Observation, ideal: float, bearing: float) -> list[Terms]:
    """Return the other constants that add to a range. `bearing` is that of the subject from the sensor."""
    if not seen.sensor.measures_bearing:
        return [Terms(COMMON_KEYS, common_factors(seen, ideal), _COMMON)]
    shortening = ideal * (math.cos(bearing) - 1) if abs(bearing) < _WIDEST_DEPTH else 0.0
    return [
        Terms(((seen.sensor.id, "scale"),), (ideal,), _CAMERA_SCALE),
        Terms(("depth",), (shortening,), _DEPTH),
    ]


def own_keys(sensor: str) -> list[Hashable]:
    """Return the keys of all the constants that belong to one sensor alone."""
    return [(sensor, True), (sensor, False), (sensor, "scale")]
