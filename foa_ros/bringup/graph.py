"""Turn a scenario into the nodes to run. The launch files and `foa demo` both start what this returns."""

import json
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import asdict, dataclass, field, replace
from typing import Literal

from foa_ros.core.errors import InputError, suggest
from foa_ros.core.names import ros_name
from foa_ros.scenario import Scenario, Sensor
from foa_ros.scenario.settings.nodes import NODE_SETTINGS, parameter_specs

Parameters = Mapping[str, bool | int | float | str]
Mode = Literal["sim", "gazebo", "replay", "site", "robot"]


@dataclass(frozen=True)
class NodeSpec:
    """One node. Nodes that name the same `process` share one."""

    executable: str
    name: str
    process: str
    parameters: Parameters = field(default_factory=dict)


def plan_nodes(
    scenario: Scenario,
    mode: Mode,
    parameters: Parameters | None = None,
    *,
    robots: Sequence[str] = (),
    visualize: bool = False,
    extra: Iterable[NodeSpec] = (),
    drive: bool = True,
) -> list[NodeSpec]:
    """Return the nodes of one way to run a scenario, which must have come from a file.

    - `sim`, `gazebo`, `replay`: everything, with an evaluator. Gazebo and its bridge are not included.
    - `site`: allocator, adapters and detectors of a real site, and estimators of targets without odometry.
    - `robot`: the estimators of `robots`, and nothing else.

    Each of `parameters` goes to every node that declares it, `extra` nodes included. They win over a
    parameter file, so pass only what the user asked for. Without `drive`, nothing steers simulated robots.
    """
    for robot in robots:
        if robot not in scenario.target_by_id:
            raise InputError(
                f"{scenario.source}: no target '{robot}'; {suggest(robot, scenario.target_by_id)}"
            )
    nodes = _estimators(robots) if mode == "robot" else _site(scenario) + _sources(scenario, mode)
    nodes = [node for node in nodes if drive or node.executable != "driver"]
    if visualize:
        nodes.append(NodeSpec("visualizer", "visualizer", "visualizer"))
    nodes += extra
    offered = {
        "scenario": scenario.source,
        "use_sim_time": mode not in ("site", "robot"),
        "wait_for": ",".join(node.name for node in nodes),
        **({"patience": 0.0} if mode == "replay" else {}),  # the player sends readings before their clock
        **({"calibrated": False} if mode in ("sim", "gazebo") else {}),  # simulated hardware is ideal
        **(parameters or {}),
    }
    return [replace(node, parameters={**_declared(node, offered), **node.parameters}) for node in nodes]


def detector_nodes(scenario: Scenario) -> list[NodeSpec]:
    """Return a marker detector for each camera that no driver reads, if the site has markers."""
    drivers = [driver for driver in scenario.drivers if driver.measures_bearing]
    read = {driver.sensor for driver in drivers}
    if not scenario.markers.dictionary or not read <= scenario.sensor_by_id.keys():  # a driver of all cameras
        return []
    return [_detector(s) for s in scenario.sensors if s.measures_bearing and s.id not in read]


def by_process(nodes: Iterable[NodeSpec], separate: bool = False) -> dict[str, list[NodeSpec]]:
    """Group nodes by the process that hosts them; with `separate`, each gets its own."""
    processes: dict[str, list[NodeSpec]] = {}
    for node in nodes:
        processes.setdefault(node.name if separate else node.process, []).append(node)
    return processes


def container_arguments(nodes: Iterable[NodeSpec]) -> list[str]:
    """Return the arguments that make the `container` executable host these nodes."""
    return [json.dumps(asdict(node), separators=(",", ":")) for node in nodes]


def parse_container_arguments(arguments: Sequence[str]) -> list[NodeSpec]:
    """Undo `container_arguments`."""
    try:
        nodes = [NodeSpec(**json.loads(argument)) for argument in arguments]
    except (ValueError, TypeError):
        nodes = []
    if not nodes or any(node.executable not in NODE_SETTINGS for node in nodes):
        raise InputError("container takes nodes as plan_nodes describes them; start it from a launch file")
    return nodes


def _declared(node: NodeSpec, offered: Parameters) -> Parameters:
    names = {"use_sim_time", *parameter_specs(node.executable)}
    return {name: value for name, value in offered.items() if name in names}


def _estimators(targets: Iterable[str]) -> list[NodeSpec]:
    return [NodeSpec("estimator", f"estimator_{ros_name(t)}", "estimators", {"target": t}) for t in targets]


def _site(scenario: Scenario) -> list[NodeSpec]:
    names = ["allocator", "pointer", *(["sensor_frames"] if scenario.sensors else [])]
    return [NodeSpec(name, name, "site") for name in names]


def _node_of(sensor: Sensor, executable: str, process: str = "sensors") -> NodeSpec:
    return NodeSpec(executable, f"{executable}_{ros_name(sensor.id)}", process, {"sensor": sensor.id})


def _detector(sensor: Sensor) -> NodeSpec:
    return _node_of(sensor, "marker_detector", "detectors")


def _sensors(scenario: Scenario, for_range: str, for_bearing: str) -> list[NodeSpec]:
    return [
        _node_of(sensor, executable)
        for sensor in scenario.sensors
        for executable, wanted in ((for_range, sensor.measures_range), (for_bearing, sensor.measures_bearing))
        if wanted
    ]


def _simulated_sensors(scenario: Scenario, renders: bool) -> list[NodeSpec]:
    """Where markers are rendered, bearings come as on a real site, and not from true poses."""
    if not (renders and scenario.markers.dictionary):
        return _sensors(scenario, "range_sensor", "bearing_sensor")
    cameras = [sensor for sensor in scenario.sensors if sensor.measures_bearing]
    heads = [_node_of(sensor, "pan_head") for sensor in cameras if sensor.pans]
    return [*_sensors(scenario, "range_sensor", "camera_adapter"), *map(_detector, cameras), *heads]


def _sources(scenario: Scenario, mode: Mode) -> list[NodeSpec]:
    """Return what produces readings, and the estimators that run beside it."""
    if mode == "site":
        passive = [target.id for target in scenario.targets if not target.odometry]
        adapters = _sensors(scenario, "range_adapter", "camera_adapter")
        return adapters + detector_nodes(scenario) + _estimators(passive)
    world = {"sim": ["simulator", "driver"], "gazebo": ["driver"], "replay": ["player"]}[mode]
    return [
        *(NodeSpec(name, name, "world") for name in world),
        *([] if mode == "replay" else _simulated_sensors(scenario, renders=mode == "gazebo")),
        *_estimators(scenario.target_by_id),
        NodeSpec("evaluator", "evaluator", "evaluator"),
    ]
