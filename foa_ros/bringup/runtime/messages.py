"""Compile the messages where pip, not colcon, installed the package.

Generated code binds to one ROS 2 distribution and one Python, so no wheel can carry it. It is built once
per environment: the Python part goes into the package's own folder, the libraries into the environment.
"""

import fcntl
import hashlib
import importlib.util
import os
import re
import shutil
import subprocess
import sys
import sysconfig
from pathlib import Path

import numpy as np

from foa_ros.bringup.runtime._scratch import scratch_folder
from foa_ros.core.errors import SetupError
from foa_ros.files.resources import shipped

_PACKAGE = Path(__file__).parents[2]  # not resolved: colcon may have linked this file to a checkout
_STAMP = _PACKAGE / "msg" / "built_for"
_PREFIX = Path(sys.prefix)
_TOOLCHAIN = "on Debian or Ubuntu: sudo apt install build-essential python3-dev libssl-dev"


def ensure_messages() -> None:
    """Make `foa_ros.msg` importable and current, or raise SetupError that says what is missing."""
    if importlib.util.find_spec("rclpy") is None:
        raise SetupError(
            "this needs ROS 2, and rclpy is missing. Source a ROS 2 installation, or install the package "
            "with its wheels: pip install '.[ros]' in a checkout. `foa simulate` works without ROS."
        )
    if importlib.util.find_spec("foa_ros.msg") is not None and not _STAMP.exists():
        return  # colcon built them
    if _is_current():
        return
    try:
        with (_PREFIX / "foa_ros.lock").open("w") as lock:
            fcntl.flock(lock, fcntl.LOCK_EX)  # two commands may start at once
            if not _is_current():
                _build()
    except OSError as error:
        raise SetupError(
            f"cannot install the messages ({error}); use a virtual environment of your own, or colcon"
        ) from None


def ros_environment() -> dict[str, str]:
    """Return this process's environment, with this Python's prefix on the paths that ROS 2 searches."""
    environment = dict(os.environ)
    for name, folder in (("AMENT_PREFIX_PATH", ""), ("CMAKE_PREFIX_PATH", ""), ("LD_LIBRARY_PATH", "lib")):
        environment[name] = os.pathsep.join(filter(None, [environment.get(name), str(_PREFIX / folder)]))
    return environment


def _fingerprint() -> str:
    rclpy = importlib.util.find_spec("rclpy")
    assert rclpy is not None and rclpy.origin is not None
    parts = [rclpy.origin, str(Path(rclpy.origin).stat().st_mtime), sys.prefix, np.__version__]
    parts += [file.name + file.read_text() for file in sorted(shipped("msg").glob("*.msg"))]
    return hashlib.sha256("\0".join(parts).encode()).hexdigest()


def _is_current() -> bool:
    return _STAMP.exists() and _STAMP.read_text() == _fingerprint()


def _build() -> None:
    if not shutil.which(os.environ.get("CXX", "c++")):
        raise SetupError(f"building the messages needs a C++ compiler; {_TOOLCHAIN}")
    if not (Path(sysconfig.get_path("include")) / "Python.h").exists():
        raise SetupError(f"building the messages needs Python's headers; {_TOOLCHAIN}")
    print("foa: building the ROS 2 messages; this happens once and takes under a minute", file=sys.stderr)
    _repair_wheels()
    with scratch_folder() as scratch:
        build, stage = scratch / "build", scratch / "stage"
        options = {
            "FOA_MESSAGES_ONLY": "ON",
            "BUILD_TESTING": "OFF",
            "CMAKE_BUILD_TYPE": "Release",
            "CMAKE_INSTALL_PREFIX": stage,
            "Python3_EXECUTABLE": sys.executable,
        }
        _cmake("-S", shipped("msg").parent, "-B", build, *(f"-D{k}={v}" for k, v in options.items()))
        _cmake("--build", build, "--target", "install", "--parallel", min(os.cpu_count() or 1, 8))
        _install(stage)


def _cmake(*arguments: object) -> None:
    environment = ros_environment()
    environment["PATH"] = os.pathsep.join([str(_PREFIX / "bin"), environment.get("PATH", os.defpath)])
    if not shutil.which("cmake", path=environment["PATH"]):
        raise SetupError("building the messages needs CMake; pip install cmake")
    if shutil.which("ninja", path=environment["PATH"]):
        environment["CMAKE_GENERATOR"] = "Ninja"
    command = ["cmake", *map(str, arguments)]
    result = subprocess.run(command, env=environment, cwd=_PREFIX, capture_output=True, text=True)
    if result.returncode:
        last_lines = "\n".join((result.stdout + result.stderr).splitlines()[-25:])
        raise SetupError(f"building the messages failed:\n{last_lines}\nIf a tool is missing, {_TOOLCHAIN}")


def _repair_wheels() -> None:
    """Point the wheels' CMake files at this Python's headers; they name those of their build machine."""
    replacements = {
        r'/opt/python/[^";]*/include/python[^";]*': sysconfig.get_path("include"),
        r'/opt/python/[^";]*/numpy/_?core/include': np.get_include(),
    }
    for file in _PREFIX.glob("share/*/cmake/*_pyExport.cmake"):
        text = original = file.read_text()
        for pattern, folder in replacements.items():
            text = re.sub(pattern, folder, text)
        if text != original:
            file.write_text(text)


def _install(stage: Path) -> None:
    generated = next(stage.glob("**/*-packages/foa_ros"))
    libraries = [(file, _PREFIX / "lib") for file in stage.glob("lib/*.so")]
    for file, folder in libraries + [(file, _PACKAGE) for file in generated.glob("*.so")]:
        (folder / file.name).unlink(missing_ok=True)  # a running node keeps the old one mapped
        shutil.copy(file, folder)
    _STAMP.parent.mkdir(exist_ok=True)
    _STAMP.write_text("")  # an interrupted copy is then built again
    shutil.copytree(generated / "msg", _STAMP.parent, dirs_exist_ok=True)
    _STAMP.write_text(_fingerprint())
    importlib.invalidate_caches()


if __name__ == "__main__":
    try:
        ensure_messages()
    except SetupError as problem:
        sys.exit(f"foa: {problem}")
