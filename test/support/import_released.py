"""Import every module of the release from the foa_ros that lies in a given folder. Run it as a script.

Modules named after the folder are also imported first of all, each in a process that has not seen foa_ros.
"""

import importlib
import os
import sys
import traceback
from importlib.util import find_spec
from pathlib import Path

from release import MODULES


def load(name, folder):
    module = importlib.import_module(f"foa_ros.{name}")
    present = sys.modules["foa_ros._moved"].MOVED.get(name, name)
    assert module.__name__ == module.__spec__.name == f"foa_ros.{present}", f"{name} is {module}"
    assert module is sys.modules[module.__name__], f"{name} is a copy"
    assert Path(module.__file__).is_relative_to(folder), f"{name} is {module}"


def load_alone(name, folder):
    if child := os.fork():
        assert os.waitpid(child, 0)[1] == 0, f"{name} cannot be imported first"
        return
    try:
        load(name, folder)
    except BaseException:
        traceback.print_exc()
        os._exit(1)
    os._exit(0)


if __name__ == "__main__":
    folder, names = sys.argv[1], MODULES
    libraries = ["scipy.optimize", "matplotlib.figure"]
    if find_spec("rclpy"):
        libraries += ["rclpy.node", "nav_msgs.msg", "sensor_msgs.msg", "diagnostic_msgs.msg"]
    else:
        names = [name for name in names if not name.startswith("nodes.")]
    if alone := [name for name in names if name in sys.argv[2:]]:
        for library in libraries:  # once, and not in every child
            importlib.import_module(library)
        for name in alone:
            load_alone(name, folder)
    for name in names:
        load(name, folder)
    print(len(names))
