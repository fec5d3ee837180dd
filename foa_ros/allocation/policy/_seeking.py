"""Choose the pairs that look for a target whose place is unknown or ambiguous."""

import math

import numpy as np

from foa_ros.allocation.outlook import Outlook
from foa_ros.allocation.policy._estimates import LatestEstimates
from foa_ros.allocation.policy._view import View
from foa_ros.core.geometry import Bools, Floats, Ints
from foa_ros.scenario import Scenario
from foa_ros.scenario.sight import in_sight

_MEMORY = 4.0  # s in which the outcome of a look fades, since the target moves
_NOVELTY = 1.5  # s in which a sensor that was heard has something new to tell again
_SAMPLES = 24  # places at which the geometry of a pair is judged
_ANSWER = 0.35  # s that a plan and the estimate with its readings may take together
_OFF_MAP = 3  # after a fruitless sweep of all sensors, every so many ignore the map, which may be wrong
_DWELLS = (1, 1, 4)  # cycles that a look lasts in successive sweeps: some sensors are slow to start


class Seeker:
    """Keeps a rough map of where each target may be: in sight of who heard it, and not of who did not."""

    def __init__(self, scenario: Scenario, pans: Floats) -> None:
        """`pans` is the longest time, in s, that each sensor needs to turn to a target."""
        floor, sensors = scenario.floor, scenario.sensors
        side = min(max(20, math.isqrt(6 * len(sensors))), 40)
        steps = (np.arange(side) + 0.5) / side
        cells = floor.low + floor.size * np.stack(np.meshgrid(steps, steps), axis=-1).reshape(-1, 2)
        self._cells = cells[floor.contains(cells)]
        self._spacing = float(floor.size.max()) / side
        self._carried = [s for s, sensor in enumerate(sensors) if sensor.carrier]
        poses = np.reshape([sensor.pose() for sensor in sensors], (-1, 3))
        self._sight = in_sight(sensors, poses, self._cells, scenario.wall_faces).astype(float)
        self._ranges = np.array([sensor.measures_range for sensor in sensors])
        self._bearings = np.array([sensor.measures_bearing for sensor in sensors])
        self._cycle, self._pans = 1 / scenario.rate, pans
        self._asked = np.full((len(scenario.targets), len(sensors)), -np.inf)  # when each link last looked
        self._fruitless = np.zeros(len(scenario.targets), dtype=int)  # sensors asked since it went missing
        self._looking = np.zeros(self._asked.shape, dtype=bool)  # the links whose look goes on
        self.ends = np.full(self._asked.shape, -np.inf)  # when each gives up

    def update(self, time: float, serving: Bools, latest: LatestEstimates) -> None:
        """Release the sensors that have answered, have had their time, or were given to somebody else."""
        self._fruitless[latest.tracked] = 0
        self._looking &= (time < self.ends) & ~latest.news & ~latest.tracked[:, None] & serving

    def look(
        self, time: float, k: int, free: Bools, capacities: Ints, outlook: Outlook, view: View, heard: Floats
    ) -> Ints | None:
        """Choose two of the `free` sensors to look for target `k`, which each last read at `heard`.

        A sensor that is still panning stays on. Otherwise the first is the one likeliest to see the target
        soon, and the second adds the most to what was heard lately. Looks do not wait for their answers,
        which may be a few cycles on the way.
        """
        free = free & view.allowed[k] & (self._looking[k] | (self._looking.sum(axis=0) < capacities))
        if free.sum() < 2:
            return None
        pair = np.flatnonzero(free & self._looking[k]).tolist()
        if len(pair) == 2:
            return np.array(pair)
        echo = np.exp(np.minimum(heard - time, 0) / _NOVELTY)
        unanswered = (heard + _ANSWER < self._asked[k]) & ~self._looking[k]
        missed = np.where(unanswered, np.exp((self._asked[k] - time) / _MEMORY), 0)
        belief = self._belief(k, outlook, echo * (missed == 0), missed * ~view.overhears)
        chance = np.maximum(belief @ self._sight + 0.01, echo) * (1 - 0.95 * missed)
        chance = np.where(view.overhears, view.chance[k] * view.due[k] + 1e-6, chance)
        pans = np.where(heard + _ANSWER < time, self._pans, 0)
        promise = chance / (self._cycle + pans / 2)
        while len(pair) < 2:
            free[pair] = False
            sweeps, turn = divmod(int(self._fruitless[k]), len(free))
            if sweeps and turn % _OFF_MAP == 0 and not view.chance[k, view.overhears].any():
                worth = -np.maximum(self._asked[k], time - 1e6)
            elif pair:
                worth = promise * (1 - 0.9 * echo) * (0.3 + self._crossing(pair[0], belief, outlook))
            else:
                worth = promise * (1 - 0.4 * echo)
            pair.append(s := int(np.argmax(np.where(free, worth, -np.inf))))
            cycles = 1 if view.overhears[s] else _DWELLS[sweeps % len(_DWELLS)]
            self._looking[k, s], self.ends[k, s] = True, time + pans[s] + (cycles - 0.5) * self._cycle
            self._asked[k, s] = time
            self._fruitless[k] += 1
        return np.array(pair)

    def _belief(self, k: int, outlook: Outlook, hits: Floats, misses: Floats) -> Floats:
        """Return the chance of each cell, given how strongly each sensor did or did not see the target."""
        if self._carried:
            site = outlook.scenario
            sensors, poses = [site.sensors[s] for s in self._carried], outlook.sensors[self._carried]
            self._sight[:, self._carried] = in_sight(sensors, poses, self._cells, site.wall_faces)
        offset = self._cells - outlook.targets[k]
        precision = np.linalg.inv(outlook.covariances[k] + self._spacing**2 * np.eye(2))
        near = np.exp(-0.5 * np.minimum(np.sum(offset @ precision * offset, axis=1), 100))
        evidence = self._sight @ (np.log1p(-0.8 * misses) - np.log1p(-0.95 * hits))
        belief = (near / near.sum() + 0.5 / len(near)) * np.exp(evidence - evidence.max())
        return belief / belief.sum()

    def _crossing(self, first: int, belief: Floats, outlook: Outlook) -> Floats:
        """Rate each sensor as a partner, from 0 to 1: for lines that cross squarely, or new ground."""
        cells = np.searchsorted(np.cumsum(belief), (np.arange(_SAMPLES) + 0.5) / _SAMPLES)
        offset = self._cells[cells, None] - outlook.sensors[:, :2]
        angles = np.arctan2(offset[..., 1], offset[..., 0]) + np.pi / 2 * self._ranges
        sines = np.where(self._ranges & self._bearings, 1, np.abs(np.sin(angles - angles[:, [first]])))
        seen = self._sight[cells]
        rating = np.where(seen[:, [first]], sines, 0.7)
        return np.sum(seen * rating, axis=0) / np.maximum(seen.sum(axis=0), 1)
