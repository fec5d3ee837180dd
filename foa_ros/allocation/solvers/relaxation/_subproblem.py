"""Each question about an answer in one form: every target takes two resources, of limited capacity.

The first resources are the sensors. A target that goes without a pair takes two units of a slack resource
instead. A column is one target with its two resources. The subproblems differ in the costs of the columns,
and in the slack on offer.
"""

from dataclasses import dataclass

import numpy as np

from foa_ros.allocation.problem import no_pairs
from foa_ros.allocation.solvers._objective import Objective
from foa_ros.core.geometry import Bools, Floats, Ints


@dataclass(frozen=True, eq=False)
class Subproblem:
    """Minimize the sum of `table` over one column for each of `targets`."""

    objective: Objective  # by whose weights an answer is improved after rounding
    targets: Ints  # (K,) those that take part; the others wait
    table: Floats  # (K, R, R) symmetric; infinite for a column that does not exist
    capacities: Ints  # (R,)

    def pairs(self, columns: Ints) -> Ints:
        """Return the answer made of these (n, 3) columns: index into `targets`, resource, resource."""
        pairs = no_pairs(self.objective.targets)
        rows = columns[columns[:, 1] < self.objective.sensors]
        pairs[self.targets[rows[:, 0]]] = rows[:, 1:]
        return pairs


def service_subproblem(objective: Objective, penalties: Floats, slack: int) -> Subproblem:
    """Return the subproblem in which any pair is free, and up to `slack` targets may wait, at a penalty."""
    targets = np.flatnonzero(objective.servable)
    free = np.where(objective.table()[targets] < np.inf, 0.0, np.inf)
    groups = np.zeros_like(targets)
    return _with_slack(objective, targets, free, groups, penalties[targets], np.array([slack]))


def error_subproblem(objective: Objective, served: Bools, table: Floats) -> Subproblem:
    """Return the subproblem of a (T, S, S) table where as many of each priority wait as beside `served`."""
    if served.all():
        return Subproblem(objective, np.arange(len(table)), table, objective.capacities)
    level = np.unique(objective.priorities, return_inverse=True)[1]
    paired, waiting = np.bincount(level, served), np.bincount(level, objective.servable & ~served)
    targets = np.flatnonzero(objective.servable & (paired[level] > 0))
    contested = (paired > 0) & (waiting > 0)
    groups = np.where(contested, contested.cumsum() - 1, -1)[level[targets]]
    return _with_slack(objective, targets, table[targets], groups, np.zeros(len(targets)), waiting[contested])


def covers_equals(objective: Objective, served: Bools) -> bool:
    """Tell whether `error_subproblem` holds all answers that serve as many targets with as much priority.

    It does not if the same sum can be made of other priorities, as 1 + 3 and 2 + 2.
    """
    paired, waiting = objective.priorities[served], objective.priorities[objective.servable & ~served]
    return bool(
        min(len(paired), len(waiting)) <= 1 or paired.min() >= waiting.max() or len({*paired, *waiting}) <= 2
    )


def _with_slack(
    objective: Objective, targets: Ints, table: Floats, groups: Ints, penalties: Floats, slack: Floats | Ints
) -> Subproblem:
    """Add a resource for the `slack` of each group of targets. Those of group -1 may not wait."""
    sensors = objective.sensors
    wider = np.full((len(targets), sensors + len(slack), sensors + len(slack)), np.inf)
    wider[:, :sensors, :sensors] = table
    (may_wait,) = (groups >= 0).nonzero()
    wider[may_wait, sensors + groups[may_wait], sensors + groups[may_wait]] = penalties[may_wait]
    capacities = np.concatenate([objective.capacities, 2 * slack]).astype(np.intp)
    return Subproblem(objective, targets, wider, capacities)
