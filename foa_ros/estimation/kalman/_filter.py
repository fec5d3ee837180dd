"""The default filter: a few Kalman tracks that compete, and the rules that bring new ones."""

import math
from collections import Counter
from collections.abc import Sequence

import numpy as np

from foa_ros.core.estimate import Estimate, LinkBelief, Status
from foa_ros.core.geometry import Pose
from foa_ros.core.records import Motion
from foa_ros.estimation.filter import UNKNOWN_YAW_VARIANCE, Start
from foa_ros.estimation.kalman import _ranking as rivals
from foa_ros.estimation.kalman._channels import Channels, Line, bearings
from foa_ros.estimation.kalman._hypothesis import Track
from foa_ros.estimation.kalman._seeding import implausibility, seed, vagueness
from foa_ros.estimation.models._body import Body
from foa_ros.estimation.models._odometer import Odometer, start_odometer
from foa_ros.estimation.observation import Observation
from foa_ros.scenario import Scenario, Target

_STEP = 0.099  # s of odometry that are taken as one arc
_TIDY_PERIOD = 1.0  # s
_SEARCH_PERIOD = 0.25  # s
_TRIAL = 1.5  # s for which a proven track is kept unless three channels agree on another
_STRAINED = 3.5  # `Track.strain` from which a robot may have slipped
_KIDNAPPED, _SHOVED, _TURNED_BACK = 3.0, 4.0, 1.5  # log-odds against each of these
_FIRST_GUESS = 4.0  # log-odds against an unproven track, for each channel that only a new one explains


class KalmanFilter:
    """A `Filter` that holds one Gaussian for each place where the target may be: as a rule, one."""

    def __init__(self, scenario: Scenario, target: Target, start: Start | None) -> None:
        self.dropped: Counter[str] = Counter()
        self._scenario, self._target, self._start = scenario, target, start
        self._vague = vagueness(scenario)
        self._odometer: Odometer | None = None  # until the first record tells the time
        self._channels = Channels()
        self._tracks: list[Track] = []  # the best first
        self._started = self._searched = self._tidied = self._challenged = -math.inf  # when last
        self._proven = False  # readings have borne the best track out
        self._contradicted = False
        self._adrift = False  # it has been too vague for linearization since the last search
        self._astride: Line | None = None  # it has touched the line through the only sensors that it hears

    def copy(self) -> "KalmanFilter":
        """Return an independent twin."""
        twin = KalmanFilter.__new__(KalmanFilter)
        twin.__dict__.update(self.__dict__)
        twin.dropped, twin._channels = self.dropped.copy(), self._channels.copy()
        twin._tracks = [track.copy() for track in self._tracks]
        return twin

    def move(self, motion: Motion) -> None:
        """Take odometry."""
        self._odometer = (self._odometer or self._begin(motion.time)).after(motion)
        for track in self._tracks:
            if motion.time - track.body.mileage.time > _STEP:
                track.advance(self._odometer.last)

    def observe(self, observations: Sequence[Observation]) -> None:
        """Take every observation of one stamp."""
        now = observations[0].time
        odometer = self._odometer or self._begin(now)
        mileage, place = odometer.at(now), 0j
        for track in self._tracks:
            track.advance(mileage)
        if self._tracks:
            place = self._tracks[0].body.position
            self._adrift |= self._tracks[0].body.variance > self._vague / 2
        entries = [self._channels.hear(seen, mileage.distance, place) for seen in observations]
        angles = bearings(observations)
        for heard in entries:
            seen = heard.seen
            # If every value stands, the target stands still before sensors that have no noise.
            if heard.frozen and self._channels.any_changing(now - rivals.RECENT):
                self.dropped["stuck reading"] += 1
            elif heard.valid:
                taken = [track.fuse(seen, angles.get(seen.channel[:2], 0.0)) for track in self._tracks]
                if taken and not any(taken):
                    self.dropped["outlier"] += 1
        if now - self._tidied > _TIDY_PERIOD:
            self._tidy(now)
        self._review(odometer, now)

    def estimate(self, time: float) -> Estimate:
        """Predict the best track to `time`. The covariance takes in the chance that it is the wrong one."""
        if self._odometer is None and self._start is not None:
            twin = self.copy()
            twin._begin(time)
            return twin.estimate(time)
        if self._odometer is None or not self._tracks:
            return self._searching(time)
        body, mileage = self._tracks[0].body, self._odometer.at(time)
        if body.mileage != mileage:
            body = body.copy()
            body.advance(mileage)
        pose, covariance = body.pose()
        status = Status.TRACKING
        if len(self._tracks) > 1:
            covariance[:2, :2] += rivals.scatter(self._tracks)
            status = Status.AMBIGUOUS if rivals.is_ambiguous(self._tracks) else status
        if self._contradicted:
            covariance[:2, :2] += self._vague / 2 * np.eye(2)
        if self._contradicted or body.variance > self._vague:
            status = Status.LOST
        rates = body.rates(self._odometer.speeds(time))
        return Estimate(self._target.id, time, status, pose, covariance, *rates, self._links(time))

    def _begin(self, time: float) -> Odometer:
        self._odometer = start_odometer(time, self._target.odometry)
        if self._start is not None:
            self._started = time
            self._tracks = [Track(Body(*self._start, self._odometer.last, self._target.odometry))]
            if self._target.odometry and self._tracks[0].body.oriented:  # a stated heading may be stale
                self._challenge(self._tracks[0].loosened(), _SHOVED)
        return self._odometer

    def _tidy(self, now: float) -> None:
        self._tidied = now
        self._channels.forget(now)
        for track in self._tracks:
            track.tidy()
            if self._scenario.area and len(self._tracks) > 1:
                track.score -= implausibility(self._scenario, track.body.position)

    def _review(self, odometer: Odometer, now: float) -> None:
        """Rank the tracks, and bring in rivals if the best is in doubt."""
        began = self._judge(now)
        if not self._tracks or self._contradicted or self._adrift or self._is_stale(now):
            # What was read before a jump would hide the new place.
            recent = self._channels.usable(max(now - rivals.RECENT, began))
            if len(recent) >= 2 and now - self._searched > _SEARCH_PERIOD:
                self._searched, self._adrift = now, False
                self._admit(seed(self._scenario, recent, odometer, now), now)
                self._judge(now)
        elif len(self._tracks) == 1:
            best = self._tracks[0]
            if best.strain > _STRAINED and best.body.oriented and best.fits:
                self._challenge(best.loosened(), _SHOVED)
                self._challenged = now
            else:
                self._watch_baseline(best, now)

    def _is_stale(self, now: float) -> bool:
        """Tell whether a stated start fits only by a stretch. Its error would pass for the sensors' bias."""
        return now - self._started < rivals.RECENT and self._tracks[0].stretched

    def _judge(self, now: float) -> float:
        """Rank the tracks and take the readings' verdict. Return since when they contradict the best."""
        if len(self._tracks) > 1:
            self._rank(now)
        if not self._tracks:
            return -math.inf
        votes = rivals.votes(self._tracks[0], now)
        self._contradicted = votes.contradict(self._proven)
        if not votes.against and votes.agreeing >= 2 and now - self._searched > rivals.RECENT:
            self._proven = True
        return votes.began if self._contradicted else -math.inf

    def _rank(self, now: float) -> None:
        holder = self._tracks[0]
        if self._proven and now - self._challenged < _TRIAL:
            # Any two readings fit somewhere, so bad ones alone must not unseat a track.
            needed = max(3, rivals.votes(holder, now).agreeing + 1)
            for track in self._tracks[1:]:
                if rivals.votes(track, now).agreeing < needed:
                    track.score = min(track.score, holder.score)
        self._tracks = rivals.survivors(self._tracks)
        if self._tracks[0] is not holder:
            self._challenged = -math.inf

    def _admit(self, found: list[Track], now: float) -> None:
        """Let the tracks from a search compete with those there are."""
        if not self._tracks:
            self._tracks = rivals.survivors(found)
            return
        # A vague track has no claim to its side of a mirror, nor has a stale start.
        self._proven &= self._contradicted and not self._is_stale(now)
        if found and len(self._tracks) == 1:
            self._challenged = now
        holder = self._tracks[0]
        against = rivals.votes(holder, now).against
        for track in found:
            head_start = _FIRST_GUESS * (against - rivals.votes(track, now).against)
            track.score += holder.score + (-_KIDNAPPED if self._proven else head_start)
        self._tracks += found

    def _challenge(self, rival: Track, odds: float) -> None:
        rival.score -= odds
        self._tracks.append(rival)

    def _watch_baseline(self, track: Track, now: float) -> None:
        """Ranges from one line cannot tell on which side a target leaves it, so follow both."""
        line, touched = self._channels.baseline(now - rivals.RECENT), self._astride
        self._astride = None
        if line is None:
            return
        point, direction = line
        side = ((track.body.position - point) / direction).imag
        if side * side < 9 * track.body.variance_along(1j * direction):
            self._astride = line
        elif touched:
            mirrored = track.copy()
            mirrored.body.mirror(point, direction)
            self._challenge(mirrored, _TURNED_BACK)

    def _searching(self, time: float) -> Estimate:
        floor = self._scenario.floor
        variance = float(floor.size.max()) ** 2 / 4
        pose, covariance = Pose(*floor.center.tolist()), np.diag([variance, variance, UNKNOWN_YAW_VARIANCE])
        return Estimate(self._target.id, time, Status.SEARCHING, pose, covariance, links=self._links(time))

    def _links(self, time: float) -> tuple[LinkBelief, ...]:
        links = []
        for heard in self._channels.inward(time):
            seen = heard.seen
            if self._tracks:
                track = self._tracks[0]
                bad_for, fit = heard.faulty_for(track.body.position), track.fits.get(seen.channel)
                if fit and fit.misses and not self._contradicted:
                    bad_for = max(bad_for, fit.time - fit.since, 1e-3)
                links.append(track.link_belief(seen, bad_for))
            else:
                sensor, _, is_range = seen.channel
                variance, bad_for = seen.sigma**2, heard.faulty_for(heard.place)
                links.append(LinkBelief(sensor, is_range, variance, variance, (0.0, 0.0), seen.time, bad_for))
        return tuple(links)
