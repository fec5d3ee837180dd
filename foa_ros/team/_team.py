"""The allocator and one estimator per target in one process: the loop that simulation and replay share."""

from collections.abc import Iterable

from foa_ros.allocation.allocator import Allocator
from foa_ros.core.estimate import Estimate
from foa_ros.core.records import Link, Motion, Plan, Reading
from foa_ros.estimation import Estimator, make_estimator
from foa_ros.estimation._monitor.trouble import Trouble
from foa_ros.scenario import Scenario


class Team:
    """Passes records between estimators and the allocator as the ROS topics do. It never sees truth."""

    def __init__(self, scenario: Scenario) -> None:
        self.scenario = scenario
        self.allocator = Allocator(scenario)
        self.estimators = {target.id: make_estimator(scenario, target.id) for target in scenario.targets}
        self._cooperative = any(sensor.carrier for sensor in scenario.sensors)
        self._worst: dict[tuple[str, str], Trouble] = {}  # by target and kind

    def warnings(self) -> list[str]:
        """Return a sentence for each kind of trouble that each target has had so far, at its worst."""
        return [trouble.message for _, trouble in sorted(self._worst.items())]

    def add_motion(self, motion: Motion) -> None:
        """Hand odometry to its robot's estimator."""
        if motion.robot in self.estimators:
            self.estimators[motion.robot].add_motion(motion)

    def add_reading(self, reading: Reading) -> None:
        """Hand a reading to the estimators that it concerns. The caller keeps to the plan."""
        for target in self.scenario.concerned(reading.observer, reading.subject):
            self.estimators[target].add_reading(reading)

    def cycle(self, time: float, links: Iterable[Link] = ()) -> tuple[list[Estimate], Plan]:
        """Estimate every target at `time`, then plan the next cycle."""
        estimates = Estimator.together(list(self.estimators.values()), time)
        for estimate in estimates:
            self.allocator.observe(estimate)
            for trouble in self.estimators[estimate.target].troubles():
                key = estimate.target, trouble.kind
                if trouble.size >= self._worst.get(key, trouble).size:
                    self._worst[key] = trouble
            if self._cooperative:
                for target, estimator in self.estimators.items():
                    if target != estimate.target:
                        estimator.add_teammate(estimate)
        self.allocator.hear(links)
        return estimates, self.allocator.step(time)
