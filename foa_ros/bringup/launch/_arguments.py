"""Declare the launch arguments, and check all of them before anything starts."""

import sys
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from launch.action import Action
from launch.actions import DeclareLaunchArgument, GroupAction, OpaqueFunction
from launch.launch_context import LaunchContext
from launch.launch_description import LaunchDescription
from launch_ros.utilities import make_namespace_absolute, prefix_namespace
from rclpy.exceptions import InvalidNamespaceException
from rclpy.validate_namespace import validate_namespace

from foa_ros.core.errors import InputError, suggest
from foa_ros.scenario import Scenario, load_scenario
from foa_ros.scenario.model import SECTIONS
from foa_ros.scenario.settings.fields import Settings, Spec, setting
from foa_ros.scenario.settings.nodes import NODE_SETTINGS

NODES = ("scenario", "namespace", "use_sim_time", "params_file", "separate")
ALLOCATION = ("algorithm", "cost", "threshold", "budget", "capacity")
VIEW = ("visualizer", "rviz")
RUN = ("duration", "out", "real_time_factor")
COMMANDS = ("drive", "enable_stamped_cmd_vel")
WIRING = ("odom_topic", "odom_frame", "base_frame", "publish_tf", "transform_tolerance")

_READ_BY_LAUNCH = (
    "launch-prefix",
    "launch-prefix-filter",
    "emulate_tty",
    "sigterm_timeout",
    "sigkill_timeout",
)


@dataclass(frozen=True)
class Options(Settings):
    """The arguments that shape the launch. Any other argument is a parameter of the nodes that have it."""

    scenario: str = setting("", "A scenario file, a recording folder, or the name of a shipped scenario.")
    namespace: str = setting(
        "", "The site's namespace, the same on all of its machines; empty or / for none."
    )
    use_sim_time: bool = setting(False, "Follow /clock instead of the system clock.")
    params_file: str = setting("", "A ROS 2 parameter file for the nodes. Launch arguments win over it.")
    separate: bool = setting(False, "Give every node a process of its own.")
    respawn: bool = setting(False, "Start a process again when it ends, instead of ending the launch.")
    visualizer: bool = setting(True, "Publish markers for rviz. They are drawn only while a viewer listens.")
    rviz: bool = setting(False, "Open rviz2 on the site.")
    robot: str = setting("", "The id of the robot to localize, as in the scenario.")
    drive: bool = setting(True, "Steer the robots around. Turn it off to send cmd_vel yourself.")
    site_namespace: str = setting("", "The site's namespace, whatever Nav2's is; empty or / for none.")
    map: str = setting("", "An occupancy map's YAML file for map_server; empty for no map_server.")
    autostart: bool = setting(True, "Let the lifecycle manager activate map_server.")
    headless: bool = setting(False, "Run Gazebo without its window.")
    gazebo: str = setting(
        "auto", "Which Gazebo; auto prefers Harmonic.", choices=("auto", "harmonic", "classic")
    )


@dataclass(frozen=True)
class Arguments:
    """The checked arguments of one launch file."""

    options: Options
    parameters: Mapping[str, Any]  # only those that were given
    namespace: str  # absolute, under any that an including file has pushed
    pushed: str = ""  # that one alone
    included: bool = False  # by another file, whose own arguments launch passes down

    def scenario(self) -> Scenario:
        """Load the scenario, with the settings that the arguments replace."""
        with blame("scenario"):
            scenario = load_scenario(self.options.scenario)
        for name, section in SECTIONS.items():
            scenario = scenario.with_settings(
                name, **{key: self.parameters.get(key) for key in section.specs()}
            )
        return scenario

    def with_scenario(self, file: str) -> "Arguments":
        """Return a copy that names another scenario."""
        return replace(self, options=replace(self.options, scenario=file))


_PARAMETERS = {
    name: spec
    for groups in NODE_SETTINGS.values()
    for group in groups
    for name, spec in group.specs().items()
}


def describe(
    start: Callable[[Arguments], list[Action]], *names: str, **defaults: str | None
) -> LaunchDescription:
    """Return a launch that declares `names`, checks them, and runs what `start` makes of them.

    `defaults` replace the usual ones; None makes an argument required.
    """
    required = [name for name, default in defaults.items() if default is None]

    def check_and_start(context: LaunchContext) -> list[Action]:
        _refuse_unknown(context, names)
        for name in required:
            if not context.launch_configurations[name]:
                raise InputError(f"argument {name}: is empty; set it. {_spec(name).description}")
        return start(_read(context, names))

    declarations = [_declare(name, defaults) for name in names]
    # Without the group, our defaults would replace those of any file that is included after this one.
    return LaunchDescription([GroupAction([*declarations, OpaqueFunction(function=check_and_start)])])


@contextmanager
def blame(argument: str) -> Iterator[None]:
    """Name an argument as the place of any InputError."""
    try:
        yield
    except InputError as error:
        raise InputError(f"argument {argument}: {error}") from None


def _spec(name: str) -> Spec:
    return Options.specs().get(name) or _PARAMETERS[name]


def _declare(name: str, defaults: Mapping[str, str | None]) -> DeclareLaunchArgument:
    spec = _spec(name)
    default, text = str(spec.default).lower(), spec.description
    if spec.allowed():
        text += f" ({spec.allowed()} {spec.unit}".rstrip() + ")"
    if (name not in Options.specs() or name == "use_sim_time") and default:
        in_scenario = any(name in section.specs() for section in SECTIONS.values())
        # A default that was passed on would hide the value in the parameter file.
        default, text = "", f"{text} Unless set: {'as in the scenario' if in_scenario else default}."
    return DeclareLaunchArgument(name, default_value=defaults.get(name, default), description=text)


def _read(context: LaunchContext, names: tuple[str, ...]) -> Arguments:
    values = {}
    for name in names:
        if text := context.launch_configurations[name]:
            if text.startswith("~/"):  # a shell does not expand it after :=
                text = str(Path.home() / text[2:])
            with blame(name):
                values[name] = _spec(name).convert(text)
    options = Options(**{name: values[name] for name in Options.specs() if name in values})
    parameters = {k: v for k, v in values.items() if k == "use_sim_time" or k not in Options.specs()}
    pushed = context.launch_configurations.get("ros_namespace")
    namespace = checked_namespace("namespace", prefix_namespace(pushed, options.namespace))
    return Arguments(options, parameters, namespace, pushed or "", _file_on_command_line(context) is None)


def checked_namespace(argument: str, text: str) -> str:
    """Return a namespace made absolute. Raises InputError."""
    namespace: str = make_namespace_absolute(text.rstrip("/"))
    try:
        validate_namespace(namespace)
    except InvalidNamespaceException:
        raise InputError(
            f"argument {argument}: ROS cannot use '{text}'; write names of letters, digits and _ "
            "that begin with no digit, with / between them"
        ) from None
    return namespace


def _file_on_command_line(context: LaunchContext) -> str | None:
    """Return the current launch file's name, unless another file has included it."""
    path = Path(context.get_locals_as_dict().get("current_launch_file_path", ""))
    by_package = ("foa_ros", path.name) in zip(sys.argv, sys.argv[1:], strict=False)
    by_path = path.name and any(Path(word).absolute() == path for word in sys.argv)
    return path.name if by_package or by_path else None


def _refuse_unknown(context: LaunchContext, names: tuple[str, ...]) -> None:
    """Catch a misspelt argument, which launch would ignore. Those of an including file are not ours."""
    if file := _file_on_command_line(context):
        for name in (word.partition(":=")[0] for word in context.argv):
            if name not in (*names, *_READ_BY_LAUNCH):
                raise InputError(f"{file} has no argument '{name}'; {suggest(name, names)}")
