"""The error of a pair on a target: by positions alone, by covariance, or by particles."""

from foa_ros.allocation.costs._geometric import (
    GEOMETRIC_COSTS,
    GeometricCost,
    as_array,
    as_points,
    geometric_cost,
)

__all__ = ["GEOMETRIC_COSTS", "GeometricCost", "as_array", "as_points", "geometric_cost"]
