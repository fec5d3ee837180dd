"""One target's estimator: it checks its input, feeds it to a filter, and checks what comes out."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from foa_ros.core._link_beliefs import HEARD, LinkBeliefs
from foa_ros.core._team_report import TeamReport
from foa_ros.core.errors import InputError, suggest
from foa_ros.core.estimate import Estimate, Status
from foa_ros.core.geometry import Floats, Pose
from foa_ros.core.records import Motion, Reading
from foa_ros.estimation._intake import Intake
from foa_ros.estimation._monitor.monitor import Monitor
from foa_ros.estimation._monitor.trouble import Trouble
from foa_ros.estimation._timeline import Stamp, Timeline
from foa_ros.estimation.filter import UNKNOWN_YAW_VARIANCE, Filter, FilterFactory, Start
from foa_ros.estimation.kalman._filter import KalmanFilter
from foa_ros.estimation.particle import ParticleFilter
from foa_ros.scenario import Scenario

_FILTERS: dict[str, FilterFactory] = {"kalman": KalmanFilter, "particle": ParticleFilter}
_START_SIGMA = 0.1  # m and rad, of a start that comes without a covariance: placed by eye
_FUTURE = 1.0  # s by which a stamp may be ahead of the estimate, or one cycle if that is more
_BACKLOG = 600.0  # s before the very first estimate from which records count; older stamps are of another run
_INSTANT = 1e-6  # s; stamps are rounded to this
_LARGEST = 1e9  # m and rad of a start, so that products do not overflow
_LEAST_VARIANCE, _MOST_VARIANCE = 1e-6, 1e6  # m² and rad² of a start, so that it stays invertible
_QUEUE = 20_000  # records between two estimates, which bounds the memory


class Estimator:
    """Localizes one target from readings, odometry and its teammates' estimates.

    Records may come in any order. One that is at most `estimation.window` older than the latest estimate
    gives the same result as if it had been on time. No record ever raises: what cannot be used is counted.
    """

    _time: float  # of the latest estimate
    _oldest: float  # stamp that still counts
    _missed: float  # the time of the earliest report that has come late

    def __init__(self, scenario: Scenario, target_id: str) -> None:
        if target_id not in scenario.target_by_id:
            cure = suggest(target_id, tuple(scenario.target_by_id))
            raise InputError(f"{scenario.source}: no target '{target_id}'; {cure}")
        self._scenario, self._target = scenario, scenario.target_by_id[target_id]
        self._calibrated = scenario.estimation.calibrated
        self._delays = {s.id: s.delay for s in scenario.sensors if s.delay and self._calibrated}
        self._window = scenario.estimation.window + max([0.0, *self._delays.values()])
        self._refused: Counter[str] = Counter()
        self._intake = Intake(scenario, self._target, self._refused)
        self._queue: list[Reading | Motion] = []
        self._begin(self._stated_start(), -math.inf)

    @property
    def dropped(self) -> Counter[str]:
        """How many records have been left out, by reason."""
        return self._refused + self._filter.dropped

    def troubles(self) -> tuple[Trouble, ...]:
        """Return the ways in which the recent data do not fit. Each has a `kind`, `size` and `message`."""
        return self._monitor.troubles

    def reset(self, time: float, pose: Pose | None, covariance: Floats | None = None) -> None:
        """Start again at `time` from `pose` and its (3, 3) covariance, or search from scratch.

        A covariance that is absent or invalid is taken as 0.1 m and 0.1 rad. A wrong pose is noticed.
        If the next estimate is for an earlier time, the pose holds from then.
        """
        start = None
        if pose is not None and sum(map(abs, pose)) < _LARGEST:
            start = Start(pose, _usable(covariance))
        elif pose is not None:
            self._refused["invalid pose"] += 1
        self._queue.clear()
        self._restart(start, time if math.isfinite(time) else -math.inf)

    def add_reading(self, reading: Reading) -> None:
        """Take a reading of this target, or by a sensor on it."""
        sensor = self._scenario.sensor_by_id.get(reading.observer) if self._calibrated else None
        self._enqueue(sensor.corrected(reading) if sensor and math.isfinite(reading.time) else reading)

    def add_motion(self, motion: Motion) -> None:
        """Take odometry."""
        motion = self._target.corrected(motion) if self._calibrated else motion
        if self._intake.accepts(motion):
            self._enqueue(motion)

    def add_teammate(self, estimate: Estimate) -> None:
        """Take another target's estimate, with its report if it has one, for readings between the two."""
        if self._intake.add_teammate(estimate) and self._oldest <= estimate.time < self._time - _INSTANT:
            self._missed = min(self._missed, estimate.time)

    def estimate(self, time: float) -> Estimate:
        """Return the belief at `time`, from the records up to then.

        A time before the last one means that the clock has jumped back, and the estimator starts afresh.
        """
        return self.together([self], time)[0]

    @staticmethod
    def together(estimators: Sequence["Estimator"], time: float) -> list[Estimate]:
        """Return the estimate of each, faster: they go in step, which keeps a step's code in the cache."""
        fed = [(estimator, estimator._turn_to(time)) for estimator in estimators]
        pending, index = fed, 0
        while pending := [(estimator, stamps) for estimator, stamps in pending if index < len(stamps)]:
            for estimator, stamps in pending:
                estimator._move(stamps[index])
            for estimator, stamps in pending:
                estimator._observe(stamps[index])
            index += 1
        results = [(one._report(), one._filter.estimate(one._time)) for one in estimators]
        return [
            estimator._conclude(estimate, report, stamps)
            for (estimator, stamps), (report, estimate) in zip(fed, results, strict=True)
        ]

    @property
    def _filter(self) -> Filter:
        return self._timeline.filter

    def _turn_to(self, time: float) -> list[Stamp]:
        """Make `time` the present, and return the records up to then that the filter has yet to get."""
        if not math.isfinite(time):
            self._refused["invalid stamp"] += 1
            time = self._time if math.isfinite(self._time) else 0.0
        if time < self._time:
            self._restart(self._stated_start(), -math.inf)
        if time < self._oldest:  # a reset dated ahead would refuse every record until its time
            self._oldest = time - 1 / self._scenario.rate
        changed = min(self._file_queue(time), self._missed)
        self._time, self._missed = time, math.inf
        if self._intake.in_team:
            self._timeline.at(time)  # a report takes the filter up to here
        return self._timeline.due(changed, time)

    def _move(self, stamp: Stamp) -> None:
        """Feed the filter all of a stamp but its observations."""
        filter = self._timeline.enter(stamp)
        if stamp.reported is not None and isinstance(filter, KalmanFilter):
            filter.meet(stamp.reported, self._intake.reports(stamp.reported))
        if stamp.motion is not None:
            filter.move(stamp.motion)

    def _observe(self, stamp: Stamp) -> None:
        if stamp.observations:
            self._filter.observe([stamp.observations[key] for key in sorted(stamp.observations)])

    def _conclude(self, estimate: Estimate, report: TeamReport | None, stamps: list[Stamp]) -> Estimate:
        """Return the filter's estimate as others are to see it, after these new records."""
        time = self._time
        self._oldest = max(self._oldest, time - self._window - _INSTANT)
        self._timeline.close(self._oldest)
        observations = [seen for stamp in stamps for seen in stamp.observations.values()]
        self._monitor.watch(estimate, observations, [stamp.motion for stamp in stamps if stamp.motion])
        estimate = self._monitor.widened(estimate)
        if report and estimate.status == Status.TRACKING:
            self._timeline.at(math.nextafter(time, math.inf)).reported = time
            estimate = replace(estimate, team=report)
        if not self._delays:
            return estimate
        # The allocator judges a sensor's silence by its own stamps.
        links = LinkBeliefs.of(estimate.links)
        table = links.table.copy()
        table[:, HEARD] += [self._delays.get(sensor, 0.0) for sensor in links.sensors]
        return replace(estimate, links=LinkBeliefs(links.sensors, table))

    def _report(self) -> TeamReport | None:
        """Return the report for the teammates, if this target is in a team."""
        if not self._intake.in_team:
            return None
        return self._filter.report(self._time) if isinstance(self._filter, KalmanFilter) else None

    def _stated_start(self) -> Start | None:
        position, yaw = self._target.position, self._target.yaw
        if position is None:
            return None
        yaw_variance = UNKNOWN_YAW_VARIANCE if yaw is None else _START_SIGMA**2
        return Start(Pose(*position, yaw or 0.0), np.diag([_START_SIGMA**2, _START_SIGMA**2, yaw_variance]))

    def _restart(self, start: Start | None, time: float) -> None:
        self._refused.update(self._filter.dropped)
        self._intake.forget()
        self._begin(start, time)

    def _begin(self, start: Start | None, time: float) -> None:
        filter = _FILTERS[self._scenario.estimation.filter](self._scenario, self._target, start)
        self._timeline = Timeline(filter, self._scenario.rate)
        self._monitor = Monitor(self._target.id)
        self._time, self._oldest, self._missed = -math.inf, time, math.inf

    def _enqueue(self, record: Reading | Motion) -> None:
        if not math.isfinite(record.time):
            self._refused["invalid stamp"] += 1
        elif len(self._queue) >= _QUEUE:
            self._refused["queue full"] += 1
        else:
            self._queue.append(record)

    def _file_queue(self, now: float) -> float:
        """File the new records under their stamps, and return the earliest of these."""
        oldest = self._oldest if math.isfinite(self._oldest) else now - _BACKLOG
        newest = now + max(_FUTURE, 1 / self._scenario.rate)
        earliest = math.inf
        for record in self._queue:
            if not oldest <= record.time <= newest:
                self._refused["stamp in the future" if record.time > newest else "stamp too old"] += 1
            elif self._file(record):
                earliest = min(earliest, record.time)
        self._queue.clear()
        return earliest

    def _file(self, record: Reading | Motion) -> bool:
        """Tell whether the record brought anything new."""
        if isinstance(record, Motion):
            stamp = self._timeline.at(record.time)
            offered, new = 1, int(stamp.motion is None)
            stamp.motion = stamp.motion or record
        elif observations := self._intake.observations(record):
            if record.time <= self._time:  # too late for the report of the teammate that read it
                observations = [seen if seen.outward else seen._replace(mate=None) for seen in observations]
            filed, offered = self._timeline.at(record.time).observations, len(observations)
            new = sum(filed.setdefault(seen.channel, seen) is seen for seen in observations)
        else:
            return False
        if new < offered:
            self._refused["repeated stamp"] += offered - new
        return new > 0


def make_estimator(scenario: Scenario, target_id: str) -> Estimator:
    """Return the estimator of one target, with the filter that the scenario names."""
    return Estimator(scenario, target_id)


def _usable(covariance: Floats | None) -> Floats:
    """Return a stated covariance of a start, made positive definite, or else the default."""
    given = np.asarray(covariance if covariance is not None else (), dtype=float)
    if given.shape != (3, 3) or not np.isfinite(given).all() or not given.any():
        return _START_SIGMA**2 * np.eye(3)
    given = np.clip(given, -_MOST_VARIANCE, _MOST_VARIANCE)
    variances, axes = np.linalg.eigh((given + given.T) / 2)
    return np.asarray(axes * np.maximum(variances, _LEAST_VARIANCE) @ axes.T)
