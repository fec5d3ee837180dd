"""Compare the shape of the estimated track with that of the odometry's, a few seconds at a time.

A wrong mount or a delay leaves the readings consistent with each other, and shows only here.
"""

import math
from collections import deque
from collections.abc import Iterator
from statistics import median
from typing import NamedTuple

import numpy as np

from foa_ros.core.estimate import Estimate
from foa_ros.core.geometry import Floats
from foa_ros.core.records import Motion
from foa_ros.estimation._monitor.trouble import Trouble

_SPAN = 8.0  # s of a stretch: far longer than a filter lags, and too short for wheels to drift much
_MEMORY = 60.0  # s for which a stretch counts
_LEAST = 3  # stretches for a verdict; each overlaps the last by half
_GAP = 1.5  # s without odometry, or without a place, that end a stretch
_MOVED = 0.3  # m of spread, from which a track has a shape
_FREEDOM = 4  # independent errors in a stretch
_PRECISION = 0.02  # m; no track is taken to be better than this
_SCALE = 1.25  # factor by which no wheels that were measured with a ruler are off
_WHIRL, _TURN_RATES = math.tau, 100  # rad/s that no robot keeps up over most of so many messages
_SHIFT = 0.1  # m of the tag from its place that are worth a warning
_SIGNIFICANT = 16.3  # χ² of three unknowns that chance exceeds once in a thousand times
_MISSHAPEN = 2.0  # times its variance, by which a track must depart from the odometry in most stretches
# Tried for the true turn over the reported one: as stated, degrees, and others of either sign.
_TURN_SCALES = np.r_[1.0, math.pi / 180, np.outer([1, -1], 2 ** np.linspace(-2, 2, 21)).ravel()]


class _Stretch(NamedTuple):
    time: float
    scale: float  # of the track over the odometry
    misfits: Floats  # m² for each of `_TURN_SCALES`
    moments: Floats  # (6, 6) of mount ahead, mount left, delay, turn scale, veer, and the misfit
    speed: float
    variance: float  # m² that the estimates claim


class OdometryCheck:
    """Finds wrong scales of the odometry, and a tag that is not where or when the odometry has it."""

    def __init__(self) -> None:
        self._motions: list[Motion] = []
        self._track: list[tuple[float, complex, float]] = []  # time, position and its variance
        self._stretches: deque[_Stretch] = deque()
        self._verdict: list[Trouble] = []  # on them
        self._turn_rates: deque[float] = deque(maxlen=_TURN_RATES)

    def add(self, estimate: Estimate | None, motions: list[Motion]) -> None:
        """Take an estimate, if there is a place, and the odometry that led to it."""
        self._turn_rates += [abs(motion.omega) for motion in motions]
        self._motions += [m for m in motions if not self._motions or m.time > self._motions[-1].time]
        if not self._motions:
            return
        if estimate is not None:
            variance = estimate.covariance[0, 0] + estimate.covariance[1, 1]
            self._track.append((estimate.time, complex(*estimate.pose[:2]), variance))
        if not self._track or abs(self._motions[-1].time - self._track[-1][0]) > _GAP:
            self._motions, self._track = [], []

    def judge(self, now: float) -> Iterator[Trouble]:
        """Say what is wrong."""
        before = [stretch.time for stretch in self._stretches]
        if self._track and now - self._track[0][0] >= _SPAN:
            self._stretches.extend(self._fit(now))
            self._motions = [motion for motion in self._motions if motion.time > now - _SPAN / 2]
            self._track = [point for point in self._track if point[0] > now - _SPAN / 2]
        while self._stretches and self._stretches[0].time < now - _MEMORY:
            self._stretches.popleft()
        if len(self._stretches) >= _LEAST:
            if before != [stretch.time for stretch in self._stretches]:
                self._verdict = list(self._scales()) or list(self._shift()) or list(self._shape())
            yield from self._verdict
        elif len(self._turn_rates) == _TURN_RATES and (rate := median(self._turn_rates)) > _WHIRL:
            # Such odometry keeps losing the track, which leaves no stretch to compare.
            yield Trouble(
                "odometry",
                0.0,
                f"odometry reports turns of about {rate:.0f} rad/s; check its units, as degrees give "
                "57 times the turn rate",
            )

    def _fit(self, now: float) -> Iterator[_Stretch]:
        """Lay the odometry's path over the track, free to shift, turn and stretch."""
        times, v, vy, omega = np.array([(m.time, m.v, m.vy, m.omega) for m in self._motions]).T
        spans = np.diff(times, prepend=times[0])
        known = np.array(self._track)
        track = np.interp(times, known[:, 0].real, known[:, 1])
        track -= track.mean()
        velocity, yaw = v + 1j * vy, np.cumsum(omega * spans)
        steps = velocity * spans * np.exp(1j * np.outer(_TURN_SCALES, yaw - omega * spans / 2))
        paths = np.cumsum(steps, axis=1)
        paths -= paths.mean(axis=1, keepdims=True)
        if min(track.std(), np.abs(steps[0]).sum()) < _MOVED:
            return
        sizes = np.sum(np.abs(paths) ** 2, axis=1)
        factors = paths.conj() @ track / sizes
        misfits = np.mean(np.abs(track - factors[:, None] * paths) ** 2, axis=1)

        ahead, swings = np.exp(1j * yaw), 1j * steps[0] * [yaw, np.cumsum(v * spans)]
        aligned = track * np.exp(-1j * np.angle(factors[0]))
        terms = np.array([ahead, 1j * ahead, -velocity * ahead, *np.cumsum(swings, axis=1), aligned])
        terms -= terms.mean(axis=1, keepdims=True)
        terms -= np.outer(terms @ paths[0].conj() / sizes[0], paths[0])
        moments = (terms @ terms.conj().T).real / len(times)
        scale, variance = abs(factors[misfits.argmin()]), float(known[:, 2].real.mean())
        yield _Stretch(now, scale, misfits, moments, float(np.mean(v)), variance)

    def _scales(self) -> Iterator[Trouble]:
        misfits = np.median([stretch.misfits for stretch in self._stretches], axis=0)
        speed, turn = median(stretch.scale for stretch in self._stretches), _TURN_SCALES[misfits.argmin()]
        error, wrong = math.sqrt(misfits[0]), []
        if not 1 / _SCALE < speed < _SCALE:
            wrong.append(f"{1 / speed:.2g} times the speed")
        if not 1 / _SCALE < turn < _SCALE and error > max(_SHIFT, 2 * math.sqrt(misfits.min())):
            wrong.append(f"{1 / turn:.2g} times the turn rate")
        if wrong:
            yield Trouble(
                "odometry",
                len(wrong) + error,
                f"odometry reports about {' and '.join(wrong)} that the readings show; check its units and "
                "signs, the wheels' radius and separation, and the site's units",
                error,
            )

    def _shift(self) -> Iterator[Trouble]:
        """Fit mount and delay by least squares, in which stretches that fit badly count less."""
        moments = np.array([stretch.moments for stretch in self._stretches])
        prior = np.diag(np.array([1.0, 1.0, 1.0, 0.2, 0.1]) ** -2)  # m, m, s, factor, rad/m
        unknowns = np.zeros(5)
        for _ in range(4):
            row = np.append(unknowns, -1.0)
            total = np.tensordot(_FREEDOM / (moments @ row @ row + _PRECISION**2), moments, 1)
            covariance = np.linalg.inv(total[:5, :5] + prior)
            unknowns = covariance @ total[:5, 5]
        ahead, left, delay = found = unknowns[:3]
        ahead -= delay * median(stretch.speed for stretch in self._stretches)
        size = math.hypot(ahead, left)
        if size > _SHIFT and found @ np.linalg.solve(covariance[:3, :3], found) > _SIGNIFICANT:
            _, side = max((ahead, "ahead of"), (-ahead, "behind"), (left, "left of"), (-left, "right of"))
            yield Trouble(
                "mount",
                size,
                f"the readings put it about {size:.2f} m {side} where its odometry does; check its 'mount', "
                "and that readings and odometry are stamped when they are measured",
                size,
            )

    def _shape(self) -> Iterator[Trouble]:
        """Find a misfit that the fits above do not explain, as when a delay is too long to be linear."""
        error = math.sqrt(median(stretch.misfits[0] for stretch in self._stretches))
        if error > _SHIFT and median(s.misfits[0] / s.variance for s in self._stretches) > _MISSHAPEN:
            yield Trouble(
                "mount",
                error,
                f"its track and its odometry differ in shape by {error:.2f} m; check that readings and "
                "odometry are stamped when they are measured, its 'mount', and whether its wheels slip",
                error,
            )
