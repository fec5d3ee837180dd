"""Which target each sensor serves, where it points, and how long it would take to pan elsewhere."""

import numpy as np

from foa_ros.allocation.outlook import Outlook
from foa_ros.core.geometry import Bools, Floats, Ints, wrap
from foa_ros.scenario import Scenario


class Pointing:
    """Follows the pan of each sensor by dead reckoning. A reading proves that it has arrived."""

    def __init__(self, scenario: Scenario) -> None:
        count = len(scenario.sensors)
        self._speeds = np.array([sensor.pan_speed for sensor in scenario.sensors])
        fov = np.array([sensor.fov for sensor in scenario.sensors])
        self._all_round = fov >= 2 * np.pi
        self._angles = np.zeros(count)  # rad from each sensor's yaw
        self._arrival = np.full(count, -np.inf)  # when it is on its target at the latest
        self.longest_pan: Floats = np.where(self._all_round, np.pi, fov) / self._speeds  # s
        self.focus = np.full(count, -1)  # each sensor's target, or -1
        self.ages = np.full(len(scenario.targets), np.inf)  # s since each target's pair last changed
        self._bearings = np.zeros((len(scenario.targets), count))  # rad from each sensor's yaw

    def update(self, elapsed: float, outlook: Outlook, news: Bools) -> None:
        """Let the sensors pan for `elapsed` seconds. `news` tells which (T, S) links were just heard."""
        self.ages += elapsed
        dx, dy = (outlook.targets[:, None, axis] - outlook.sensors[:, axis] for axis in (0, 1))
        self._bearings = wrap(np.arctan2(dy, dx) - outlook.sensors[:, 2])
        s = np.flatnonzero(self.focus >= 0)
        arrived = news[self.focus[s], s]
        self._arrival[s[arrived]] = -np.inf
        if self.longest_pan.any():
            reach = np.where(arrived, np.inf, self._speeds[s] * max(elapsed, 1e-9))
            self._angles[s] = wrap(self._angles[s] + np.clip(self._ways()[self.focus[s], s], -reach, reach))

    def aim(self, time: float, pairs: Ints) -> None:
        """Send the sensors to the targets of (T, 2) `pairs`."""
        focus = np.full(len(self.focus) + 1, -1)  # the last entry takes the -1 of unassigned targets
        focus[pairs] = np.arange(len(pairs))[:, None]
        moved = focus[:-1] != self.focus
        touched = np.concatenate([self.focus[moved], focus[:-1][moved]])
        self.ages[touched[touched >= 0]] = 0
        self.focus, self._arrival[moved] = focus[:-1], time + self.longest_pan[moved]

    def settled(self, time: float) -> Bools:
        """Tell which sensors have certainly finished panning."""
        return self._arrival <= time

    def delays(self) -> Floats:
        """Return the (T, S) seconds that each sensor needs to pan to each target."""
        return (
            np.abs(self._ways()) / self._speeds if self.longest_pan.any() else np.zeros_like(self._bearings)
        )

    def _ways(self) -> Floats:
        ways = self._bearings - self._angles
        return np.where(self._all_round, wrap(ways), ways)
