"""What Nav2 expects of its localization, besides the transform."""

from pathlib import Path

from ament_index_python.packages import PackageNotFoundError, get_package_prefix
from launch.action import Action
from launch_ros.actions import Node

from foa_ros.bringup.graph import Parameters
from foa_ros.bringup.launch._arguments import Arguments
from foa_ros.bringup.params_file import _read
from foa_ros.core.errors import InputError, SetupError, suggest

_TRANSFORM_TOLERANCE = 1.0  # s, AMCL's default


def amcl_defaults(given: Arguments, namespace: str) -> Parameters:
    """Return the estimator's parameters for a robot whose Nav2 runs in `namespace`. Raises InputError."""
    scenario, robot = given.scenario(), given.options.robot
    robots = {target.id: target for target in scenario.targets if target.odometry}
    if robot not in robots:
        raise InputError(
            f"argument robot: {scenario.source}: no robot '{robot}' with odometry; {suggest(robot, robots)}"
        )
    return {
        "odom_topic": robots[robot].odom_topic or f"{namespace.rstrip('/')}/odom",
        "odom_frame": robots[robot].odom_frame or "odom",
        "base_frame": robots[robot].base_frame or "base_link",
        "transform_tolerance": _TRANSFORM_TOLERANCE,
    }


def map_server(given: Arguments, namespace: str) -> list[Action]:
    """Return map_server and its lifecycle manager, if there is a map. Raises FoaError."""
    parameters = _map_parameters(given)
    if not parameters.get("yaml_filename"):
        return []
    if not Path(str(parameters["yaml_filename"])).is_file():
        raise InputError(
            f"argument map: {parameters['yaml_filename']} is not a file; give the map's YAML file"
        )
    for package in ("nav2_map_server", "nav2_lifecycle_manager"):
        try:
            get_package_prefix(package)
        except PackageNotFoundError:
            apt = f"ros-$ROS_DISTRO-{package.replace('_', '-')}"
            raise SetupError(f"a map needs {package}; run `sudo apt install {apt}`") from None
    clock = {name: value for name, value in given.parameters.items() if name == "use_sim_time"}
    management = {"autostart": given.options.autostart, "node_names": ["map_server"]}
    return [
        Node(
            package=f"nav2_{executable}",
            executable=executable,
            name=name,
            namespace=namespace,
            parameters=[{**own, **clock}],
            output="screen",
        )
        for executable, name, own in (
            ("map_server", "map_server", parameters),
            ("lifecycle_manager", "lifecycle_manager_localization", management),
        )
    ]


def _map_parameters(given: Arguments) -> dict[str, object]:
    """Return map_server's section of Nav2's file, whose keys leave out the namespace, and the given map."""
    parameters: dict[str, object] = {}
    for key, values in _read(given.options.params_file, aliases=True) if given.options.params_file else ():
        if key.rpartition("/")[2] == "map_server":
            parameters |= values
    if given.options.map:
        parameters["yaml_filename"] = str(Path(given.options.map).absolute())
    elif not Path(str(parameters.get("yaml_filename"))).is_file():  # older Nav2 files hold a placeholder
        return {}
    return parameters
