"""Decide which sensors serve which target, cycle after cycle."""

import math
from collections import Counter
from collections.abc import Iterable
from dataclasses import replace
from time import perf_counter

import numpy as np

from foa_ros.allocation.outlook import CostMaker
from foa_ros.allocation.policy._granting import Granting
from foa_ros.allocation.policy._pairing import Pairing
from foa_ros.allocation.policy._pointing import links_of
from foa_ros.allocation.policy._settings import capacities, concrete
from foa_ros.allocation.policy._site_state import SiteState
from foa_ros.allocation.problem import no_pairs
from foa_ros.core.estimate import Estimate
from foa_ros.core.geometry import Bools
from foa_ros.core.records import Assignment, Grant, Link, Plan
from foa_ros.scenario import Scenario
from foa_ros.scenario.settings.allocation import AllocationSettings


class Allocator:
    """Turns estimates, and the liveness of links, into plans. It never sees truth or readings.

    A plan holds a pair of sensors for each target or, under a budget, grants of single readings. The same
    calls give the same plans.

    `cost` builds the user's own cost of pairs in each cycle, in place of the one named in the settings.
    InputError is raised if the algorithm does not fit the site. No estimate or link ever raises: those that
    cannot be used are counted in `dropped`, by reason.
    """

    def __init__(self, scenario: Scenario, cost: CostMaker | None = None) -> None:
        self.scenario = scenario
        self.dropped: Counter[str] = Counter()
        self._maker = cost
        self.configure(scenario.allocation)
        self.reset()

    def reset(self) -> None:
        """Forget all but the settings and `dropped`, as when the clock has jumped back."""
        self._state = SiteState(self.scenario, self.dropped)
        self._pairing, self._granting = Pairing(self._state, self._maker), Granting(self._state)
        self._plan = Plan(0.0, self._concrete.algorithm)

    def configure(self, settings: AllocationSettings) -> None:
        """Use other settings from the next step on, or raise InputError and change nothing."""
        self._concrete, self.settings = concrete(self.scenario, settings), settings
        self._capacities = capacities(self.scenario, self._concrete)

    def restore(self, plan: Plan) -> None:
        """Continue from the pairs in use, after a restart. Unknown ids and full sensors are left out."""
        row = {target.id: k for k, target in enumerate(self.scenario.targets)}
        column = {sensor.id: s for s, sensor in enumerate(self.scenario.sensors)}
        pairs, room = no_pairs(len(row)), self._capacities.copy()
        for assignment in plan.assignments:
            pair = [column[name] for name in dict.fromkeys(assignment.sensors) if name in column]
            if assignment.target in row and len(pair) == 2 and room[pair].all():
                pairs[row.pop(assignment.target)] = pair
                room[pair] -= 1
            else:
                self.dropped["invalid assignment"] += 1
        self._pairing.inherit(pairs)
        self._state.pointing.aim(self._state.time, links_of(pairs, len(room)))
        self._state.links.forget_kinds()  # what seemed to be overheard may have been chosen

    def observe(self, estimate: Estimate) -> None:
        """Take a target's estimate. A target whose estimates stop for a second has left, and may return."""
        self._state.latest.observe(estimate)

    def hear(self, links: Iterable[Link]) -> None:
        """Take reports of live links. For sensors that give none, geometry alone tells what they see."""
        self._state.links.hear(links)

    def retry_silent(self) -> None:
        """Try the sensors that were dropped as silent without delay, since they may have been restarted."""
        self._state.health.retry_silent()

    def sensor_health(self) -> dict[str, str]:
        """Map each sensor to "" or to why it is dropped. The reason stands until it passes a trial."""
        return dict(zip(self.scenario.sensor_by_id, self._state.health.reasons(), strict=True))

    def step(self, time: float, time_limit: float = math.inf) -> Plan:
        """Plan the cycle that begins at `time`. An earlier time than the last starts afresh.

        `search` does a counted amount of work, and goes on in the next cycle. On a slow or busy machine,
        `time_limit` stops it so many seconds after this call by the clock; plans then no longer repeat.
        """
        deadline = perf_counter() + time_limit
        if not math.isfinite(time):
            self.dropped["invalid time"] += 1
            return self._plan
        if time < self._state.time:
            self.reset()
        if self._concrete.algorithm == "all":
            self._state.idle(time)
            self._plan = Plan(time, "all")
        else:
            self._state.update(time)
            budgeted = self._concrete.budget < math.inf
            self._plan = self._grants(time) if budgeted else self._pairs(time, deadline)
        return self._plan

    def _pairs(self, time: float, deadline: float) -> Plan:
        sensors, targets = self.scenario.sensors, self.scenario.targets
        pairs, errors = self._pairing.choose(self._concrete, self._capacities, deadline)
        assignments = tuple(
            Assignment(target.id, (sensors[a].id, sensors[b].id), cost)
            for target, (a, b), cost in zip(targets, pairs.tolist(), errors.tolist(), strict=True)
            if a >= 0
        )
        return replace(
            self._enact(time, links_of(pairs, len(sensors)), pairs[:, 0] < 0), assignments=assignments
        )

    def _grants(self, time: float) -> Plan:
        sensors, targets = self.scenario.sensors, self.scenario.targets
        chosen = self._granting.choose(self._concrete, self._capacities)
        serving = np.zeros_like(self._state.pointing.serving)
        for link in chosen:
            serving[link] = True
        grants = tuple(Grant(sensors[s].id, targets[k].id) for k, s in chosen)
        return replace(self._enact(time, serving, self._granting.unserved), grants=grants)

    def _enact(self, time: float, serving: Bools, unassigned: Bools) -> Plan:
        """Put the (T, S) links in force, and return a plan that names what is left out."""
        self._state.pointing.aim(time, serving)
        targets, absent = self.scenario.targets, unassigned & self._state.links.absent
        busy = zip(self.sensor_health().items(), serving.any(axis=0).tolist(), strict=True)
        return Plan(
            time,
            self._concrete.algorithm,
            unassigned=tuple(targets[k].id for k in np.flatnonzero(unassigned).tolist()),
            dropped=tuple(name for (name, reason), is_busy in busy if reason and not is_busy),
            absent=tuple(targets[k].id for k in np.flatnonzero(absent).tolist()),
        )
