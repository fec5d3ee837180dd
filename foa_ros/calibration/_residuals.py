"""What is left in the residuals over time: how long errors stay correlated, obstructions, and a step."""

import numpy as np
from scipy.ndimage import median_filter

from foa_ros.calibration._data import Observations
from foa_ros.core.geometry import Bools, Floats

_CLIP = 3.0  # standard deviations; a larger residual says no more about correlation
_LONGEST_LAG = 5.0  # s
_EPISODE = 1.0  # s that an obstruction lasts at least
_ALWAYS = 0.8  # share of the time from which a link that reads long has an offset
_BLOCKED = 2.0  # sigmas by which an obstructed range reads long
_CANDIDATES = 200  # times at which a step is tried


def correlation_length(seen: Observations, normalized: Floats, used: Bools) -> Floats:
    """Return, for each row, how many readings of its kind and subject make one independent sample.

    Errors change with the place, so those of a target that stands last longer than those of one that drives.
    """
    lengths, clipped = np.ones(len(normalized)), normalized.clip(-_CLIP, _CLIP)
    source, series = 2 * seen.sensor + seen.is_range, 2 * seen.subject + seen.is_range
    means = np.bincount(source, clipped * used) / np.maximum(np.bincount(source, used), 1)
    centred, channels = (clipped - means[source]) * used, seen.channels()
    for kind in np.unique(series):
        sums = np.zeros(0)
        for rows in channels:
            if series[rows.start] == kind and used[rows].sum() > 10:
                own = centred[rows]
                lags = int(min(_LONGEST_LAG / _period(seen.time[rows]), len(own) / 4)) + 1
                products = np.fft.irfft(np.abs(np.fft.rfft(own, 2 * len(own))) ** 2)[:lags]
                sums = np.pad(sums, (0, max(lags - len(sums), 0)))
                sums[:lags] += products
        if len(sums) > 1 and sums[0] > 0:
            positive = np.cumprod(sums[1:] > 0)  # past the first zero, the autocorrelation is noise
            lengths[series == kind] = 1 + 2 * (sums[1:] @ positive) / sums[0]
    return lengths


def lasting(seen: Observations, residuals: Floats) -> Floats:
    """Return each residual's median over the second around it, in which white noise and spikes are gone."""
    medians = np.zeros(len(residuals))
    for rows in seen.channels():
        count = max(int(_EPISODE / _period(seen.time[rows])), 3) | 1
        medians[rows] = median_filter(residuals[rows], min(count, 51), mode="nearest")
    return medians


def obstructed(seen: Observations, residuals: Floats, sigmas: Floats) -> Bools:
    """Tell which ranges lie in an episode of long readings. One that never ends is an offset."""
    long = seen.is_range & (lasting(seen, residuals) > _BLOCKED * sigmas)
    for rows in seen.channels():
        long[rows] &= long[rows].mean() < _ALWAYS
    return long


def step_time(seen: Observations, normalized: Floats) -> float:
    """Return the time at which a change of every sensor's offset would explain the most."""
    rows = np.flatnonzero(seen.is_range)
    if not len(rows):
        return np.inf
    edges = np.linspace(seen.time.min(), seen.time.max(), _CANDIDATES + 1)
    cells = seen.sensor[rows] * _CANDIDATES + np.searchsorted(edges[1:-1], seen.time[rows], side="right")
    shape = seen.sensor.max() + 1, _CANDIDATES
    sums, counts = (
        np.bincount(cells, weights, shape[0] * shape[1]).reshape(shape).cumsum(axis=1)
        for weights in (normalized[rows].clip(-2 * _CLIP, 2 * _CLIP), None)
    )
    explained = sums**2 / (counts + 1) + (sums[:, -1:] - sums) ** 2 / (counts[:, -1:] - counts + 1)
    margin = _CANDIDATES // 10  # a shorter end is an episode
    return float(edges[1 + margin + np.argmax(explained.sum(axis=0)[margin:-margin])])


def _period(times: Floats) -> float:
    return max(float(np.median(np.diff(times))), 1e-3) if len(times) > 1 else 1.0
