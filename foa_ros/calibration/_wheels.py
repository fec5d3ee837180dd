"""Lay a robot's odometry along the positions that its readings give: its scales, and a first path."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.ndimage import gaussian_filter1d

from foa_ros.calibration._data import Odometry, Points
from foa_ros.calibration._geometry import steady
from foa_ros.core.geometry import Floats

_STRIDE = 2.0  # s over which displacements are compared: far enough to stand out of the noise
_WINDOW = 12.0  # s in which the heading by odometry drifts little
_LONGEST = 600.0  # s of a path that decide the scales
_DEGREES = 180 / np.pi
_TURN_SCALES = np.outer(
    [1, -1], [*2 ** np.linspace(-2.5, 2.5, 41), _DEGREES, 1 / _DEGREES, 1 / (2 * np.pi)]
).ravel()
_DRIFT = 41  # fixes, about ten seconds, over which the drift of odometry is taken
_STEP = 0.1  # s of dead reckoning
_MISTAKE = 0.02  # of coherence that a wrong scale has to gain, so that noise does not suggest one
_LAGS = np.arange(-10, 10.1, 0.25)  # s by which the fixes may be stamped late; the smoother finds the rest
_OVERHANG = 0.2  # share of a drive that a lag may shift off the odometry; a short rest would fit by chance
_CLEARLY = 0.5  # share of the incoherence that a lag may leave, so that noise does not suggest one


class Match(NamedTuple):
    """The factors by which odometry is too large, and how well it then follows the positions."""

    speed: float
    turn: float
    coherence: float  # 1 if the shapes are the same


def dead_reckoning(odometry: Odometry, times: Floats, scale: tuple[float, float]) -> tuple[Points, Floats]:
    """Return the positions and headings at closely spaced `times`, from zero."""
    return _summed(*odometry.steps(times, scale)[:2])


def match(odometry: Odometry, scale: tuple[float, float], times: Floats, fixes: Points) -> Match:
    """Find what is left to correct after `scale`, from the robot's `fixes` at `times`."""
    compare = _comparison(odometry, scale, times, fixes)
    plain, mirrored = compare(1.0), compare(-1.0)
    best = max(map(compare, _TURN_SCALES), key=lambda found: found.coherence)
    simplest = [found for found in (plain, mirrored) if found.coherence > best.coherence - _MISTAKE]
    if len(simplest) == 2 and mirrored.coherence > plain.coherence + _MISTAKE / 4:
        return mirrored
    return simplest[0] if simplest else best


def lag(odometry: Odometry, scale: tuple[float, float], times: Floats, fixes: Points) -> float:
    """Return about how many seconds the fixes are stamped later than the odometry, or 0 if it is unclear."""
    unshifted = match(odometry, scale, times, fixes)  # a lag can pass for a wrong turn scale
    lags = _LAGS[np.abs(_LAGS) <= _OVERHANG * np.ptp(times)]
    comparisons = [_comparison(odometry, scale, times - shift, fixes) for shift in lags]
    left = [1 - max(compare(turn).coherence for turn in {1.0, unshifted.turn}) for compare in comparisons]
    return float(lags[np.argmin(left)]) if min(left) < _CLEARLY * (1 - unshifted.coherence) else 0.0


def path_along(
    odometry: Odometry, scale: tuple[float, float], knots: Floats, times: Floats, fixes: Points
) -> tuple[Points, Floats]:
    """Return positions and headings at `knots` that have the shape of the odometry and follow the fixes."""
    path, yaws = dead_reckoning(odometry, knots, scale)
    first, second = _strides(times)
    counted, period = np.interp(times, knots, path), knots[1] - knots[0]
    turns = np.zeros(len(knots), dtype=complex)
    at = np.searchsorted(knots, (times[first] + times[second]) / 2).clip(max=len(knots) - 1)
    np.add.at(turns, at, _tamed(fixes[second] - fixes[first]) * (counted[second] - counted[first]).conj())
    near = gaussian_filter1d(turns, _WINDOW / 3 / period)
    sure = np.flatnonzero(np.abs(near) >= 0.05 * np.abs(near).mean())  # a robot that stands shows no heading
    correction = np.interp(knots, knots[sure], np.unwrap(np.angle(near[sure])))
    path = np.r_[0, np.cumsum(np.diff(path) * np.exp(1j * correction[:-1]))]
    return path + np.interp(
        knots, times, steady(fixes - np.interp(times, knots, path), _DRIFT)
    ), yaws + correction


def _comparison(
    odometry: Odometry, scale: tuple[float, float], times: Floats, fixes: Points
) -> Callable[[float], Match]:
    """Return the function from a factor on the turn scale to the match that it gives."""
    during = (odometry.time[0] <= times) & (times <= min(odometry.time[-1], times[0] + _LONGEST))
    times, fixes = times[during], fixes[during]
    first, second = _strides(times)
    if len(first) < 3:
        return lambda _: Match(1.0, 1.0, 0.0)
    seen, fine = _tamed(fixes[second] - fixes[first]), np.arange(times[0], times[second[-1]] + _STEP, _STEP)
    windows = ((times[first] - times[0]) / _WINDOW).astype(np.intp)
    distances, turns, _ = odometry.steps(fine, scale)

    def compare(turn: float) -> Match:
        path = np.interp(times, fine, _summed(distances, turns / turn)[0])
        counted = path[second] - path[first]
        products = seen * counted.conj()
        aligned = np.hypot(*(np.bincount(windows, part) for part in (products.real, products.imag))).sum()
        own, other = np.sum(np.abs(counted) ** 2), np.sum(np.abs(seen) ** 2)
        return (
            Match(own / aligned, turn, aligned / np.sqrt(own * other))
            if aligned > 1e-12
            else Match(1.0, 1.0, 0.0)
        )

    return compare


def _summed(distances: Points, turns: Floats) -> tuple[Points, Floats]:
    yaws = np.append(0, turns.cumsum())
    return np.append(0, np.cumsum(distances * np.exp(1j * (yaws[:-1] + turns / 2)))), yaws


def _tamed(strides: Points) -> Points:
    """Leave out the leaps of fixes that a wild reading has thrown off."""
    return (
        strides * (np.abs(strides) <= 2.5 * np.percentile(np.abs(strides), 75)) if len(strides) else strides
    )


def _strides(times: Floats) -> tuple[np.ndarray, np.ndarray]:
    """Return the indices of the pairs of times that are about a stride apart."""
    second = np.searchsorted(times, times + _STRIDE).clip(max=len(times) - 1)
    first = np.flatnonzero(np.abs(times[second] - times - 1.5 * _STRIDE) <= _STRIDE / 2 + 1e-6)
    return first, second[first]
