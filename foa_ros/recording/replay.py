"""Play a recording through the allocator and the estimators, as if it were happening."""

import math
from bisect import bisect_right
from collections.abc import Callable
from operator import attrgetter

from foa_ros.allocation.policy.links import LinkMonitor
from foa_ros.core._duties import Duties
from foa_ros.core.records import Link, Motion, Plan, Reading
from foa_ros.recording.model import Recording
from foa_ros.team import Team
from foa_ros.team.log import RunLog

_TIME = attrgetter("time")


class Feed:
    """Hands out a recording in order, and is the one place that decides which readings pass."""

    def __init__(self, recording: Recording) -> None:
        self._recording = recording
        self._monitor = LinkMonitor()
        self._duties = Duties()
        self._next_motion = self._next_reading = 0
        streams = [stream for stream in (recording.readings, recording.motions) if stream]
        self.start: float = min((_TIME(stream[0]) for stream in streams), default=0.0)
        self.end: float = max((_TIME(stream[-1]) for stream in streams), default=0.0)

    def cycles(self) -> list[float]:
        """Return the times of the cycles, from the first record to the last."""
        rate = self._recording.scenario.rate
        count = math.floor((self.end - self.start) * rate + 1e-6) + 1
        return [round(self.start + cycle / rate, 6) for cycle in range(count)]

    def until(self, time: float, plan: Plan | None) -> tuple[list[Motion], list[Reading]]:
        """Return what came since the last call, up to and including `time`.

        That is all odometry, all readings of landmarks, and the readings that `plan` asks for.
        """
        recording = self._recording
        motions_end = bisect_right(recording.motions, time, self._next_motion, key=_TIME)
        readings_end = bisect_right(recording.readings, time, self._next_reading, key=_TIME)
        if plan is not self._duties.plan:
            self._duties = Duties(plan)
        passed = []
        for reading in recording.readings[self._next_reading : readings_end]:
            is_landmark = reading.subject in recording.scenario.landmark_by_id
            if not is_landmark:
                self._monitor.hear(reading.observer, reading.subject, reading.time)
            if is_landmark or self._duties.admit(reading.observer, reading.subject):
                passed.append(reading)
        motions = recording.motions[self._next_motion : motions_end]
        self._next_motion, self._next_reading = motions_end, readings_end
        return motions, passed

    def links(self, time: float) -> list[Link]:
        """Tell which links are alive, going by the readings that `until` has walked past."""
        return self._monitor.links(time)


def replay(recording: Recording, progress: Callable[[int], object] | None = None) -> RunLog:
    """Run a recording as fast as possible. `progress(1)` is called after each cycle."""
    team, feed, log = Team(recording.scenario), Feed(recording), RunLog(recording.scenario)
    plan = None
    for time in feed.cycles():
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
        for time, x, y in track.tolist():
            log.add_truth(time, target, x, y)
