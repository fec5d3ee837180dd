"""Turn checked arguments into processes."""

import os
import tempfile
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path

import yaml
from ament_index_python.packages import PackageNotFoundError, get_package_prefix
from launch.action import Action
from launch.actions import (
    ExecuteProcess,
    GroupAction,
    IncludeLaunchDescription,
    OpaqueFunction,
    Shutdown,
    TimerAction,
)
from launch.events.process import ProcessExited
from launch.launch_context import LaunchContext
from launch.logging import launch_config
from launch_ros.actions import Node

from foa_ros.allocation.allocator import Allocator
from foa_ros.bringup._packing import packed
from foa_ros.bringup.gazebo import Session
from foa_ros.bringup.graph import Mode, NodeSpec, Parameters, by_process, container_arguments, plan_nodes
from foa_ros.bringup.launch._arguments import Arguments, blame
from foa_ros.bringup.params_file import _own_part, check_params_file
from foa_ros.core.errors import FoaError, InputError, SetupError
from foa_ros.files.atomic import prepare_folder, write_text
from foa_ros.files.resources import shipped
from foa_ros.scenario import Scenario
from foa_ros.simulation.world import start_poses

_BAD_INPUT = 2  # the exit code of a node that would fail in the same way again


def nodes(
    given: Arguments, mode: Mode, extra: Iterable[NodeSpec] = (), defaults: Parameters | None = None
) -> list[Action]:
    """Return the processes of one way to run the scenario, and rviz2 if it is wanted. Raises FoaError.

    `defaults` are parameters that yield to the parameter file.
    """
    options, scenario = given.options, given.scenario()
    _check(given, scenario, mode)
    with blame("robot"):
        specs = plan_nodes(
            scenario,
            mode,
            given.parameters,
            robots=[options.robot] if mode == "robot" else [],
            visualize=mode != "robot" and (options.visualizer or options.rviz),
            extra=extra,
            drive=options.drive,
        )
    if mode in ("site", "robot") and "use_sim_time" not in given.parameters:
        specs = [_without("use_sim_time", spec) for spec in specs]  # a file or SetParameter may give it
    with blame("params_file"):
        files = _parameter_files(given, scenario)
    processes = [
        Node(
            package="foa_ros",
            executable="container",
            exec_name=process,
            namespace=given.namespace,
            arguments=container_arguments(hosted),
            parameters=[dict(defaults), *files] if defaults else files,
            output="screen",
            # The evaluator writes its files as it ends.
            sigterm_timeout="30" if any(node.executable == "evaluator" for node in hosted) else "5",
            respawn=options.respawn,
            respawn_delay=0.2,
            on_exit=_end_on_bad_input if options.respawn else _end,
        )
        for process, hosted in by_process(packed(specs, scenario.rate), options.separate).items()
    ]
    if not options.rviz:
        return processes
    viewer = IncludeLaunchDescription(
        str(shipped("launch") / "rviz.launch.py"), launch_arguments=[("scenario", scenario.source)]
    )
    return [GroupAction([viewer]), *processes]  # first, so that nothing starts if rviz2 is missing


def programs(session: Session) -> list[Action]:
    """Return the processes of a Gazebo that are no nodes of this package."""
    return [
        ExecuteProcess(cmd=command, additional_env=session.environment, output="screen", on_exit=_end)
        for command in session.commands
    ]


def run_folder(purpose: str) -> Path:
    """Return a new folder for generated files. It lies beside the launch's log, so they can be looked at."""
    return Path(tempfile.mkdtemp(prefix=f"{purpose}_", dir=launch_config.log_dir))


def require_rviz() -> None:
    """Raise SetupError unless rviz2 can open."""
    try:
        get_package_prefix("rviz2")
    except PackageNotFoundError:
        raise SetupError("rviz2 is not installed; run `sudo apt install ros-$ROS_DISTRO-rviz2`") from None
    if not any(map(os.environ.get, ("DISPLAY", "WAYLAND_DISPLAY"))):
        raise SetupError("rviz2 needs a display, and DISPLAY is not set; run it on a machine with a screen")


def _without(parameter: str, spec: NodeSpec) -> NodeSpec:
    return replace(spec, parameters={k: v for k, v in spec.parameters.items() if k != parameter})


def _parameter_files(given: Arguments, scenario: Scenario) -> list[Path]:
    """Return the checked parameter file, if any. Of an including file's, only our part is passed on."""
    if not given.options.params_file:
        return []
    file = Path(given.options.params_file).absolute()
    if not given.included:
        check_params_file(file, scenario, given.namespace)
    elif (own := _own_part(file, scenario, given.namespace)) is not None:
        file = run_folder("parameters") / file.name
        write_text(file, yaml.safe_dump(own, sort_keys=False))
        return [file] if own else []
    return [file]


def _check(given: Arguments, scenario: Scenario, mode: Mode) -> None:
    """Raise here, once, what the nodes would each find out after they had started."""
    if mode not in ("site", "robot") and not given.options.use_sim_time:
        raise InputError("argument use_sim_time: this run takes its time from /clock; leave it true")
    if mode != "robot" and ("algorithm" in given.parameters or not given.options.params_file):
        Allocator(scenario)  # does the algorithm fit the layout?
    if mode == "sim":
        start_poses(scenario)
    if "out" in given.parameters:
        with blame("out"):
            prepare_folder(Path(given.parameters["out"]))


def _end(event: ProcessExited, context: LaunchContext) -> Action | None:
    """End the launch with the first process that ends, and pass a failure on as the launch's own."""
    if context.is_shutdown:
        return None
    if not event.returncode:
        return Shutdown(reason=f"{event.process_name} has finished")

    def fail(_: LaunchContext) -> None:
        raise FoaError(f"{event.process_name} ended with code {event.returncode}; its last words are above")

    # Only an exception makes launch exit with an error. Raised now, it would cut off the process's output.
    return TimerAction(period=0.1, actions=[OpaqueFunction(function=fail)])


def _end_on_bad_input(event: ProcessExited, context: LaunchContext) -> Action | None:
    return _end(event, context) if event.returncode == _BAD_INPUT else None
