"""Play a recording as its sensors and robots would have published it under the allocator's plans."""

from typing import Any

import numpy as np

from foa_ros.core import topics
from foa_ros.core.errors import InputError
from foa_ros.core.geometry import Pose
from foa_ros.core.records import Motion, Plan
from foa_ros.nodes.support import _formats as formats
from foa_ros.nodes.support import convert
from foa_ros.nodes.support._channel import advertise
from foa_ros.nodes.support._schedule import lapsed
from foa_ros.nodes.support._serialized import PlanarOdometry
from foa_ros.nodes.support.base import FoaNode
from foa_ros.nodes.support.cadence import Cadence
from foa_ros.nodes.support.clock_source import ClockSource
from foa_ros.nodes.support.feeds import follow_plans
from foa_ros.nodes.support.host import Host
from foa_ros.nodes.support.parameters import declare_settings
from foa_ros.nodes.support.readings import Outlet
from foa_ros.nodes.support.transforms import Broadcaster, transform
from foa_ros.recording._records import distinct
from foa_ros.recording.folder import read_recording
from foa_ros.recording.replay import Feed
from foa_ros.scenario import _wiring as wiring
from foa_ros.scenario.settings.nodes import PlayerParameters

_RUN_OUT = 0.5  # s of clock after the last record, for the other nodes to finish their cycles
_REPORT_PERIOD = 1.0  # s between lines of progress


class PlayerNode(FoaNode):
    """Gives /clock from zero, odometry, the readings that the plans ask for, live links, and true poses.

    At the end of the recording it starts over or ends its process.
    """

    def __init__(self, name: str = "player", host: Host | None = None, **options: Any) -> None:
        super().__init__(name, host, **options)
        parameters = declare_settings(self, PlayerParameters())
        if not parameters.recording:
            raise InputError("parameter recording is not set; give a recording's folder")
        self._recording = read_recording(parameters.recording, self.scenario, progress=self._report)
        self._loop = parameters.loop
        self._outlets, self._broadcaster = (Outlet(self, "range"), Outlet(self, "bearing")), Broadcaster(self)
        self._links = advertise(self, formats.LINKS, topics.LINKS)
        robots = {robot for (robot,) in distinct(self._recording.motions, "robot")}
        self._targets = self.scenario.target_by_id
        self._wheels = {
            r: advertise(self, formats.ODOMETRY, wiring.odom_topic(self._targets[r])) for r in robots
        }
        self._truth = {
            t: advertise(self, formats.ODOMETRY, topics.of(t, topics.GROUND_TRUTH))
            for t in self._recording.truth
        }
        self._plan: Plan | None = None
        self._start()
        follow_plans(self, self._hear_plan)
        self._source = ClockSource(self, self._advance)

    def _report(self, share: float) -> None:
        line = f"reading the recording: {share:.0%}"
        self.get_logger().info(line, throttle_duration_sec=_REPORT_PERIOD, skip_first=True)

    def _start(self) -> None:
        self._feed, self._cadence = Feed(self._recording), Cadence(self.scenario.rate)
        self._odom: dict[str, tuple[float, Pose]] = {}

    def _hear_plan(self, plan: Plan) -> None:
        self._plan = plan

    def _advance(self, now: float) -> None:
        motions, readings = self._feed.until(now, self._plan)
        for motion in motions:
            self._publish_odometry(motion)
        for reading in readings:
            for outlet, value in zip(self._outlets, (reading.range, reading.bearing), strict=True):
                if value is not None:
                    outlet.publish(reading.time, reading.observer, reading.subject, value)
        for time in self._cadence.due(now):
            self._links.publish((time, self._feed.links(time)))
            self._publish_truth(time)
        self._source.publish(now)
        if now < self._feed.end + _RUN_OUT:
            return
        if self._loop:
            self._plan = lapsed(self._plan) if self._plan else None  # a new feed would spend its grants again
            self._start()
            self._source.rewind()
        else:
            self.host.finish()

    def _publish_odometry(self, motion: Motion) -> None:
        last, pose = self._odom.get(motion.robot, (motion.time, Pose()))
        speeds = motion.v, motion.omega, motion.vy
        pose = pose.along_arc(*(speed * (motion.time - last) for speed in speeds))
        self._odom[motion.robot] = motion.time, pose
        robot = self._targets[motion.robot]
        frames = wiring.odom_frame(robot), wiring.base_frame(robot)
        self._wheels[motion.robot].publish(PlanarOdometry(motion.time, *frames, pose, *speeds))
        if self._broadcaster.heard:
            self._broadcaster.send([transform(convert.stamp(motion.time), *frames, pose)])

    def _publish_truth(self, time: float) -> None:
        for target, track in self._recording.truth.items():
            after = np.searchsorted(track[:, 0], time)
            near = track[max(after - 1, 0) : after + 1]
            if len(near) and np.abs(near[:, 0] - time).max() < 1.0:
                x, y = (float(np.interp(time, near[:, 0], near[:, axis])) for axis in (1, 2))
                frame = wiring.base_frame(self._targets[target])
                self._truth[target].publish(PlanarOdometry(time, topics.MAP_FRAME, frame, Pose(x, y)))
