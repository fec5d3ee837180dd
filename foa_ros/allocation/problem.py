"""What every algorithm takes and returns. Sensors and targets are indices here."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from foa_ros.allocation.costs import as_array, as_points, geometric_cost
from foa_ros.core.errors import InputError
from foa_ros.core.geometry import Bools, Floats, Ints

Cost = Callable[[Ints, Ints, Ints], Floats]
"""cost(a, b, k): the error of tracking targets k with sensors a and b. The index arrays broadcast.

It is symmetric in a and b, never negative, and infinite for a pair that cannot place the target.
"""

_MAX_CAPACITY = 10**15  # targets; a float holds every whole number up to this


@dataclass(frozen=True, eq=False, init=False)
class Problem:
    """One instance of the focus of attention problem. `cost` is a `Cost`, or the name of a geometric one.

    Answers rank by the number of targets served, then by the sum of those targets' priorities, then by
    the sum (or the worst) of priority times cost.
    """

    sensors: Floats  # (S, 2) positions, m
    targets: Floats  # (T, 2) positions, m
    cost: Cost
    visible: Bools | None  # (T, S); None if every sensor sees every target
    priorities: Floats | None  # (T,) None if all are equal
    capacities: Ints | None  # (S,) how many targets each sensor may serve at once; None for one each

    def __init__(
        self,
        sensors: ArrayLike,
        targets: ArrayLike,
        cost: Cost | str = "triangulation",
        visible: ArrayLike | None = None,
        priorities: ArrayLike | None = None,
        capacities: ArrayLike | None = None,
    ) -> None:
        sensors, targets = as_points(sensors, "sensors"), as_points(targets, "targets")
        if isinstance(cost, str):
            cost = geometric_cost(cost, sensors, targets)
        elif not callable(cost):
            raise InputError("cost: give a name, or a function such as lambda a, b, k: table[k, a, b]")
        if visible is not None:
            visible = as_array(visible, bool, "visible")
            if visible.shape != (len(targets), len(sensors)):
                raise InputError(f"visible: has the shape {visible.shape}; give (targets, sensors)")
        if priorities is not None:
            priorities = as_array(priorities, float, "priorities")
            if priorities.shape != (len(targets),) or not np.all((priorities >= 1e-3) & (priorities <= 1e3)):
                raise InputError("priorities: give one number from 0.001 to 1000 for each target")
        vars(self).update(sensors=sensors, targets=targets, cost=cost, visible=visible, priorities=priorities)
        vars(self).update(capacities=None if capacities is None else _as_capacities(capacities, len(sensors)))


def _as_capacities(values: ArrayLike, sensors: int) -> Ints:
    counts = as_array(values, float, "capacities")
    whole = (counts >= 0) & (counts <= _MAX_CAPACITY) & (counts == np.floor(counts))
    if counts.shape != (sensors,) or not whole.all():
        raise InputError(f"capacities: give one whole number from 0 to {_MAX_CAPACITY:,} for each sensor")
    return counts.astype(np.intp)


@dataclass(frozen=True)
class Guarantee:
    """What is proven about one answer: it is within `factor` of the best possible in `measure`."""

    factor: float  # 1 means optimal
    measure: str  # "sum" or "max" of priority times cost, or "tracks": the number of targets served

    def __str__(self) -> str:
        if self.measure == "tracks":
            share = "the most" if self.factor == 1 else f"at least 1/{self.factor:.4g} of the most"
            return f"{share} tracks possible"
        error = "total error" if self.measure == "sum" else "worst error"
        if self.factor == 1:
            return f"the least {error} possible"
        return f"at most {np.ceil(self.factor * 1e4 - 1e-6) / 1e4:g} times the least {error} possible"


@dataclass(frozen=True, eq=False)
class Solution:
    """Two different sensors for as many targets as possible, and no sensor past its capacity."""

    algorithm: str
    pairs: Ints  # (T, 2) sensors of each target; -1, -1 if it is unassigned
    costs: Floats  # (T,) cost of each target's pair; 0 if it is unassigned
    guarantee: Guarantee | None = None  # None if the algorithm has none, or its preconditions fail
    lower_bound: float | None = None  # no answer that serves as well has a smaller objective
    held: Ints | None = None  # (T, 2) `static` only: as `pairs`, with those that are blind for now
    progress: object = field(default=None, repr=False)  # of an algorithm that was cut short, to go on from

    @property
    def served(self) -> Bools:
        """(T,) which targets have a pair."""
        return self.pairs[:, 0] >= 0

    @property
    def total(self) -> float:
        """The sum of the costs, priorities aside."""
        return float(self.costs.sum())


def no_pairs(targets: int) -> Ints:
    """Return the (targets, 2) pairs of an answer that serves nobody."""
    return np.full((targets, 2), -1, dtype=np.intp)
