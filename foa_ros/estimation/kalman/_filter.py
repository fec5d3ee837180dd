"""The default filter: a few hypotheses that compete, and the rules that bring new ones."""

import math
from collections import Counter
from collections.abc import Mapping, Sequence

import numpy as np

from foa_ros.core._link_beliefs import LinkBeliefs
from foa_ros.core._team_report import TeamReport
from foa_ros.core.estimate import Estimate, Status
from foa_ros.core.records import Motion
from foa_ros.estimation.filter import UNKNOWN_YAW_VARIANCE, Start
from foa_ros.estimation.kalman import _ranking as ranking
from foa_ros.estimation.kalman._channels import RECENT, Channels, Line, bearings
from foa_ros.estimation.kalman._hypothesis import Hypothesis
from foa_ros.estimation.kalman._links import link_beliefs
from foa_ros.estimation.kalman._seeding import Vagueness, anywhere, implausibility, seed
from foa_ros.estimation.kalman._teammates import shared_offsets
from foa_ros.estimation.models._body import Body
from foa_ros.estimation.models._odometer import Odometer, start_odometer
from foa_ros.estimation.observation import Observation
from foa_ros.scenario import Scenario, Target

_STEP = 0.099  # s of odometry that are taken as one arc: just under a cycle at 10 Hz
_TIDY_PERIOD = 1.0  # s; refitting the priors costs as much as many updates
_SEARCH_PERIOD = 0.25  # s between searches, so that each has new readings
_TRIAL = 1.5  # s for which a proven hypothesis is kept unless a quorum agrees on another
_QUORUM = 3  # channels; any two readings fit somewhere
_SLIPPED = 3.5  # mean NIS from which a robot may have slipped; sound readings seldom reach it
_WATCH_PERIOD = 0.45  # s between looks for obstruction: four readings of each range, to average
# Log-odds against each kind of challenger:
_KIDNAPPED, _SHOVED, _STEPPED, _TURNED_BACK = 5.0, 5.0, 3.0, 1.5
_OBSTRUCTED = 3.0  # for each range that it calls obstructed, as one in twenty is
_SHORT = 2.0  # and in favour of one that explains a short range, which is that much rarer than a long one
_MISSED = 8.0  # or a wrong bearing: a blocked camera reads nothing, so a walker has more likely dodged
_FIRST_GUESS = 4.0  # log-odds against an unproven hypothesis, for each channel that only a new one explains
_ASTRIDE = 3.0**2  # squared standard deviations from a line within which either side of it is possible


class KalmanFilter:
    """A `Filter` that holds one Gaussian for each place where the target may be: as a rule, one."""

    def __init__(self, scenario: Scenario, target: Target, start: Start | None) -> None:
        self.dropped: Counter[str] = Counter()
        self._scenario, self._target, self._start = scenario, target, start
        self._vagueness, self._anywhere = Vagueness(scenario), anywhere(scenario)
        self._offsets = shared_offsets(scenario)
        self._odometer: Odometer | None = None  # until the first record tells the time
        self._channels = Channels()
        self._hypotheses: list[Hypothesis] = []  # the best first
        self._started = self._searched = self._tidied = self._challenged = -math.inf  # when last
        self._proven = False  # readings have borne the best hypothesis out
        self._contradicted = False
        self._votes = ranking.Votes(0)  # on the best hypothesis
        self._watched = self._stepped = -math.inf  # when last
        self._adrift = False  # it has been too vague for linearization since the last search
        self._astride: Line | None = None  # it has touched the line through the only sensors that it hears

    def copy(self) -> "KalmanFilter":
        """Return an independent twin."""
        twin = KalmanFilter.__new__(KalmanFilter)
        twin.__dict__.update(self.__dict__)
        twin.dropped, twin._channels = self.dropped.copy(), self._channels.copy()
        twin._hypotheses = [hypothesis.copy() for hypothesis in self._hypotheses]
        return twin

    def move(self, motion: Motion) -> None:
        """Take odometry."""
        self._odometer = (self._odometer or self._begin(motion.time)).after(motion)
        for hypothesis in self._hypotheses:
            if motion.time - hypothesis.body.mileage.time > _STEP:
                hypothesis.advance(self._odometer.last)

    def observe(self, observations: Sequence[Observation]) -> None:
        """Take every observation of one stamp."""
        now = observations[0].time
        odometer = self._odometer or self._begin(now)
        mileage, place = odometer.at(now), 0j
        for hypothesis in self._hypotheses:
            hypothesis.advance(mileage)
        if self._hypotheses:
            place = self._hypotheses[0].body.position
            self._adrift |= self._hypotheses[0].body.variance > self._vagueness.at(place) / 2
        histories = [self._channels.hear(seen, mileage.distance, place) for seen in observations]
        angles = bearings(observations)
        for history in histories:
            seen = history.seen
            # If every value stands, the target stands still before sensors that have no noise.
            if history.frozen and self._channels.any_changing(now - RECENT):
                self.dropped["stuck reading"] += 1
            elif history.valid:
                bearing = angles.get(seen.channel[:2], 0.0) if angles else 0.0
                taken = [hypothesis.fuse(history, bearing) for hypothesis in self._hypotheses]
                if taken and not any(taken):
                    self.dropped["outlier"] += 1
        if now - self._tidied > _TIDY_PERIOD:
            self._tidy(now)
        self._review(odometer, now)

    def estimate(self, time: float) -> Estimate:
        """Predict the best hypothesis to `time`. The covariance takes in the chance that it is wrong."""
        if self._odometer is None and self._start is not None:
            twin = self.copy()
            twin._begin(time)
            return twin.estimate(time)
        if self._odometer is None or not self._hypotheses:
            return self._searching(time)
        body, mileage = self._hypotheses[0].body, self._odometer.at(time)
        if body.mileage != mileage:
            body = body.copy(alone=True)
            body.advance(mileage)
        pose, covariance = body.pose()
        status = Status.TRACKING
        if len(self._hypotheses) > 1:
            covariance[:2, :2] += ranking.scatter(self._hypotheses)
            status = Status.AMBIGUOUS if ranking.is_ambiguous(self._hypotheses) else status
        if self._contradicted:
            covariance[:2, :2] += self._vagueness.at(body.position) / 2 * np.eye(2)
        if self._contradicted or body.variance > self._vagueness.at(body.position):
            status = Status.LOST
        rates = body.rates(self._odometer.speeds(time))
        return Estimate(self._target.id, time, status, pose, covariance, *rates, self._links(time))

    def report(self, time: float) -> TeamReport | None:
        """Return what the best hypothesis has to tell its teammates at `time`. There may be none."""
        if self._odometer is None or not self._hypotheses:
            return None
        self.advance(time)
        return self._hypotheses[0].roster.report(self._hypotheses[0].body)

    def meet(self, time: float, estimates: Mapping[str, Estimate]) -> None:
        """Take the teammates' reports for a `time` at which this filter has made its own."""
        self.advance(time)
        for best in self._hypotheses[:1]:
            best.roster = best.roster.meet(best.body, self._target.id, time, estimates, self._offsets)
        for other in self._hypotheses[1:]:  # what teammates report of this robot is not about these
            other.roster = other.roster.left(other.body.belief)

    def advance(self, time: float) -> None:
        """Predict every hypothesis to `time`."""
        mileage = (self._odometer or self._begin(time)).at(time)
        for hypothesis in self._hypotheses:
            hypothesis.advance(mileage)

    def _begin(self, time: float) -> Odometer:
        self._odometer = start_odometer(time, self._target.odometry)
        if self._start is not None:
            self._started = time
            self._hypotheses = [Hypothesis(Body(*self._start, self._odometer.last, self._target))]
            if self._target.odometry and self._hypotheses[0].body.oriented:  # a stated heading may be stale
                self._challenge(self._hypotheses[0].loosened(), _SHOVED)
        return self._odometer

    def _tidy(self, now: float) -> None:
        self._tidied = now
        self._channels.forget(now)
        for hypothesis in self._hypotheses:
            hypothesis.tidy()
            if self._scenario.area and len(self._hypotheses) > 1:
                hypothesis.log_likelihood -= implausibility(self._scenario, hypothesis.body.position)

    def _review(self, odometer: Odometer, now: float) -> None:
        """Rank the hypotheses, and bring in others if the best is in doubt."""
        self._judge(now)
        # With wheels, one wrong bearing is the camera's fault. Without, the target may have dodged.
        doubted = self._contradicted or (self._votes.bearings and odometer.speeds(now) is None)
        if not self._hypotheses or doubted or self._adrift or self._is_stale(now):
            # What was read before a jump would hide the new place.
            recent = self._channels.usable(max(now - RECENT, self._votes.began if doubted else -math.inf))
            if len(recent) >= 2 and now - self._searched > _SEARCH_PERIOD:
                # A vague hypothesis has no claim to its side of a mirror, nor has a stale start.
                self._proven &= bool(doubted) and not self._is_stale(now)
                self._searched, self._adrift = now, False
                self._admit(seed(self._scenario, self._target, recent, odometer, now), now)
                self._judge(now)
        elif len(self._hypotheses) == 1:
            best = self._hypotheses[0]
            if best.mean_nis > _SLIPPED and best.body.oriented and best.fits:
                self._challenge(best.loosened(), _SHOVED)
                self._challenged = now
            else:
                self._watch_baseline(best, now)
        if self._hypotheses:
            self._watch_ranges(self._hypotheses[0], now)

    def _watch_ranges(self, best: Hypothesis, now: float) -> None:
        """Try other explanations of ranges that need offsets, or that read short. No obstacle does that."""
        credit = _SHORT * self._votes.short
        if now - self._watched > _WATCH_PERIOD:
            self._watched = now
            if twin := best.obstructed(now - RECENT, now):
                self._challenge(twin, _OBSTRUCTED * len(twin.faulty) - credit)
        if credit and now - self._stepped > RECENT:
            self._stepped = now
            self._challenge(best.stepped(now), _STEPPED)

    def _is_stale(self, now: float) -> bool:
        """Tell whether a stated start fits only by a stretch. Its error would pass for the sensors' bias."""
        return now - self._started < RECENT and self._hypotheses[0].stretched

    def _judge(self, now: float) -> None:
        """Rank the hypotheses, and take the readings' verdict on the best."""
        if len(self._hypotheses) > 1:
            self._rank(now)
        if not self._hypotheses:
            return
        votes = self._votes = ranking.votes(self._hypotheses[0], now)
        self._contradicted = votes.contradict(self._proven)
        # Where people walk, some link is always obstructed, so a quorum is proof too.
        if votes.agreeing >= (_QUORUM if votes.against else 2) and now - self._searched > RECENT:
            self._proven = True

    def _rank(self, now: float) -> None:
        holder = self._hypotheses[0]
        if self._proven and now - self._challenged < _TRIAL:
            needed = max(_QUORUM, ranking.votes(holder, now).agreeing + 1)
            for hypothesis in self._hypotheses[1:]:
                if ranking.votes(hypothesis, now).agreeing < needed:
                    hypothesis.log_likelihood = min(hypothesis.log_likelihood, holder.log_likelihood)
        self._hypotheses = ranking.survivors(self._hypotheses)
        if self._hypotheses[0] is not holder:
            self._challenged = -math.inf

    def _admit(self, found: list[Hypothesis], now: float) -> None:
        """Let the hypotheses from a search compete with those there are."""
        if not self._hypotheses:
            self._hypotheses = ranking.survivors(found)
            return
        if found and len(self._hypotheses) == 1:
            self._challenged = now
        for hypothesis in found:
            votes = ranking.votes(hypothesis, now)
            odds = -_KIDNAPPED if self._proven else _FIRST_GUESS * (self._votes.against - votes.against)
            if self._proven and votes.agreeing >= _QUORUM and not votes.against:
                odds += _MISSED * self._votes.bearings
            hypothesis.log_likelihood += self._hypotheses[0].log_likelihood + odds
        self._hypotheses += found

    def _challenge(self, challenger: Hypothesis, odds: float) -> None:
        challenger.log_likelihood -= odds
        self._hypotheses.append(challenger)

    def _watch_baseline(self, hypothesis: Hypothesis, now: float) -> None:
        """Ranges from one line cannot tell on which side a target leaves it, so follow both."""
        line, touched = self._channels.baseline(now - RECENT), self._astride
        self._astride = None
        if line is None or hypothesis.roster.heard:  # a line through teammates does not last
            return
        point, direction = line
        side = ((hypothesis.body.position - point) / direction).imag
        if side * side < _ASTRIDE * hypothesis.body.variances(direction)[1]:
            self._astride = line
        elif touched:
            mirrored = hypothesis.copy()
            mirrored.body.mirror(point, direction)
            self._challenge(mirrored, _TURNED_BACK)

    def _searching(self, time: float) -> Estimate:
        centre, variance = self._anywhere
        for seen in (history.seen for history in self._channels.inward(time).values() if history.valid):
            if seen.channel.is_range:  # it is on a circle, which may reach far beyond the floor
                variance = max(variance, (math.dist(seen.far[:2], centre[:2]) + seen.value) ** 2 / 2)
        covariance = np.zeros((3, 3))
        covariance.flat[::4] = variance, variance, UNKNOWN_YAW_VARIANCE
        return Estimate(self._target.id, time, Status.SEARCHING, centre, covariance, links=self._links(time))

    def _links(self, time: float) -> LinkBeliefs:
        best = self._hypotheses[0] if self._hypotheses else None
        return link_beliefs(self._channels.inward(time), best, not self._contradicted)
