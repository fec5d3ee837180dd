"""Choose a pair of sensors for each target, cycle after cycle."""

import math
from collections import Counter
from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from foa_ros.allocation.outlook import CostMaker, Outlook, predict
from foa_ros.allocation.policy._cycle_cost import CycleCosts, cycle_costs
from foa_ros.allocation.policy._estimates import LatestEstimates
from foa_ros.allocation.policy._health import Health
from foa_ros.allocation.policy._liveness import Liveness
from foa_ros.allocation.policy._pointing import Pointing
from foa_ros.allocation.policy._settings import OWN_ALGORITHMS, concrete
from foa_ros.allocation.policy._turns import Turns
from foa_ros.allocation.policy._view import Sight, View, sight_of, view_of
from foa_ros.allocation.problem import Problem, Solution, no_pairs
from foa_ros.allocation.solvers._solve import solve
from foa_ros.core.estimate import Estimate
from foa_ros.core.geometry import Ints
from foa_ros.core.records import Assignment, Link, Plan
from foa_ros.scenario import Scenario
from foa_ros.scenario.settings.allocation import AllocationSettings

_GRACE = 1.0  # s for which a restored pair waits for its target's first estimate


class Allocator:
    """Turns estimates, and the liveness of links, into plans. It never sees truth or readings.

    In each cycle, missing and starving targets choose first, the algorithm shares out the other sensors,
    and what is spare looks for targets that are still missing. The same calls give the same plans.

    `cost` builds the user's own cost in each cycle, in place of the one named in the settings. InputError
    is raised if the algorithm does not fit the site. No estimate or link ever raises: those that cannot be
    used are counted in `dropped`, by reason.
    """

    def __init__(self, scenario: Scenario, cost: CostMaker | None = None) -> None:
        self.scenario = scenario
        self.dropped: Counter[str] = Counter()
        self._maker = cost
        self._priorities = np.array([target.priority for target in scenario.targets])
        self.settings, self._concrete = scenario.allocation, concrete(scenario, scenario.allocation)
        self.reset()

    def reset(self) -> None:
        """Forget all but the settings and `dropped`, as when the clock has jumped back."""
        self._latest = LatestEstimates(self.scenario, self.dropped)
        self._links = Liveness(self.scenario, self.dropped)
        self._health = Health(self.scenario)
        self._pointing = Pointing(self.scenario)
        self._turns = Turns(self.scenario, self._latest, self._links, self._health, self._pointing)
        self._time = -math.inf
        self._plan = Plan(0.0, self._concrete.algorithm)
        self._held = no_pairs(len(self.scenario.targets))  # the algorithm's own last answer
        self._inherited_until = -math.inf

    def configure(self, settings: AllocationSettings) -> None:
        """Use other settings from the next step on, or raise InputError and change nothing."""
        self._concrete, self.settings = concrete(self.scenario, settings), settings

    def restore(self, plan: Plan) -> None:
        """Continue from the pairs in use, after a restart. Unknown ids and repeated sensors are left out."""
        row = {target.id: k for k, target in enumerate(self.scenario.targets)}
        spare = {sensor.id: s for s, sensor in enumerate(self.scenario.sensors)}
        self._held = no_pairs(len(row))
        for assignment in plan.assignments:
            if assignment.target in row and len(spare.keys() & assignment.sensors) == 2:
                self._held[row.pop(assignment.target)] = [spare.pop(name) for name in assignment.sensors]
            else:
                self.dropped["invalid assignment"] += 1
        self._pointing.aim(self._time, self._held)
        self._links.forget_kinds()  # what seemed to be overheard may have been chosen
        self._inherited_until = math.inf  # the grace starts with the next step

    def observe(self, estimate: Estimate) -> None:
        """Take a target's estimate. A target whose estimates stop for a second has left, and may return."""
        self._latest.observe(estimate)

    def hear(self, links: Iterable[Link]) -> None:
        """Take reports of live links. For sensors that give none, geometry alone tells what they see."""
        self._links.hear(links)

    def retry_silent(self) -> None:
        """Try the sensors that were dropped as silent without delay, since they may have been restarted."""
        self._health.retry_silent()

    def sensor_health(self) -> dict[str, str]:
        """Map each sensor to "" or to why it is dropped. The reason stands until it passes a trial."""
        return dict(zip(self.scenario.sensor_by_id, self._health.reasons(), strict=True))

    def step(self, time: float) -> Plan:
        """Plan the cycle that begins at `time`. An earlier time than the last starts afresh."""
        if not math.isfinite(time):
            self.dropped["invalid time"] += 1
            return self._plan
        if time < self._time:
            self.reset()
        elapsed, self._time = time - self._time, time
        self._latest.update(time)
        self._latest.tracked &= ~self._health.vanished(self._latest)
        self._links.update(time, self._pointing.focus)
        if self._concrete.algorithm == "all":
            self._pointing.aim(time, no_pairs(len(self._held)))
            self._plan = Plan(time, "all")
            return self._plan

        ahead = np.where(self._latest.tracked, time + 1 / self.scenario.rate - self._latest.times, 0.0)
        outlook = predict(self.scenario, self._latest.estimates, np.maximum(ahead, 0))
        self._pointing.update(elapsed, outlook, self._latest.news)
        sight = sight_of(outlook, self._latest.tracked)
        self._judge_sensors(time, sight)
        view = view_of(time, sight, self._latest, self._links, self._health)
        costs = cycle_costs(self._concrete, self._maker, outlook, view, self._latest, self._pointing)
        pairs = self._choose(time, outlook, view, costs)
        self._pointing.aim(time, pairs)
        self._plan = self._describe(time, pairs, costs)
        return self._plan

    def _judge_sensors(self, time: float, sight: Sight) -> None:
        """Hold the last cycle's readings against what each sensor was given and clearly had in sight."""
        owing = np.where(self._pointing.settled(time) & ~self._links.reports, self._pointing.focus, -1)
        self._health.judge_silence(time, self._latest, self._links, owing, sight.placed & (sight.share == 1))
        self._health.judge_values(time, self._latest)

    def _choose(self, time: float, outlook: Outlook, view: View, costs: CycleCosts) -> Ints:
        latest = self._latest
        self._inherited_until = min(self._inherited_until, time + _GRACE)
        inherited = np.isinf(latest.times) & (self._held[:, 0] >= 0) & (time < self._inherited_until)
        self._held[~latest.present & ~inherited] = -1
        # The paper's algorithms know no turns, but looks must not starve their targets either.
        takes_turns = self._concrete.algorithm in OWN_ALGORITHMS or np.any(latest.present & ~latest.tracked)
        max_wait = self._concrete.max_wait if takes_turns else math.inf
        pairs = np.where(inherited[:, None], self._held, -1)
        self._turns.claim(time, outlook, replace(view, visible=costs.visible), costs.cost, max_wait, pairs)
        self._solve(outlook, costs, pairs)
        self._held[inherited] = pairs[inherited]
        self._turns.fill(time, outlook, view, pairs)
        return pairs

    def _solve(self, outlook: Outlook, costs: CycleCosts, pairs: Ints) -> None:
        """Add the algorithm's pairs for the tracked targets that have none in `pairs`."""
        open_targets = self._latest.tracked & (pairs[:, 0] < 0)
        visible = costs.visible & open_targets[:, None]
        visible[:, pairs[pairs >= 0]] = False
        is_static = self._concrete.algorithm == "static"
        rows = np.flatnonzero(open_targets | (is_static & (self._held[:, 0] >= 0)))
        earlier, self._held = self._held[rows], no_pairs(len(pairs))
        if not len(rows):
            return
        problem = Problem(
            outlook.sensors[:, :2],
            outlook.targets[rows],
            costs.cost if len(rows) == len(pairs) else lambda a, b, k: costs.cost(a, b, rows[k]),
            visible[rows],
            None if np.all(self._priorities == 1) else self._priorities[rows],
        )
        previous = Solution(self._concrete.algorithm, earlier, np.zeros(len(rows)))
        solution = solve(problem, replace(self._concrete, threshold=math.inf), previous)
        self._held[rows] = solution.pairs if solution.held is None else solution.held
        pairs[rows[solution.served]] = solution.pairs[solution.served]

    def _describe(self, time: float, pairs: Ints, costs: CycleCosts) -> Plan:
        sensors, targets = self.scenario.sensors, self.scenario.targets
        pairs, errors = np.sort(pairs, axis=1), np.zeros(len(pairs))
        known = np.flatnonzero((pairs[:, 0] >= 0) & self._latest.tracked)
        if len(known):
            errors[known] = costs.error(pairs[known, 0], pairs[known, 1], known)
        rows = list(zip(targets, pairs.tolist(), errors.tolist(), strict=True))
        idle = zip(self.sensor_health().items(), (self._pointing.focus < 0).tolist(), strict=True)
        return Plan(
            time,
            self._concrete.algorithm,
            tuple(
                Assignment(target.id, (sensors[a].id, sensors[b].id), cost)
                for target, (a, b), cost in rows
                if a >= 0
            ),
            tuple(target.id for target, (a, _), _ in rows if a < 0),
            tuple(name for (name, reason), is_idle in idle if reason and is_idle),
        )
