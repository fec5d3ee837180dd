"""Play a recording through the allocator and the estimators, as if it were happening."""

import math
from collections.abc import Callable, Iterator
from typing import Generic

from foa_ros.allocation.policy.links import LinkMonitor
from foa_ros.core._duties import Duties
from foa_ros.core.records import Link, Motion, Plan, Reading
from foa_ros.recording._records import Record
from foa_ros.recording.model import Recording
from foa_ros.team import Team
from foa_ros.team.log import RunLog


class _Cursor(Generic[Record]):
    """Walks once through records that are sorted by time."""

    def __init__(self, records: list[Record]) -> None:
        self._records: Iterator[Record] = iter(records)
        self._next: Record | None = next(self._records, None)

    def until(self, time: float) -> list[Record]:
        taken, record = [], self._next
        while record is not None and record.time <= time:
            taken.append(record)
            record = next(self._records, None)
        self._next = record
        return taken


class Feed:
    """Hands out a recording in order, and is the one place that decides which readings pass."""

    def __init__(self, recording: Recording) -> None:
        self._recording = recording
        self._monitor = LinkMonitor()
        self._duties = Duties()
        self._motions, self._readings = _Cursor(recording.motions), _Cursor(recording.readings)
        streams = [stream for stream in (recording.readings, recording.motions) if stream]
        self.start: float = min((stream[0].time for stream in streams), default=0.0)
        self.end: float = max((stream[-1].time for stream in streams), default=0.0)
        self._count = math.floor((self.end - self.start) * recording.scenario.rate + 1e-6) + 1  # of cycles

    def cycles(self) -> list[float]:
        """Return the times of the cycles, from the first record to the last."""
        return list(self._cycles())

    def _cycles(self) -> Iterator[float]:
        rate = self._recording.scenario.rate
        return (round(self.start + cycle / rate, 6) for cycle in range(self._count))

    def until(self, time: float, plan: Plan | None) -> tuple[list[Motion], list[Reading]]:
        """Return what came since the last call, up to and including `time`.

        That is all odometry, all readings of landmarks, and the readings that `plan` asks for.
        """
        if plan is not self._duties.plan:
            self._duties = Duties(plan)
        landmarks = self._recording.scenario.landmark_by_id
        hear, admit = self._monitor.hear, self._duties.admit
        passed = []
        for reading in self._readings.until(time):
            is_landmark = reading.subject in landmarks
            if not is_landmark:
                hear(reading.observer, reading.subject, reading.time)
            if is_landmark or admit(reading.observer, reading.subject):
                passed.append(reading)
        return self._motions.until(time), passed

    def links(self, time: float) -> list[Link]:
        """Tell which links are alive, going by the readings that `until` has walked past."""
        return self._monitor.links(time)


def replay(recording: Recording, progress: Callable[[int], object] | None = None) -> RunLog:
    """Run a recording as fast as possible. `progress(1)` is called after each cycle."""
    team, feed, log = Team(recording.scenario), Feed(recording), RunLog(recording.scenario)
    plan = None
    for time in feed._cycles():
        motions, readings = feed.until(time, plan)
        for motion in motions:
            team.add_motion(motion)
        for reading in readings:
            team.add_reading(reading)
            log.add_reading(reading)
        estimates, plan = team.cycle(time, feed.links(time))
        for estimate in estimates:
            log.add_estimate(estimate)
        log.add_plan(plan)
        if progress:
            progress(1)
    log.warnings = team.warnings()
    add_reference(log, recording)
    return log


def add_reference(log: RunLog, recording: Recording) -> None:
    """Give a finished run what scoring needs of its recording: clock, first reading and truth."""
    log.origin = recording.origin
    for reading in recording.readings[:1]:
        log.add_reading_time(reading.time)
    for target, track in recording.truth.items():
        log._add_track(target, track)
