"""All that the allocator keeps of the site from cycle to cycle, whether it hands out pairs or grants."""

from collections import Counter

import numpy as np

from foa_ros.allocation.outlook import Outlook, predict
from foa_ros.allocation.policy._estimates import LatestEstimates
from foa_ros.allocation.policy._health import Health
from foa_ros.allocation.policy._liveness import Liveness
from foa_ros.allocation.policy._pointing import Pointing
from foa_ros.allocation.policy._view import Sights, View, view_of
from foa_ros.scenario import Scenario


class SiteState:
    """The targets' estimates, the links that are alive, and the health and pointing of the sensors."""

    def __init__(self, scenario: Scenario, dropped: Counter[str]) -> None:
        self.scenario = scenario
        self.priorities = np.array([target.priority for target in scenario.targets])
        self.latest = LatestEstimates(scenario, dropped)
        self.links = Liveness(scenario, dropped)
        self.health = Health(scenario)
        self.pointing = Pointing(scenario)
        self._sights = Sights(scenario)
        self.time, self._elapsed = -np.inf, np.inf

    def update(self, time: float) -> None:
        """Take in the estimates and links that have come."""
        self._elapsed, self.time = time - self.time, time
        self.latest.update(time)
        self.latest.tracked &= ~self.health.vanished(self.latest)
        self.links.update(time, self.pointing.serving)

    def idle(self, time: float) -> None:
        """Pass a cycle without allocation. The latest estimates and links wait for an `update`."""
        self.time = time
        if self.pointing.serving.any():
            self.pointing.aim(time, np.zeros_like(self.pointing.serving))

    def foresee(self) -> tuple[Outlook, View]:
        """Judge the sensors by the last cycle's readings, and tell what to expect of the next."""
        time, latest, links = self.time, self.latest, self.links
        ahead = np.where(latest.tracked, time + 1 / self.scenario.rate - latest.times, 0.0)
        outlook = predict(self.scenario, latest.estimates, np.maximum(ahead, 0))
        self.pointing.update(self._elapsed, outlook, latest)
        sight = self._sights.of(outlook, latest.tracked)
        owing = self.pointing.owing(time) & ~links.reports
        self.health.judge_silence(time, latest, links, owing, sight.placed & (sight.share == 1))
        self.health.judge_values(time, latest)
        return outlook, view_of(time, sight, latest, links, self.health)
