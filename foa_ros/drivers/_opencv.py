"""OpenCV, which is optional, and its markers, whose interface changed after version 4.6."""

from functools import cache
from typing import Any

from foa_ros.core.errors import SetupError

_CURE = "sudo apt install python3-opencv, or without a ROS 2 from apt: pip install 'foa_ros[markers]'"


def opencv() -> Any:
    """Return the module cv2, or raise SetupError with what to install."""
    try:
        import cv2
    except ImportError as error:
        raise SetupError(f"markers need OpenCV ({error}); {_CURE}") from None
    if not hasattr(cv2, "aruco"):
        raise SetupError(f"markers need OpenCV's aruco module, which this {cv2.__version__} lacks; {_CURE}")
    return cv2


@cache
def marker_dictionary(name: str) -> Any:
    """Return OpenCV's dictionary for a name of `MarkerSettings`, such as aruco_4x4_50."""
    aruco = opencv().aruco
    constant = name.upper() if name == "aruco_original" else name.upper().removeprefix("ARUCO_")
    return aruco.getPredefinedDictionary(getattr(aruco, f"DICT_{constant}"))
