"""Which pair of sensors watches which target.

    problem = Problem(sensors, targets, "triangulation")
    solution = solve(problem)

`Allocator` does this cycle after cycle, from the estimates of a running site.
"""

from foa_ros.allocation.allocator import Allocator
from foa_ros.allocation.costs import geometric_cost
from foa_ros.allocation.outlook import Outlook
from foa_ros.allocation.problem import Cost, Guarantee, Problem, Solution
from foa_ros.allocation.solvers._solve import default_cost, lower_bound, solve

__all__ = [
    "Allocator",
    "Cost",
    "Guarantee",
    "Outlook",
    "Problem",
    "Solution",
    "default_cost",
    "geometric_cost",
    "lower_bound",
    "solve",
]
