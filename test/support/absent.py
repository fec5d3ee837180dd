"""Collect a test module whose imports need something that is absent, and skip each of its tests.

A module must not skip itself: launch_testing's pytest plugin imports every module while it lists a folder,
and a skip raised there drops the whole folder. So modules import what they need plainly.
"""

import ast
import re
from importlib.util import find_spec

import pytest

_MAKE = "ROS 2 or the built messages are absent; run make setup"
_APT = "it comes with ROS 2 from apt"
_CURES = {  # by the pattern of a module's name
    r"foa_ros\.msg|rclpy|rosidl_\w+|(builtin|rcl)_interfaces": _MAKE,
    r"launch(_ros|_pytest|_testing)?|ament_index_python|nav2_\w+|tf2_\w+": _APT,
    r"\w+_msgs": _MAKE,
    r"cv2": "pip install opencv-python-headless",
    r"rosbags": "pip install rosbags",
}


def skip_reason(error):
    """Return what is absent and its cure, or None if this error of an import is a fault."""
    if type(error).__name__ == "PackageNotFoundError":  # of the ament index
        return "launch cannot find a package that this needs; build foa_ros with colcon and source it"
    if not isinstance(error, ImportError) or not error.name:
        return None
    name = error.name.partition(".")[0]
    if name == "foa_ros":
        name = "foa_ros.msg" if error.name == "foa_ros.msg" or "name 'msg'" in str(error) else name
    cure = next((cure for pattern, cure in _CURES.items() if re.fullmatch(pattern, name)), None)
    if cure is None:
        return None
    spec = find_spec(name)
    absent = spec is None or spec.origin is None  # the checkout's launch/ folder is no package
    return f"cannot import {name}: {cure}" if absent else None


class Module(pytest.Module):
    def collect(self):
        try:
            return list(super().collect())
        except Exception as error:
            reason = skip_reason(error) or skip_reason(error.__cause__)
            if reason is None:
                raise
        with open(self.fspath, encoding="utf-8") as file:  # noqa: PTH123 (pytest 6 has no `path`)
            functions = [node for node in ast.parse(file.read()).body if isinstance(node, ast.FunctionDef)]
        return [self._skipped(node, reason) for node in functions if node.name.startswith("test")]

    def _skipped(self, function, reason):
        test = _Unimported.from_parent(self, name=function.name)
        test.line = function.lineno - 1
        test.add_marker(pytest.mark.skip(reason=reason))
        return test


class _Unimported(pytest.Item):
    def runtest(self):
        raise AssertionError("its module could not be imported")

    def reportinfo(self):
        return self.fspath, self.line, self.name
