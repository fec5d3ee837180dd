"""The questions of `relaxation/_subproblem.py`, asked of a pool. Waiting is a column of a slack resource."""

import numpy as np

from foa_ros.allocation.solvers._objective import Objective
from foa_ros.allocation.solvers.anytime._columns import Columns
from foa_ros.core.geometry import Bools, Floats, Ints


def service_columns(
    objective: Objective, pool: Ints, weights: Floats, dearest: float, penalty: float
) -> Columns:
    """Let any target wait for `penalty`, and for up to half as much again by its priority.

    No pair counts for more than `dearest`, since even the worst beats waiting.
    """
    weights = np.minimum(weights, dearest, where=weights < np.inf, out=weights.copy())
    priorities, targets = objective.priorities, objective.targets
    penalties = penalty * (1 + priorities / priorities.max() / 2)
    groups, slack = np.zeros(targets, np.intp), np.array([targets])
    return _with_slack(objective, pool, weights, weights.min(axis=1) < np.inf, groups, penalties, slack)


def error_columns(objective: Objective, pool: Ints, weights: Floats, served: Bools) -> Columns:
    """Let as many targets of each priority wait as beside `served`, for free."""
    servable = weights.min(axis=1) < np.inf
    level = np.unique(objective.priorities, return_inverse=True)[1]
    paired, waiting = np.bincount(level, served), np.bincount(level, servable & ~served)
    contested = (paired > 0) & (waiting > 0)
    groups, penalties = (contested.cumsum() - 1)[level], np.where(contested[level], 0, np.inf)
    taking_part = servable & (paired[level] > 0)
    return _with_slack(objective, pool, weights, taking_part, groups, penalties, waiting[contested])


def _with_slack(
    objective: Objective,
    pool: Ints,
    weights: Floats,
    taking_part: Bools,
    groups: Ints,
    penalties: Floats,
    slack: Floats | Ints,
) -> Columns:
    targets = np.flatnonzero(taking_part)
    first, second = (
        np.column_stack([ends, objective.sensors + groups])[targets] for ends in (pool[..., 0], pool[..., 1])
    )
    capacities = np.concatenate([objective.capacities, 2 * slack]).astype(np.intp)
    return Columns(targets, first, second, np.column_stack([weights, penalties])[targets], capacities)
