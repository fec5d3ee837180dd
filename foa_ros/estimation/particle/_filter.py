"""A bootstrap particle filter, as in the paper's third experiment (§3.5.1).

It holds any shape of belief, such as the ring that one range leaves. It learns no sensor bias, so on real
radios the Kalman filter is the more accurate.
"""

import copy
import math
import zlib
from collections import Counter
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from foa_ros.core.estimate import Estimate, LinkBelief, Status
from foa_ros.core.geometry import Floats, Pose
from foa_ros.core.records import Motion
from foa_ros.estimation.filter import Start
from foa_ros.estimation.observation import Channel, Observation
from foa_ros.estimation.particle import cloud as clouds
from foa_ros.scenario import Scenario, Target

_PARTICLES = 1000  # enough for a ring around one anchor
_SAMPLE = 32  # particles that an estimate carries, for the `particles` cost
_GATE = 16.0  # NIS; a reading that no particle comes this close to is an outlier
_MEMORY = 3.0  # s for which a link is remembered, as in the Kalman filter
_SEARCH_MEMORY = 1.0  # s for which a reading helps a search: a round of slow anchors
# A share of the links, and the s for which more than that may contradict the cloud before a new search.
# One of two is given long enough for the allocator to drop it, in case the sensor is what is wrong.
_PATIENCE = ((0.6, 0.7), (0.3, 2.0))
_ODOMETRY_TIMEOUT = 1.5  # s for which the last speeds hold, so that odometry at 1 Hz will do
_UNKNOWN_SPEED = 0.5  # m/s of a target that nothing is known of: a slow walk
_AMBIGUOUS = 1.0  # m² of variance, from which the cloud likely has several modes
_LEAST_VARIANCE = 1e-8  # m² and rad², so that a collapsed cloud's covariance has an inverse
_LEAST_SHARE = 0.05  # of the particles that one update must leave alive
_TEMPERING = 1.0, 0.5, 0.25, 0.1  # shares of the evidence that are tried in turn for that
_RESAMPLED = 0.5  # effective share of the particles under which they are resampled: the usual rule
_GROWTH = {True: 0.001, False: 0.05}  # m²/s that the allocator is told, with odometry and without
_LONGEST_STEP = 600.0  # s; by then the cloud covers any site


class _Link(NamedTuple):
    latest: Observation
    bad_since: float  # infinite while its readings fit


class ParticleFilter:
    """A `Filter` whose randomness depends on the target's id alone, so that runs repeat."""

    def __init__(self, scenario: Scenario, target: Target, start: Start | None) -> None:
        self.dropped: Counter[str] = Counter()
        self._floor, self._target = scenario.floor, target
        self._seed = np.random.SeedSequence(zlib.crc32(target.id.encode()))
        self._rng = np.random.default_rng(self._seed)
        self._time = math.nan
        self._motion = Motion(-math.inf, target.id, 0.0, 0.0)
        self._links: dict[Channel, _Link] = {}
        self._status = Status.SEARCHING if start is None else Status.TRACKING
        if start is None:
            self._restart(clouds.anywhere(self._rng, self._floor, _PARTICLES))
        else:
            self._restart(self._rng.multivariate_normal(start.pose, start.covariance, _PARTICLES, "ignore"))

    def copy(self) -> "ParticleFilter":
        """Return an independent twin. Arrays are shared, since none is changed in place."""
        twin = copy.copy(self)
        twin.dropped, twin._links = self.dropped.copy(), self._links.copy()
        twin._rng = np.random.default_rng(self._seed)  # several times quicker than a deep copy
        twin._rng.bit_generator.state = self._rng.bit_generator.state
        return twin

    def move(self, motion: Motion) -> None:
        """Take odometry."""
        if not self._motion.time > motion.time - _ODOMETRY_TIMEOUT:
            self._advance(motion.time)  # these speeds do not tell what happened in the gap
        self._motion = motion
        self._advance(motion.time)

    def observe(self, observations: Sequence[Observation]) -> None:
        """Weigh the particles by the observations of one stamp, or search if they no longer fit."""
        if not observations:
            return
        now = observations[0].time
        self._advance(now)
        self._links = {key: link for key, link in self._links.items() if link.latest.time > now - _MEMORY}
        misfits = []
        for seen in observations:
            misfit = clouds.misfit(seen, self._cloud[:, :3])
            fits = bool(misfit.min() < _GATE)  # false for NaN
            earlier = self._links.get(seen.channel, _Link(seen, math.inf)).bad_since
            self._links[seen.channel] = _Link(seen, math.inf if fits else min(earlier, now))
            if fits:
                misfits.append(misfit)
            elif self._status == Status.TRACKING and not math.isnan(seen.value):
                self.dropped["outlier"] += 1
        if misfits:
            self._weigh(clouds.log_likelihood(np.array(misfits)))
        self._search_if_needed(now)

    def estimate(self, time: float) -> Estimate:
        """Summarize the cloud as it will be at `time`."""
        if time > self._time:
            twin = self.copy()
            twin._advance(time)
            return twin.estimate(time)
        mean, deviations = clouds.moments(self._cloud, self._weights)
        covariance = (deviations[:, :3].T * self._weights) @ deviations[:, :3] + _LEAST_VARIANCE * np.eye(3)
        x, y, yaw, vx, vy = mean.tolist()
        wide = self._status == Status.TRACKING and covariance[0, 0] + covariance[1, 1] > _AMBIGUOUS
        growth = _GROWTH[self._target.odometry]
        return Estimate(
            self._target.id,
            time,
            Status.AMBIGUOUS if wide else self._status,
            Pose(x, y, yaw if self._target.odometry else 0.0),
            covariance,
            (vx, vy),
            self._motion.omega if time < self._motion.time + _ODOMETRY_TIMEOUT else 0.0,
            (growth, 0.0, growth),
            tuple(self._beliefs(time)),
            particles=self._cloud[clouds.pick(self._weights, _SAMPLE), :2],
        )

    def _restart(self, poses: Floats) -> None:
        self._cloud = clouds.draw(self._rng, poses, 0.0 if self._target.odometry else _UNKNOWN_SPEED)
        self._weights = np.full(len(poses), 1 / len(poses))

    def _advance(self, time: float) -> None:
        span, motion = time - self._time, self._motion
        self._time = time
        if not span > 0:
            return
        if not self._target.odometry:
            self._cloud = clouds.coast(self._rng, self._cloud, span)
        elif time < motion.time + _ODOMETRY_TIMEOUT:
            self._cloud = clouds.drive(self._rng, self._cloud, span, motion.v, motion.omega, 0.0, motion.vy)
        else:
            self._cloud = clouds.drive(
                self._rng, self._cloud, min(span, _LONGEST_STEP), 0.0, 0.0, _UNKNOWN_SPEED / 2
            )

    def _weigh(self, logs: Floats) -> None:
        """Update the weights. Evidence that only a handful would survive is taken in part."""
        prior = np.log(self._weights + 1e-300)  # a weight may have underflowed
        for share in _TEMPERING:
            self._weights = clouds.normalized(prior + share * logs)
            alive = 1 / (self._weights @ self._weights) / len(logs)
            if alive > _LEAST_SHARE:
                break
        if alive < _RESAMPLED:
            self._cloud = clouds.resample(self._rng, self._cloud, self._weights)
            self._weights = np.full(len(logs), 1 / len(logs))

    def _search_if_needed(self, now: float) -> None:
        links = [link for link in self._links.values() if link.latest.time > now - _SEARCH_MEMORY]
        links = [link for link in links if not math.isnan(link.latest.value)]
        bad_for = [link.latest.time - link.bad_since for link in links]
        if self._status == Status.TRACKING and any(
            sum(span >= patience for span in bad_for) > share * len(links) for share, patience in _PATIENCE
        ):
            self._status = Status.LOST
        elif self._status != Status.TRACKING and len(links) >= 2:
            self._restart(clouds.search(self._rng, self._floor, [link.latest for link in links], _PARTICLES))
            self._links |= {link.latest.channel: _Link(link.latest, math.inf) for link in links}
            self._status = Status.TRACKING

    def _beliefs(self, time: float) -> Iterator[LinkBelief]:
        for key, (seen, bad_since) in self._links.items():
            if not seen.outward and seen.time > time - _MEMORY:
                # While the target is lost all links disagree, so no sensor is blamed.
                bad_for = 0.0 if self._status == Status.LOST else max(0.0, seen.time - bad_since)
                yield LinkBelief(key.sensor, key.is_range, seen.sigma**2, 0.0, (0.0, 0.0), seen.time, bad_for)
