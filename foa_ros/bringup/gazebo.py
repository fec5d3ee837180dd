"""Choose a Gazebo and say what to start for it. `gazebo.launch.py` and `foa demo` both use this."""

import os
import re
import secrets
import shutil
import subprocess
from dataclasses import dataclass, field
from pathlib import Path

from foa_ros.bringup.graph import NodeSpec
from foa_ros.core.errors import InputError, SetupError, suggest
from foa_ros.files.atomic import prepare_folder, write_text
from foa_ros.gazebo import _sandbox, classic, harmonic
from foa_ros.gazebo._cameras import rendered
from foa_ros.scenario import Scenario

ROUTES = ("auto", "harmonic", "classic")

_INSTALL_HARMONIC = "install it with `sudo apt install ros-$ROS_DISTRO-ros-gz` and source ROS 2"
_INSTALL_CLASSIC = "run `make setup-gazebo` in a checkout of foa_ros, which installs Debian's Gazebo Classic"
_INSTALL_MESA = "`sudo apt install libegl1 libegl-mesa0 libgl1-mesa-dri` gives it one that needs no GPU"
_INSTALL_XVFB = (
    "run `make setup-gazebo` again, or `sudo apt install xvfb xauth libgl1-mesa-dri` for an installed one"
)


@dataclass(frozen=True)
class Session:
    """What takes the place of the built-in simulator."""

    route: str  # "harmonic" or "classic"
    nodes: list[NodeSpec] = field(default_factory=list)
    commands: list[list[str]] = field(default_factory=list)  # other programs; SIGINT ends them
    environment: dict[str, str] = field(default_factory=dict)  # to add for `commands`


def find_route(wanted: str = "auto") -> str:
    """Return the Gazebo to use; `auto` prefers Harmonic. Raises SetupError if it is not installed."""
    if wanted not in ROUTES:
        raise InputError(f"'{wanted}' is not a Gazebo; {suggest(wanted, ROUTES)}")
    if wanted != "classic" and _bridge_program() and _has_gz_sim():
        return "harmonic"
    if wanted != "harmonic" and _sandbox.find_root():
        return "classic"
    problems = {
        "auto": f"found neither Gazebo Harmonic nor Classic; {_INSTALL_HARMONIC}, or {_INSTALL_CLASSIC}",
        "harmonic": f"Gazebo Harmonic with ros_gz was not found; {_INSTALL_HARMONIC}",
        "classic": f"Gazebo Classic was not found; {_INSTALL_CLASSIC}",
    }
    raise SetupError(problems[wanted])


def prepare(
    scenario: Scenario,
    folder: Path,
    headless: bool = True,
    namespace: str = "",
    route: str = "auto",
    real_time_factor: float = 1.0,
    isolated: bool = False,
) -> Session:
    """Write what the installed Gazebo needs into `folder`, which must outlive the run.

    Unless it is `isolated`, a GZ_PARTITION, GZ_IP or GZ_RELAY of the user's holds.
    Raises SetupError if the machine lacks something, and InputError if the scenario cannot be built.
    """
    if holonomic := [target.id for target in scenario.targets if target.holonomic]:
        raise InputError(
            f"{scenario.source}: Gazebo's robots cannot drive sideways; take 'holonomic' off '{holonomic[0]}'"
        )
    route = find_route(route)
    screens = ("DISPLAY", "WAYLAND_DISPLAY") if route == "harmonic" else ("DISPLAY",)
    if not headless and not any(map(os.environ.get, screens)):
        raise SetupError("Gazebo's window needs a display, and DISPLAY is not set; run it headless")
    if route == "harmonic":
        session = harmonic_session(scenario, folder, headless, namespace, real_time_factor, isolated)
        if rendered(scenario):
            _require_renderer(folder.absolute() / "probe.sdf")
        return session
    classic.world_sdf(scenario)  # the node does both again; here a failure comes before anything has started
    if rendered(scenario) and not _sandbox.has_program("xvfb-run"):
        raise SetupError(f"Gazebo Classic has no renderer for the cameras; {_INSTALL_XVFB}")
    _sandbox.built_plugin()
    parameters = {"headless": headless, "real_time_factor": real_time_factor}
    return Session(route, nodes=[NodeSpec("gazebo_classic", "gazebo", "gazebo", parameters)])


def harmonic_session(
    scenario: Scenario,
    folder: Path,
    headless: bool = True,
    namespace: str = "",
    real_time_factor: float = 1.0,
    isolated: bool = False,
) -> Session:
    """Write `world.sdf` and `bridge.yaml` into `folder`, whether Gazebo Harmonic is installed or not."""
    world, bridge = folder.absolute() / "world.sdf", folder.absolute() / "bridge.yaml"
    prepare_folder(folder)
    write_text(world, harmonic.world_sdf(scenario, real_time_factor))
    write_text(bridge, harmonic.bridge_yaml(scenario))
    ros_arguments = ["--ros-args", "-r", f"__ns:=/{namespace.strip('/')}", "-p", f"config_file:={bridge}"]
    commands = [
        ["gz", "sim", "-s", "-r", *(["--headless-rendering"] if rendered(scenario) else []), str(world)],
        [_bridge_program() or "parameter_bridge", *ros_arguments],
        *([] if headless else [["gz", "sim", "-g"]]),
    ]
    environment = _own_partition()
    if not isolated:
        environment = {key: os.environ.get(key, own) for key, own in environment.items()}
    return Session("harmonic", [], commands, environment)


def _own_partition() -> dict[str, str]:
    """Another Gazebo, here or on the network, must not get this one's commands or mix in its clock."""
    return {"GZ_PARTITION": f"foa_{secrets.token_hex(4)}", "GZ_IP": "127.0.0.1", "GZ_RELAY": ""}


def _require_renderer(world: Path) -> None:
    """Try Harmonic's renderer on a world written there. Without EGL it logs an error, and then crashes."""
    write_text(world, harmonic.probe_sdf())
    command = ["gz", "sim", "-s", "-r", "--headless-rendering", "--iterations", "10", str(world)]
    try:
        trial = subprocess.run(
            command,
            env=os.environ | _own_partition(),
            cwd=world.parent,
            capture_output=True,
            errors="replace",
            timeout=60,
        )
    except subprocess.TimeoutExpired:
        return  # a slow machine is no reason to refuse
    finally:
        world.unlink()
    said = _sandbox.uncoloured(trial.stderr)
    if trial.returncode and (error := re.search(r"\[Err\] \[.*?\] *(.*)", said)):
        raise SetupError(
            f"Gazebo Harmonic has no renderer for the cameras; {_INSTALL_MESA}. It said: {error[1]}"
        )


def _has_gz_sim() -> bool:
    """Tell whether `gz` has a simulator. Classic has a program of that name too, which prints its help."""
    try:
        answer = subprocess.run(["gz", "sim", "--versions"], capture_output=True, timeout=30)
    except (OSError, subprocess.TimeoutExpired):
        return False
    return re.search(rb"^\d+\.\d+\.\d+", answer.stdout, re.MULTILINE) is not None


def _bridge_program() -> str | None:
    """Find ros_gz's bridge itself: `ros2 run` would not pass a signal on to it."""
    prefixes = filter(None, os.environ.get("AMENT_PREFIX_PATH", "").split(os.pathsep))
    folders = os.pathsep.join(str(Path(prefix, "lib", "ros_gz_bridge")) for prefix in prefixes)
    return shutil.which("parameter_bridge", path=folders)
