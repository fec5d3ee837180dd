"""How sensors err. Sizes are in units of a sensor's stated sigma, unless they have a unit of their own.

A reading is the ideal value, plus lasting terms, plus a drift that changes as the target moves (multipath,
an antenna's pattern), plus white noise. At times a fault comes on top: see `_faults`.
"""

import math
from collections.abc import Collection, Hashable
from functools import lru_cache
from typing import NamedTuple

from foa_ros.estimation.models._adaptation import LearnedVariance
from foa_ros.estimation.models._priors import Prior, mixture
from foa_ros.scenario import Sensor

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


# Constants that share a prior: the keys of their states, their factors in one reading, and that prior.
Terms = tuple[tuple[Hashable, ...], tuple[float, ...], Prior]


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
        ways = sum([ray / abs(ray) for far in sensors if (ray := position - far)])
        now = max(0.0, 1 - (1 - abs(ways) / (len(sensors) or 1)) / _SURROUNDED) ** 2
        return OneSidedness(now, now + (self.lately - now) * math.exp(-aged / _PASSING))


# Channels of one kind share a `Noise`. These are the kinds, and what to expect of each before any reading.
_KINDS = ("range", True), ("range_bearing", True), ("bearing", False), ("range_bearing", False)
UNLEARNED = tuple(Noise() if is_range else Noise(drift=_BEARING_DRIFT) for _, is_range in _KINDS)


class ErrorModel:
    """What the site file says of the errors of one sensor's ranges, or of its bearings."""

    __slots__ = ("_scale_key", "is_ranger", "kind", "offset_key", "offset_variance", "sigma", "unit")

    def __init__(self, sensor: str, kind: str, is_range: bool, sigma: float) -> None:
        self.kind = _KINDS.index((kind, is_range))
        self.is_ranger = kind == "range"  # so it has a part in the errors of `COMMON_KEYS`
        self.sigma = sigma
        self.unit = min(sigma, _COARSE) if is_range else sigma  # of the offsets and the drift
        self.offset_key, self._scale_key = (sensor, is_range), (sensor, "scale")
        self.offset_variance = ((_RANGE_OFFSET if is_range else _BEARING_OFFSET) * self.unit) ** 2

    def range_terms(self, ideal: float, bearing: float) -> list[Terms]:
        """Return the other constants that add to a range. `bearing` is the subject's from the sensor."""
        if self.is_ranger:
            return [(COMMON_KEYS, (self.unit, ideal), _COMMON)]
        shortening = ideal * (math.cos(bearing) - 1) if abs(bearing) < _WIDEST_DEPTH else 0.0
        return [((self._scale_key,), (ideal,), _CAMERA_SCALE), (("depth",), (shortening,), _DEPTH)]


_shared = lru_cache(maxsize=4096)(ErrorModel)


def error_model(sensor: Sensor, is_range: bool) -> ErrorModel:
    """Return the model of a sensor's ranges, or of its bearings."""
    return _shared(sensor.id, sensor.kind, is_range, sensor.sigma_range if is_range else sensor.sigma_bearing)


def ageing(way: float, span: float) -> float:
    """Return how many correlation lengths of the drift pass in `way` metres and `span` seconds."""
    return way / _DRIFT_LENGTH + span / _DRIFT_TIME


def own_keys(sensor: str) -> list[Hashable]:
    """Return the keys of all the constants that belong to one sensor alone."""
    return [(sensor, True), (sensor, False), (sensor, "scale")]
