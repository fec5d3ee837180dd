from collections import Counter

import numpy as np
import pytest

from foa_ros.allocation.allocator import Allocator
from foa_ros.core.estimate import Estimate, LinkBelief, Status
from foa_ros.core.geometry import Pose
from foa_ros.scenario import parse_scenario


class Stage:
    """An allocator and scripted estimators: targets stand at their start, and assigned sensors answer."""

    def __init__(self, text, maker=None, **settings):
        self.scenario = parse_scenario(text).with_settings("allocation", **settings)
        self.allocator = Allocator(self.scenario, maker)
        self.places = {target.id: target.position for target in self.scenario.targets}
        self.status = dict.fromkeys(self.places, Status.TRACKING)
        self.covariances = {name: np.diag([0.01, 0.01, 1e-4]) for name in self.places}
        self.silent = set()  # sensors, or targets, that give no readings
        self.wrong = set()  # sensors whose readings are bad
        self.stopped = set()  # targets whose estimators are not running
        self.growths = dict.fromkeys(self.places, 0.0)  # m²/s of each variance
        self.links = lambda time: []
        self.time = 0.0
        self._beliefs = {name: {} for name in self.places}
        self.plan = None

    def run(self, seconds):
        """Return the plans of the next cycles."""
        return [self._cycle() for _ in range(round(seconds * 10))]

    def pairs(self):
        return {pair.target: set(pair.sensors) for pair in self.plan.assignments}

    def _cycle(self):
        self.time = round(self.time + 0.1, 6)
        for sensor, target in self.plan.links() if self.plan else ():
            if not {sensor, target} & self.silent:
                last = self._beliefs[target].get(sensor)
                bad_for = (last.bad_for if last else 0) + 0.1 if sensor in self.wrong else 0.0
                is_range = self.scenario.sensor_by_id[sensor].measures_range
                noise = 0.01 if is_range else 0.017**2
                belief = LinkBelief(sensor, is_range, noise, noise, (0, 0), self.time, bad_for)
                self._beliefs[target][sensor] = belief
        for name, place in self.places.items():
            if name not in self.stopped:
                links = tuple(self._beliefs[name].values())
                self.allocator.observe(
                    Estimate(
                        name,
                        self.time,
                        self.status[name],
                        Pose(*place),
                        self.covariances[name],
                        growth=(self.growths[name], 0, self.growths[name]),
                        links=links,
                    )
                )
        self.allocator.hear(self.links(self.time))
        self.plan = self.allocator.step(self.time)
        used = Counter(sensor for sensor, _ in self.plan.links())
        assert all(
            used[s.id] <= most
            for s, most in zip(self.scenario.sensors, self.scenario.capacities, strict=True)
        )
        assert not set(used) & set(self.plan.dropped)
        return self.plan


@pytest.fixture
def stage():
    return Stage


@pytest.fixture
def ring():
    """The text of a site with range sensors a0, a1, ... around targets t0, t1, ..."""

    def text(sensors, targets):
        return f"""
        sensors: [{{id: a, kind: range, ring: {{radius: 10, count: {sensors}}}}}]
        targets: [{{id: t, ring: {{center: [0.7, 0.3], radius: 3, count: {targets}}}}}]
        """

    return text
