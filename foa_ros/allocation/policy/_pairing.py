"""Choose a pair of sensors for each target."""

import math
from dataclasses import replace

import numpy as np

from foa_ros.allocation.outlook import CostMaker, Outlook
from foa_ros.allocation.policy._cycle_cost import CycleCosts, cycle_costs
from foa_ros.allocation.policy._rota import Rota
from foa_ros.allocation.policy._settings import BASELINES, OWN_ALGORITHMS
from foa_ros.allocation.policy._site_state import SiteState
from foa_ros.allocation.policy._turns import Turns
from foa_ros.allocation.policy._view import View
from foa_ros.allocation.problem import Problem, Solution, no_pairs
from foa_ros.allocation.solvers._solve import solve
from foa_ros.core.geometry import Floats, Ints
from foa_ros.scenario.settings.allocation import AllocationSettings

_GRACE = 1.0  # s for which a restored pair waits for its target's first estimate


class Pairing:
    """Missing and starving targets choose first, the algorithm shares out the rest, and spares look."""

    def __init__(self, state: SiteState, maker: CostMaker | None) -> None:
        self._state, self._maker = state, maker
        self._turns, self._rota = Turns(state), Rota(state)
        self._held = no_pairs(len(state.priorities))  # the algorithm's own last answer
        self._inherited_until = -math.inf

    def inherit(self, pairs: Ints) -> None:
        """Go on from the pairs that are in use. Their grace starts with the next cycle."""
        self._held, self._inherited_until = pairs, math.inf

    def choose(self, settings: AllocationSettings, capacities: Ints) -> tuple[Ints, Floats]:
        """Return the next cycle's (T, 2) pairs, and the (T,) error of each; 0 where it is unknown."""
        state = self._state
        time, latest = state.time, state.latest
        outlook, view = state.foresee()
        costs = cycle_costs(settings, self._maker, outlook, view, latest, state.pointing)
        self._inherited_until = min(self._inherited_until, time + _GRACE)
        inherited = np.isinf(latest.times) & (self._held[:, 0] >= 0) & (time < self._inherited_until)
        self._held[~latest.present & ~inherited] = -1
        # The paper's algorithms know no turns, but looks must not starve their targets either.
        takes_turns = settings.algorithm in OWN_ALGORITHMS or np.any(latest.present & ~latest.tracked)
        max_wait = settings.max_wait if takes_turns and settings.algorithm not in BASELINES else math.inf
        pairs = np.where(inherited[:, None], self._held, -1)
        self._turns.capacities = capacities
        self._turns.claim(time, outlook, replace(view, visible=costs.visible), costs.cost, max_wait, pairs)
        self._solve(settings, outlook, view, costs, pairs)
        self._held[inherited] = pairs[inherited]
        self._turns.fill(time, outlook, view, pairs)

        pairs, errors = np.sort(pairs, axis=1), np.zeros(len(pairs))
        known = np.flatnonzero((pairs[:, 0] >= 0) & latest.tracked)
        if len(known):
            errors[known] = costs.error(pairs[known, 0], pairs[known, 1], known)
        return pairs, errors

    def _solve(
        self, settings: AllocationSettings, outlook: Outlook, view: View, costs: CycleCosts, pairs: Ints
    ) -> None:
        """Add the algorithm's pairs for the tracked targets that have none in `pairs`."""
        state, room = self._state, self._turns.room(pairs)
        open_targets = state.latest.tracked & ~state.links.absent() & (pairs[:, 0] < 0)
        is_static = settings.algorithm == "static"
        rows = np.flatnonzero(open_targets | (is_static & (self._held[:, 0] >= 0)))
        earlier, self._held = self._held[rows], no_pairs(len(pairs))
        if settings.algorithm in BASELINES:
            self._rota.pair_up(open_targets, room, outlook, view, settings.algorithm, pairs)
            return
        if not len(rows):
            return
        problem = Problem(
            outlook.sensors[:, :2],
            outlook.targets[rows],
            costs.cost if len(rows) == len(pairs) else lambda a, b, k: costs.cost(a, b, rows[k]),
            (costs.visible & open_targets[:, None] & (room > 0))[rows],
            None if np.all(state.priorities == 1) else state.priorities[rows],
            np.maximum(room, 0),
        )
        previous = Solution(settings.algorithm, earlier, np.zeros(len(rows)))
        if settings.threshold < math.inf:  # it is in the costs already
            settings = replace(settings, threshold=math.inf)
        solution = solve(problem, settings, previous)
        self._held[rows] = solution.pairs if solution.held is None else solution.held
        pairs[rows[solution.served]] = solution.pairs[solution.served]
