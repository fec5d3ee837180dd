"""Which targets each sensor serves, where it points, and how long it takes to turn to another."""

import numpy as np

from foa_ros.allocation.outlook import Outlook
from foa_ros.allocation.policy._estimates import LatestEstimates
from foa_ros.core.geometry import Bools, Floats, Ints, wrap
from foa_ros.scenario import Scenario

_PROMPT = 1.5  # cycles from a plan to the stamp of the first reading, if a sensor changes targets at once
_SLOW_START = 4.5  # cycles that another sensor is given for its first reading


class Pointing:
    """Follows the pan of each sensor by dead reckoning. A reading proves that it has arrived."""

    def __init__(self, scenario: Scenario) -> None:
        shape = targets, sensors = len(scenario.targets), len(scenario.sensors)
        self._cycle = 1 / scenario.rate
        self._speeds = np.array([sensor.pan_speed for sensor in scenario.sensors])
        fov = np.array([sensor.fov for sensor in scenario.sensors])
        self._all_round = fov >= 2 * np.pi
        self._angles = np.zeros(sensors)  # rad from each sensor's yaw
        self._bearings = np.zeros(shape)  # rad from each sensor's yaw
        self._began = np.full(shape, -np.inf)  # when each link was last taken up; -inf once it has answered
        self.longest_pan: Floats = np.where(self._all_round, np.pi, fov) / self._speeds  # s
        self._pans = self.longest_pan.any()
        self.serving = np.zeros(shape, dtype=bool)  # the links of the plan in force
        self.prompt = np.zeros(sensors, dtype=bool)  # it does not pan, and read its last new target at once
        self.ages = np.full(targets, np.inf)  # s since each target's sensors last changed

    def update(self, elapsed: float, outlook: Outlook, latest: LatestEstimates) -> None:
        """Let the sensors pan for `elapsed` seconds, and note which have answered."""
        self.ages += elapsed
        k, s = np.nonzero(latest.news & (self._began > -np.inf))
        lags = latest.heard[k, s] - self._began[k, s]
        self.prompt[s] = (lags < _PROMPT * self._cycle) & (self.longest_pan[s] == 0)
        self._began[k, s] = -np.inf
        if self._pans:
            dx, dy = (outlook.targets[:, None, axis] - outlook.sensors[:, axis] for axis in (0, 1))
            self._bearings = wrap(np.arctan2(dy, dx) - outlook.sensors[:, 2])
            k, s = np.nonzero(self.serving)
            reach = np.where(latest.news[k, s], np.inf, self._speeds[s] * max(elapsed, 1e-9))
            self._angles[s] = wrap(self._angles[s] + np.clip(self._ways()[k, s], -reach, reach))

    def aim(self, time: float, serving: Bools) -> None:
        """Put the (T, S) links of a new plan in force."""
        self.ages[(serving != self.serving).any(axis=1)] = 0
        self._began[serving & ~self.serving] = time
        self.serving = serving

    def owing(self, time: float) -> Bools:
        """Tell which (T, S) links are served by a sensor that has certainly finished panning."""
        return self.serving & (self._began + self.longest_pan <= time)

    def starting(self, time: float) -> Bools:
        """Tell which (T, S) links are served by a sensor that may still be on its way to a first reading."""
        return (
            self.serving & ~self.prompt & (time < self._began + self.longest_pan + _SLOW_START * self._cycle)
        )

    def delays(self) -> Floats:
        """Return the (T, S) seconds that each sensor needs to pan to each target."""
        return np.abs(self._ways()) / self._speeds if self._pans else np.zeros(self._bearings.shape)

    def _ways(self) -> Floats:
        ways = self._bearings - self._angles
        return np.where(self._all_round, wrap(ways), ways)


def links_of(pairs: Ints, sensors: int) -> Bools:
    """Return the (T, S) table of the links in (T, 2) `pairs`."""
    links = np.zeros((len(pairs), sensors + 1), dtype=bool)  # the last column takes the -1 of the unassigned
    links[np.arange(len(pairs))[:, None], pairs] = True
    return links[:, :-1]
