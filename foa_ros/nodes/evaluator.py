"""Score a run against truth."""

import math
import os
import sys
from collections import defaultdict, deque
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any

from diagnostic_msgs.msg import DiagnosticArray
from std_msgs.msg import String

from foa_ros.core import topics
from foa_ros.core._link_beliefs import HEARD, LinkBeliefs
from foa_ros.core.estimate import Estimate
from foa_ros.core.geometry import Pose
from foa_ros.core.records import Plan, Reading
from foa_ros.files.atomic import prepare_folder
from foa_ros.nodes.support import _formats as formats
from foa_ros.nodes.support import qos
from foa_ros.nodes.support._channel import follow
from foa_ros.nodes.support.base import FoaNode
from foa_ros.nodes.support.feeds import follow_estimates, follow_plans, follow_truth
from foa_ros.nodes.support.host import Host
from foa_ros.nodes.support.parameters import declare_settings
from foa_ros.report.outputs import write_outputs
from foa_ros.report.scores import score
from foa_ros.scenario.settings.nodes import EvaluatorParameters
from foa_ros.team.log import RunLog

_RUN_OUT = 0.3  # s after the end for the last estimates to arrive
_PROGRESS_PERIOD = 0.25  # real s


class EvaluatorNode(FoaNode):
    """Logs estimates, plans, readings and truth to disk, and reports when its process ends."""

    def __init__(self, name: str = "evaluator", host: Host | None = None, **options: Any) -> None:
        super().__init__(name, host, **options)
        self._settings = settings = declare_settings(self, EvaluatorParameters())
        if settings.out:
            prepare_folder(Path(settings.out))
        self._log = RunLog(self.scenario)
        self._began = math.inf
        self._read: set[str] = set()  # the targets that have had a reading
        self._overloads: dict[str, str] = {}  # the latest word of each overloaded process
        # The latest stamps of each link, as many as its range may be ahead of its bearing in the queues.
        self._stamps: dict[tuple[str, str], deque[float]] = defaultdict(
            lambda: deque(maxlen=qos.STREAM.depth)
        )
        if any(sensor.measures_range for sensor in self.scenario.sensors):  # idle subscriptions cost CPU too
            self._follow_readings(topics.RANGE)
        if any(sensor.measures_bearing for sensor in self.scenario.sensors):
            self._follow_readings(topics.BEARING)
        self._counts: dict[str, dict[str, int]] = {"images": {}, "detections": {}}  # of each camera
        if self.scenario.markers.dictionary:
            self.listen(DiagnosticArray, topics.DIAGNOSTICS, self._hear_counts)
        follow_estimates(self, self._hear_estimate)
        follow_plans(self, self._hear_plan, as_issued=True)
        follow_truth(self, self._hear_truth)
        self.listen(String, topics.OVERLOAD, self._hear_overload)
        self.on_tick(self._watch_time)
        if settings.log:
            self.host.wall_timer(self, _PROGRESS_PERIOD, self.guarded(self._print_progress))

    def finish(self) -> None:
        settings = self._settings
        if settings.out:
            write_outputs(self._log, Path(settings.out))
        if settings.log:
            self._log.save(Path(settings.log))
        elif (result := score(self._log)).rmse is not None:
            self.get_logger().info(
                f"RMSE {result.rmse:.3f} m, p95 {result.p95:.3f} m, NEES {result.nees or math.nan:.2f}, "
                f"{result.reassignments} reassignments, {result.lost_tracks} lost tracks"
            )

    def _follow_readings(self, quantity: str) -> None:
        for target in self.scenario.target_by_id:
            follow(
                self,
                formats.READINGS[quantity],
                topics.of(target, quantity),
                partial(self._hear_reading, target),
            )

    def _is_over(self, time: float) -> bool:
        return 0 < self._settings.duration < time - self._began - 1e-6

    def _hear_estimate(self, estimate: Estimate) -> None:
        if not self._is_over(estimate.time):
            self._log.add_estimate(estimate)
            if estimate.links and estimate.target not in self._read:
                self._read.add(estimate.target)  # readings of landmarks count here too
                self._log.add_reading_time(float(LinkBeliefs.of(estimate.links).table[:, HEARD].min()))

    def _hear_reading(self, target: str, reading: Reading) -> None:
        """Log a reading once, though it may come as range and bearing, and on its carrier's topics too."""
        if reading.subject != target or reading.observer not in self.scenario.sensor_by_id:
            return
        time, logged = self.checked_time(reading.time, "reading"), self._stamps[reading.observer, target]
        if time is not None and time not in logged and not self._is_over(time):
            logged.append(time)
            self._log.add_reading(Reading(time, reading.observer, target))

    def _hear_counts(self, report: DiagnosticArray) -> None:
        """Add up what the detectors count. Listening to the images themselves would double their traffic."""
        site = self.get_namespace().rstrip("/")
        for status in report.status:
            if status.name.rpartition("/")[0] != site or status.hardware_id not in self.scenario.sensor_by_id:
                continue
            for entry in status.values:
                if entry.key in self._counts and entry.value.isdecimal() and len(entry.value) < 15:
                    self._counts[entry.key][status.hardware_id] = int(entry.value)
                    self._log.counts[entry.key] = sum(self._counts[entry.key].values())

    def _hear_overload(self, message: String) -> None:
        self._overloads[message.data.partition(":")[0]] = message.data
        self._log.warnings = list(self._overloads.values())

    def _hear_plan(self, plan: Plan) -> None:
        if not self._is_over(plan.time):
            self._log.add_plan(plan)

    def _hear_truth(self, target: str, time: float, pose: Pose) -> None:
        self._log.add_truth(time, target, pose.x, pose.y)

    def _watch_time(self, now: float) -> None:
        self._began = min(self._began, now)
        if self._is_over(now - _RUN_OUT):
            self.host.finish()

    def _print_progress(self) -> None:
        if (now := self.now()) is not None:
            with suppress(BrokenPipeError):  # the reader was killed, and this process is about to follow
                os.write(sys.stdout.fileno(), f"{max(now - self._began, 0):.2f}\n".encode())
