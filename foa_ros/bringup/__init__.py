"""Which nodes a scenario needs, and how they are started: by `ros2 launch`, or without it."""

from foa_ros.bringup.graph import NodeSpec, plan_nodes
from foa_ros.bringup.params_file import check_params_file

__all__ = ["NodeSpec", "check_params_file", "plan_nodes"]
