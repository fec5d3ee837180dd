"""Choose a pair of sensors for each target."""

import math
from dataclasses import replace
from time import perf_counter

import numpy as np

from foa_ros.allocation.outlook import CostMaker, Outlook
from foa_ros.allocation.policy._cycle_cost import CycleCosts, ParticleMaker, cycle_costs
from foa_ros.allocation.policy._rota import Rota
from foa_ros.allocation.policy._settings import BASELINES, OWN_ALGORITHMS
from foa_ros.allocation.policy._site_state import SiteState
from foa_ros.allocation.policy._turns import Turns
from foa_ros.allocation.policy._view import View
from foa_ros.allocation.problem import Problem, Solution, no_pairs
from foa_ros.allocation.solvers._cycle import solve_cycle, takes_cycles
from foa_ros.allocation.solvers.anytime._advance import is_unfinished
from foa_ros.core.geometry import Floats, Ints
from foa_ros.scenario.settings.allocation import AllocationSettings

_GRACE = 1.0  # s for which a restored pair waits for its target's first estimate


class Pairing:
    """Missing and starving targets choose first, the algorithm shares out the rest, and spares look."""

    def __init__(self, state: SiteState, maker: CostMaker | None) -> None:
        self._state, self._maker = state, maker
        self._has_priorities = bool(np.any(state.priorities != 1))
        self._particles = ParticleMaker(state.scenario)
        self._turns, self._rota = Turns(state), Rota(state)
        self._held = no_pairs(len(state.priorities))  # the algorithm's own last answer
        self._last = Solution("", self._held, np.zeros(len(self._held)))  # for its costs and progress
        self._inherited_until = -math.inf

    def inherit(self, pairs: Ints) -> None:
        """Go on from the pairs that are in use. Their grace starts with the next cycle."""
        self._held, self._inherited_until = pairs, math.inf

    def choose(self, settings: AllocationSettings, capacities: Ints, deadline: float) -> tuple[Ints, Floats]:
        """Return the next cycle's (T, 2) pairs, and the (T,) error of each; 0 where it is unknown.

        The algorithm stops when `time.perf_counter()` passes `deadline`, if it has not done its work by then.
        """
        state = self._state
        time, latest = state.time, state.latest
        outlook, view = state.foresee()
        spread = takes_cycles(settings, *view.visible.shape)
        # A switching cost would freeze a first plan that the search has not had the time to finish.
        draft = spread and (is_unfinished(self._last) or self._held.max(initial=-1) < 0)
        maker = self._maker or (self._particles if settings.cost == "particles" else None)
        costs = cycle_costs(settings, maker, outlook, view, latest, state.pointing, draft)
        self._inherited_until = min(self._inherited_until, time + _GRACE)
        inherited = np.isinf(latest.times) & (self._held[:, 0] >= 0) & (time < self._inherited_until)
        self._held[~latest.present & ~inherited] = -1
        # The paper's algorithms know no turns, but looks must not starve their targets either.
        takes_turns = settings.algorithm in OWN_ALGORITHMS or (latest.present & ~latest.tracked).any()
        max_wait = settings.max_wait if takes_turns and settings.algorithm not in BASELINES else math.inf
        pairs = np.where(inherited[:, None], self._held, -1)
        self._turns.capacities = capacities
        self._turns.claim(time, outlook, replace(view, visible=costs.visible), costs.cost, max_wait, pairs)
        self._solve(settings, outlook, view, costs, pairs, deadline)
        self._held[inherited] = pairs[inherited]
        self._turns.fill(time, outlook, view, pairs)

        pairs, errors = np.sort(pairs, axis=1), np.zeros(len(pairs))
        (known,) = ((pairs[:, 0] >= 0) & latest.tracked).nonzero()
        if len(known):
            errors[known] = costs.error(pairs[known, 0], pairs[known, 1], known)
        return pairs, errors

    def _solve(
        self,
        settings: AllocationSettings,
        outlook: Outlook,
        view: View,
        costs: CycleCosts,
        pairs: Ints,
        deadline: float,
    ) -> None:
        """Add the algorithm's pairs for the tracked targets that have none in `pairs`."""
        state, room = self._state, self._turns.room(pairs)
        open_targets = state.latest.tracked & ~state.links.absent & (pairs[:, 0] < 0)
        is_static = settings.algorithm == "static"
        (rows,) = (open_targets | (self._held[:, 0] >= 0) if is_static else open_targets).nonzero()
        spread = takes_cycles(settings, *view.visible.shape)
        if spread and len(rows):  # the others take part blind, so that the search keeps its numbering
            rows = np.arange(len(pairs))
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
            state.priorities[rows] if self._has_priorities else None,
            np.maximum(room, 0),
        )
        previous = replace(self._last, pairs=earlier, held=None)
        seconds = max(min(settings.time_limit, deadline - perf_counter()), 0.0)
        solution = self._last = solve_cycle(problem, settings, previous, 1 / state.scenario.rate, seconds)
        self._held[rows] = solution.pairs if solution.held is None else solution.held
        pairs[rows] = np.maximum(pairs[rows], solution.pairs)  # a target is in one of the two at most
