"""The error of a pair on a target: by positions alone, by covariance, or by particles."""

from foa_ros.allocation.costs._geometric import GEOMETRIC_COSTS as GEOMETRIC_COSTS
from foa_ros.allocation.costs._geometric import GeometricCost as GeometricCost
from foa_ros.allocation.costs._geometric import as_array as as_array
from foa_ros.allocation.costs._geometric import as_points as as_points
from foa_ros.allocation.costs._geometric import geometric_cost as geometric_cost
