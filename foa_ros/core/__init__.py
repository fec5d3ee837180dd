"""What all parts exchange: readings, odometry, estimates and plans; poses; and errors."""

from foa_ros.core.errors import FoaError, InputError, SetupError
from foa_ros.core.estimate import Estimate, LinkBelief, Status
from foa_ros.core.geometry import Pose, wrap
from foa_ros.core.records import Assignment, Grant, Link, Motion, Plan, Reading

__all__ = [
    "Assignment",
    "Estimate",
    "FoaError",
    "Grant",
    "InputError",
    "Link",
    "LinkBelief",
    "Motion",
    "Plan",
    "Pose",
    "Reading",
    "SetupError",
    "Status",
    "wrap",
]
