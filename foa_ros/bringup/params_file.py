"""Check a parameter file. ROS 2 itself ignores a key that matches no node, and any unknown parameter."""

import difflib
import re
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, get_args

import yaml

from foa_ros.bringup.graph import Mode, NodeSpec, plan_nodes
from foa_ros.core.errors import InputError, suggest
from foa_ros.files.text import read_text
from foa_ros.scenario import Scenario
from foa_ros.scenario.settings.nodes import NODE_SETTINGS, parameter_specs

_LIMIT = 1 << 20  # bytes
_MOST_LEVELS = 16
_SECTION = "ros__parameters"
_OF_RCLPY = ("use_sim_time", "start_type_description_service", "qos_overrides")
_MISSPELT = 0.75  # difflib's likeness from which a key is taken for a slip, and not for another node


def check_params_file(path: str | Path, scenario: Scenario, namespace: str = "") -> None:
    """Raise InputError unless every key names a node of this site, and every value fits its parameter.

    Nodes of any launch file count, so one file can serve the site and its robots.
    """
    _check_sections(path, sections(path), _site_nodes(scenario), namespace)


def sections(path: str | Path) -> list[tuple[str, dict[str, Any]]]:
    """Return each node key of a file with its parameters."""
    return _read(path, aliases=False)


def _own_part(path: str | Path, scenario: Scenario, namespace: str) -> dict[str, Any] | None:
    """Check a file that may serve other packages too, as Nav2's does, and return what is for this site.

    Returns None if that is all of it. A key that resembles the name of one of our nodes counts as ours.
    """
    nodes, found = _site_nodes(scenario), _read(path, aliases=True)
    names = [node.name for node in nodes]
    known = {*_OF_RCLPY, *(name for executable in NODE_SETTINGS for name in parameter_specs(executable))}
    own, shared = [], False
    for key, values in found:
        last = key.rpartition("/")[2]
        if last in ("*", "**"):
            if _matched(key, nodes, namespace):
                own.append((key, {name: value for name, value in values.items() if name in known}))
        elif difflib.get_close_matches(last, names, cutoff=_MISSPELT):
            own.append((key, values))
        else:
            shared = True
    if not shared:
        check_params_file(path, scenario, namespace)
        return None
    _check_sections(path, own, nodes, namespace)
    return {key: {_SECTION: dict(values)} for key, values in own if values}


def _site_nodes(scenario: Scenario) -> list[NodeSpec]:
    nodes = [NodeSpec(name, name, name) for name in NODE_SETTINGS]
    nodes.append(NodeSpec("gazebo_classic", "gazebo", "gazebo"))
    return nodes + [node for mode in get_args(Mode) for node in plan_nodes(scenario, mode)]


def _matched(key: str, nodes: Sequence[NodeSpec], namespace: str) -> list[str]:
    return [node.executable for node in nodes if matches(key, f"{_prefix(namespace)}/{node.name}")]


def _prefix(namespace: str) -> str:
    return f"/{namespace.strip('/')}".rstrip("/")


def _check_sections(
    path: str | Path, found: Sequence[tuple[str, dict[str, Any]]], nodes: Sequence[NodeSpec], namespace: str
) -> None:
    for key, values in found:
        matched = _matched(key, nodes, namespace)
        if not matched:
            names = {node.name for node in nodes}
            last = key.rpartition("/")[2]
            cure = (
                f"the nodes are in '{_prefix(namespace)}/', so write '/**/{last}'"
                if last in names
                else suggest(last, names)
            )
            raise InputError(f"{path}: the key '{key}' matches no node; {cure}")
        _check_values(f"{path}: {key}", values, matched)


def _read(path: str | Path, aliases: bool) -> list[tuple[str, dict[str, Any]]]:
    try:
        read_text(Path(path), _LIMIT)  # for its complaints; ROS 2 reads the bytes, not the mended text
        text = Path(path).read_bytes()
        if not aliases and any(isinstance(event, yaml.AliasEvent) for event in yaml.parse(text)):
            raise InputError(f"{path}: ROS 2 takes no YAML aliases in a parameter file; write the values out")
        return list(_walk(path, yaml.safe_load(text), []))
    except (yaml.YAMLError, RecursionError, ValueError) as error:
        if isinstance(error, InputError):
            raise
        raise InputError(f"{path}: not valid YAML: {' '.join(str(error).split())}") from None


def matches(key: str, full_name: str) -> bool:
    """Tell whether a key applies to a node, as rclpy decides it: `*` is one name and `**` any number."""
    wildcards = {"**": r"(/\w+)*", "*": r"/\w+"}
    pattern = "".join(wildcards.get(part, f"/{re.escape(part)}") for part in key.strip("/").split("/"))
    return re.fullmatch(pattern, full_name) is not None


def _walk(path: str | Path, tree: object, keys: list[str]) -> Iterator[tuple[str, dict[str, Any]]]:
    place = "/".join(keys)
    if not isinstance(tree, dict) or len(keys) > _MOST_LEVELS or (not keys and _SECTION in tree):
        raise InputError(
            f"{path}: {place or 'the top'} is not laid out as ROS 2 needs it; "
            f"write a node's name, under it '{_SECTION}:', and under that the parameters"
        )
    for key, value in tree.items():
        if key == _SECTION and isinstance(value, dict):
            yield place, value
        else:
            yield from _walk(path, value, [*keys, str(key)])


def _check_values(place: str, values: dict[str, Any], executables: Sequence[str]) -> None:
    specs = {name: spec for executable in executables for name, spec in parameter_specs(executable).items()}
    for name, value in values.items():
        if str(name).partition(".")[0] in _OF_RCLPY:
            continue
        if name not in specs:
            raise InputError(f"{place}: no parameter '{name}'; {suggest(str(name), specs)}")
        if value is None:
            raise InputError(f"{place}: {name} has no value; give one or take the line out")
        try:
            specs[name].convert(value)
        except InputError as error:
            raise InputError(f"{place}: {name}: {error}") from None
