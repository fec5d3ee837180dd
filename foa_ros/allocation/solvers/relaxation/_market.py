"""Each question about an answer in one form: every target buys two goods, and the supply is limited.

The first goods are the sensors, one of each. A target that goes without a pair buys two of a further
good instead, a seat in a waiting room. The questions differ in what costs what, and in the seats on offer.
"""

from dataclasses import dataclass

import numpy as np

from foa_ros.allocation.problem import no_pairs
from foa_ros.allocation.solvers._objective import Objective
from foa_ros.core.geometry import Bools, Floats, Ints


@dataclass(frozen=True, eq=False)
class Market:
    """Minimize the sum of `table` over one choice of two goods for each of `buyers`."""

    objective: Objective
    buyers: Ints  # (B,) targets; the others wait
    table: Floats  # (B, G, G) symmetric; infinite for a choice that is not on offer
    supply: Ints  # (G,)

    def pairs(self, choices: Ints) -> Ints:
        """Return the answer in which the buyers make these (n, 3) choices of buyer, good and good."""
        pairs = no_pairs(self.objective.targets)
        rows = choices[choices[:, 1] < self.objective.sensors]
        pairs[self.buyers[rows[:, 0]]] = rows[:, 1:]
        return pairs


def waiting_market(objective: Objective, fees: Floats, seats: int) -> Market:
    """Return the market in which any pair is free, and up to `seats` targets may wait for their fee."""
    buyers = np.flatnonzero(objective.servable)
    free = np.where(objective.table()[buyers] < np.inf, 0.0, np.inf)
    return _with_rooms(objective, buyers, free, np.zeros_like(buyers), fees[buyers], np.array([seats]))


def error_market(objective: Objective, served: Bools, table: Floats) -> Market:
    """Return the market of a (T, S, S) table in which as many of each priority wait as beside `served`."""
    if served.all():
        return Market(
            objective, np.arange(objective.targets), table, np.ones(objective.sensors, dtype=np.intp)
        )
    level = np.unique(objective.priorities, return_inverse=True)[1]
    paired, waiting = np.bincount(level, served), np.bincount(level, objective.servable & ~served)
    buyers = np.flatnonzero(objective.servable & (paired[level] > 0))
    contested = (paired > 0) & (waiting > 0)
    rooms = np.where(contested, contested.cumsum() - 1, -1)[level[buyers]]
    return _with_rooms(objective, buyers, table[buyers], rooms, np.zeros(len(buyers)), waiting[contested])


def covers_equals(objective: Objective, served: Bools) -> bool:
    """Tell whether `error_market` holds all answers that serve as many targets with as much priority.

    It does not if the same sum can be made of other priorities, as 1 + 3 and 2 + 2.
    """
    paired, waiting = objective.priorities[served], objective.priorities[objective.servable & ~served]
    return bool(
        min(len(paired), len(waiting)) <= 1 or paired.min() >= waiting.max() or len({*paired, *waiting}) <= 2
    )


def _with_rooms(
    objective: Objective, buyers: Ints, table: Floats, rooms: Ints, fees: Floats, seats: Floats | Ints
) -> Market:
    """Add a good for each waiting room. A buyer whose room is -1 may not wait."""
    sensors = objective.sensors
    wider = np.full((len(buyers), sensors + len(seats), sensors + len(seats)), np.inf)
    wider[:, :sensors, :sensors] = table
    (admitted,) = (rooms >= 0).nonzero()
    wider[admitted, sensors + rooms[admitted], sensors + rooms[admitted]] = fees[admitted]
    return Market(objective, buyers, wider, np.concatenate([np.ones(sensors), 2 * seats]).astype(np.intp))
