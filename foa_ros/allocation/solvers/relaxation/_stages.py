"""The integer programs that settle, in turn, the number of targets served, their priority, and the error."""

import math

import numpy as np

from foa_ros.allocation.solvers._objective import Objective
from foa_ros.allocation.solvers._work import Work
from foa_ros.allocation.solvers.relaxation._integer_program import Program
from foa_ros.core.geometry import Ints


def most_served(objective: Objective) -> Program:
    """Return the program of the most targets."""
    return Program(objective, rewards=np.ones(objective.targets), step=1.0)


def as_well(objective: Objective, pairs: Ints) -> Program:
    """Return the program of the least sum among the answers that serve as well as `pairs`."""
    priorities = objective.priorities[pairs[:, 0] >= 0]
    matters = len(priorities) < objective.targets and np.ptp(objective.priorities) > 0
    return Program(objective, len(priorities), float(priorities.sum()) if matters else 0.0)


def serve_best(objective: Objective, pairs: Ints, work: Work, brief: bool = False) -> tuple[Ints, bool]:
    """Return an answer with the most targets, then the most priority, and whether that is proven."""
    priorities = np.sort(objective.priorities[objective.servable])[::-1]
    proven = True
    if np.sum(pairs[:, 0] >= 0) < min(objective.most_pairs, len(priorities)):
        program = most_served(objective)
        pairs, bound = program.optimize(pairs, work, brief)
        proven = program.closed(pairs, bound)
    served = np.sort(objective.priorities[pairs[:, 0] >= 0])[::-1]
    if np.any(served < priorities[: len(served)]):
        program = Program(objective, len(served), rewards=objective.priorities, step=objective.priority_step)
        pairs, bound = program.optimize(pairs, work, brief)
        proven &= program.closed(pairs, bound)
    return pairs, proven


def least_sum(objective: Objective, pairs: Ints, work: Work, brief: bool = False) -> tuple[Ints, float]:
    """Return the least sum that serves as well as `pairs`, and a bound, which is infinite for the optimum."""
    program = as_well(objective, pairs)
    pairs, bound = program.optimize(pairs, work, brief)
    return pairs, math.inf if program.closed(pairs, bound) else max(bound, 0.0)
