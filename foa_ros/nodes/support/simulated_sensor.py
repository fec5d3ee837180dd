"""What the simulated range and bearing sensors share: they read true poses, and only as they are assigned."""

import math
from collections import defaultdict
from typing import Any

from foa_ros.core.geometry import Pose
from foa_ros.nodes.support.feeds import follow_truth
from foa_ros.nodes.support.host import Host
from foa_ros.nodes.support.sensor import SensorNode
from foa_ros.simulation.sensing import SensorModel


class SimulatedSensor(SensorNode):
    """One sensor's ranges or its bearings, with the noise and the limits that the scenario states."""

    def __init__(self, name: str, host: Host | None, **options: Any) -> None:
        super().__init__(name, host, **options)
        self._model = SensorModel(self.with_section("simulation"), self.sensor.id)
        self.host.shared(("stage", self.get_namespace()), lambda: _Stage(self)).sensors.append(self)

    def attend(self, time: float) -> list[str]:
        """Return what the sensor tries to read in the cycle at `time`. That spends its grants."""
        if self._orders.duties.everything:
            return self.subjects
        return [*self._orders.take(self.sensor.id, time), *self._landmarks]

    def measure(self, time: float, subject: str, poses: dict[str, Pose]) -> None:
        """Publish a reading, if the subject is in sight."""
        if reading := self._model.measure(time, subject, poses):
            self.send(time, subject, getattr(reading, self.QUANTITY))


class _Stage:
    """Wakes just the sensors that a true pose concerns, so the work grows with the sensors and not n²."""

    def __init__(self, node: SensorNode) -> None:
        self._scenario = node.scenario
        self.sensors: list[SimulatedSensor] = []
        self._looks: dict[str, list[tuple[SimulatedSensor, str]]] = {}
        self._poses: dict[str, Pose] = {}
        self._cycle, self._present = 0, set[str]()  # the targets whose pose of this cycle is in
        follow_truth(node, self._hear_truth)

    def _hear_truth(self, target: str, time: float, pose: Pose) -> None:
        cycle = math.floor(time * self._scenario.rate + 1e-4)
        if cycle == self._cycle - 1:  # overtaken by the next one
            return
        if cycle != self._cycle or not self._present:
            # Duties change between cycles only, or a sensor could exceed its capacity.
            self._cycle, self._present, self._looks = cycle, set(), self._index(time)
        if target in self._present:  # Gazebo may send poses faster than sensors read
            return
        self._present.add(target)
        self._poses[target] = pose
        for node, subject in self._looks.get(target, ()):
            # A sensor on a robot reads a teammate once the poses of both are in.
            if self._present.issuperset(self._scenario.concerned(node.sensor.id, subject)):
                node.measure(time, subject, self._poses)

    def _index(self, time: float) -> dict[str, list[tuple[SimulatedSensor, str]]]:
        looks = defaultdict(list)
        for node in self.sensors:
            for subject in node.attend(time):
                for target in self._scenario.concerned(node.sensor.id, subject):
                    looks[target].append((node, subject))
        return looks
