"""Which nodes a scenario needs, and how they are started: by `ros2 launch`, or without it."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from foa_ros.bringup.graph import NodeSpec, plan_nodes
    from foa_ros.bringup.params_file import check_params_file

__all__ = ["NodeSpec", "check_params_file", "plan_nodes"]


def __getattr__(name: str) -> Any:
    """Import on first use, so that `container` can limit the threads of BLAS before NumPy starts them."""
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    module = "params_file" if name == "check_params_file" else "graph"
    return getattr(import_module(f"{__name__}.{module}"), name)
