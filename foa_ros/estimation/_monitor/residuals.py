"""Compare readings with what the stated site would give at the estimated pose.

Nothing that a filter has learned is taken off, so an offset or scale that it has absorbed shows here too.
"""

import cmath
import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from statistics import median
from typing import NamedTuple

from foa_ros.core.estimate import Estimate
from foa_ros.core.geometry import wrap
from foa_ros.estimation._monitor.trouble import Trouble
from foa_ros.estimation.observation import Channel, Observation

_FRESH = 0.5  # s over which a pose can be taken back along its velocity
_MEMORY = 30.0  # s for which a residual counts: the allocator seldom asks a sensor that it distrusts
_LEAST, _MOST = 5, 9  # periods of one channel whose median is taken

# In stated sigmas. Antenna delays and obstacles make sound ranges long, but nothing makes them short.
_BIAS, _LONG_BIAS = 3.0, 4.0
_WILD = 10.0  # no noise and no lasting bias of a sound sensor reaches this
_WILD_SHARE = 0.1  # of the periods and channels
_TRUSTED = 0.7  # share of the channels that must fit for a gate to tell the others from them
_LEARNED_SCALE = 0.15  # of all ranges together, up to which a filter finds it by itself
_NAMED = 3  # sensors in one message


class _Residual(NamedTuple):
    time: float
    sigmas: float
    value: float  # m or rad
    distance: float  # m between its ends


class ResidualCheck:
    """Finds sensors whose readings are steadily off, and readings that are often far off."""

    def __init__(self) -> None:
        self._fresh: defaultdict[Channel, list[_Residual]] = defaultdict(list)
        self._medians: dict[Channel, list[_Residual]] = {}  # one for each period
        self._usual: dict[Channel, _Residual] = {}  # the median of those, if there are enough
        self._last_wild = -math.inf

    def add(self, estimate: Estimate, observations: Sequence[Observation]) -> None:
        """Take an estimate and the observations that led to it."""
        position, velocity = complex(*estimate.pose[:2]), complex(*estimate.velocity)
        for seen in observations:
            age = estimate.time - seen.time
            if age > _FRESH or seen.far_covariance is not None or math.isnan(seen.value):
                continue
            yaw = estimate.pose.yaw - estimate.yaw_rate * age
            point = position - velocity * age + complex(seen.near.x, seen.near.y) * cmath.rect(1.0, yaw)
            ideal, gradient, _ = seen.linearize(point, yaw)
            value = seen.value - ideal if seen.channel.is_range else wrap(seen.value - ideal)
            distance = ideal if seen.channel.is_range else 1 / abs(gradient)
            self._fresh[seen.channel].append(_Residual(seen.time, value / seen.sigma, value, distance))

    def judge(self, now: float) -> Iterator[Trouble]:
        """End a period, and say what is wrong."""
        since, usual = now - _MEMORY, self._usual
        aged = [channel for channel, past in self._medians.items() if past[0].time < since]
        for channel, fresh in self._fresh.items():
            self._medians.setdefault(channel, []).append(middle := _middle(fresh))
            self._last_wild = now if abs(middle.sigmas) > _WILD else self._last_wild
        for channel in {**self._fresh, **dict.fromkeys(aged)}:
            past = [residual for residual in self._medians[channel][-_MOST:] if residual.time >= since]
            self._medians[channel] = past
            if len(past) >= _LEAST:
                usual[channel] = _middle(past)
            else:
                usual.pop(channel, None)
            if not past:
                del self._medians[channel]
        self._fresh.clear()
        biased = [channel for channel, residual in usual.items() if _is_biased(channel, residual)]
        if biased:
            biased.sort(key=lambda channel: -abs(usual[channel].sigmas))
            more = f" and {len(biased) - _NAMED} more" if len(biased) > _NAMED else ""
            named = ", ".join(_describe(channel, usual[channel].value) for channel in biased[:_NAMED])
            yield Trouble(
                "bias",
                sum(abs(usual[channel].sigmas) for channel in biased),
                f"readings do not fit the site ({named}{more}); check the sensors' ids, poses, heights, "
                "units and signs, and what blocks them",
            )
        if self._last_wild >= since:
            yield from self._wild([channel for channel in self._medians if channel not in biased])

    def disagreement(self) -> float:
        """Return the metres within which most sensors agree with the track, seldom asked ones too."""
        typical = {  # by size, as the errors of a track that wanders would cancel
            channel: sorted(past, key=lambda residual: abs(residual.sigmas))[len(past) // 2]
            for channel, past in self._medians.items()
        }
        errors = sorted(_metres(typical))
        return errors[int(_TRUSTED * len(errors))] if errors else 0.0

    def _wild(self, channels: list[Channel]) -> Iterator[Trouble]:
        count = sum(len(self._medians[channel]) for channel in channels)
        wild = [key.sensor for key in channels for past in self._medians[key] if abs(past.sigmas) > _WILD]
        if len(wild) >= max(_NAMED, _WILD_SHARE * count):
            yield Trouble(
                "outliers",
                len(wild) / count,
                f"{len(wild) / count:.0%} of the readings are over {_WILD:g} sigmas off, most of all by "
                f"{max(wild, key=wild.count)}; check the driver, the line of sight and 'sigma'",
            )


def _middle(residuals: Sequence[_Residual]) -> _Residual:
    """Return the median; of two, the smaller."""
    if len(residuals) == 1:
        return residuals[0]
    ordered = sorted(residuals, key=lambda residual: residual.sigmas)
    return min(ordered[(len(ordered) - 1) // 2], ordered[len(ordered) // 2], key=lambda r: abs(r.sigmas))


def _metres(usual: dict[Channel, _Residual]) -> Iterator[float]:
    """Yield the error of position that each residual may cause, beyond noise and a learned scale."""
    scale = median([own.value / own.distance for key, own in usual.items() if key.is_range] or [0])
    scale *= abs(scale) < _LEARNED_SCALE
    for channel, own in usual.items():
        metres = own.value - scale * own.distance if channel.is_range else own.value * own.distance
        noise = own.value / own.sigmas * (1 if channel.is_range else own.distance) if own.sigmas else 0.0
        yield max(abs(metres) - noise, 0.0)


def _is_biased(channel: Channel, residual: _Residual) -> bool:
    return not -_BIAS < residual.sigmas < (_LONG_BIAS if channel.is_range else _BIAS)


def _describe(channel: Channel, value: float) -> str:
    if channel.is_range:
        return f"{channel.sensor} reads {abs(value):.2f} m {'long' if value > 0 else 'short'}"
    return f"{channel.sensor} is {abs(math.degrees(value)):.1f}° off"
