"""Write a changed site over the text that it came from, and keep every key that did not change."""

from collections.abc import Iterator, Mapping
from typing import Any

import yaml

from foa_ros.scenario._document import Value, parse_document
from foa_ros.scenario._layouts import LAYOUTS
from foa_ros.scenario._load import KEYS, parse_scenario
from foa_ros.scenario._roster import LANDMARK_KEYS, SENSOR_KEYS, TARGET_KEYS, Roster
from foa_ros.scenario.model import Area, Scenario, Sensor

_LISTS = {"targets": TARGET_KEYS, "sensors": SENSOR_KEYS, "landmarks": LANDMARK_KEYS}
_CHANGEABLE = (
    "position",
    "yaw",
    "offset",
    "scale",
    "sign",
    "delay",
    "min_range",
    "max_range",
    "mount",
    "odometry_scale",
)


def rewritten(text: str, site: Scenario) -> str:
    """Return the YAML of `site`, which `text` described before it was calibrated. Comments are lost."""
    old, keys = (
        parse_scenario(text, site.source, unsurveyed=True),
        parse_document(text, site.source).entries(KEYS),
    )
    nodes = {key: value.node for key, value in keys.items()}
    roster = Roster(unsurveyed=True)
    for name, known in _LISTS.items():
        entries: list[yaml.Node] = []
        for entry in keys[name].items() if name in keys else ():
            first = len(getattr(roster, name))
            getattr(roster, f"add_{name}")(entry)
            own = slice(first, len(getattr(roster, name)))
            entries += _entries(entry, known, getattr(old, name)[own], getattr(site, name)[own])
        if entries:
            nodes[name] = yaml.SequenceNode("tag:yaml.org,2002:seq", entries, flow_style=False)
    if site.walls != old.walls:
        nodes["walls"] = _node(
            [{"from": w.start, "to": w.end, "thickness": w.thickness, "height": w.height} for w in site.walls]
        )
    if site.area is not None and site.area != old.area:
        nodes["area"] = _node(_area(site.area))
    return yaml.serialize(_mapping(nodes, flow_style=False), width=1000, allow_unicode=True)


def _entries(
    entry: Value, known: tuple[str, ...], before: tuple[Any, ...], after: tuple[Any, ...]
) -> Iterator[yaml.Node]:
    """Yield the entry with its changes. A layout with a change in it becomes one entry for each thing."""
    keys = {key: value.node for key, value in entry.entries(known).items()}
    if before == after:
        yield _mapping(keys)
        return
    is_layout = bool(keys.keys() & {*LAYOUTS, "count"})
    for old, new in zip(before, after, strict=True):
        changes = {
            key: getattr(new, key) for key in _CHANGEABLE if getattr(new, key, 0) != getattr(old, key, 0)
        }
        if is_layout or not getattr(old, "surveyed", True):
            own = {
                "id": new.id,
                "address": new.address,
                "position": new.position,
                "yaw": getattr(new, "yaw", None),
            }
            changes = {key: value for key, value in own.items() if value} | changes
        if isinstance(new, Sensor) and new.sigma_range != old.sigma_range:
            changes["sigma"] = (
                (new.sigma_range, new.sigma_bearing) if new.measures_bearing else new.sigma_range
            )
        replaced = {*LAYOUTS, "count", "height"} if "position" in changes else {*LAYOUTS, "count"}
        kept = {key: node for key, node in keys.items() if key not in replaced}
        yield _mapping(kept | {key: _node(value) for key, value in changes.items()})


def _area(area: Area) -> dict[str, Any]:
    if area.round:
        return {"center": tuple(area.center), "radius": area.size[0] / 2}
    return {"from": area.low, "to": area.high}


def _mapping(nodes: Mapping[str, yaml.Node], flow_style: bool = True) -> yaml.Node:
    pairs = [(_node(key), _unshared(node)) for key, node in nodes.items()]
    return yaml.MappingNode("tag:yaml.org,2002:map", pairs, flow_style=flow_style)


def _unshared(node: yaml.Node) -> yaml.Node:
    """Copy a value, since one that stands twice would be written as an alias."""
    if isinstance(node, yaml.ScalarNode):
        return yaml.ScalarNode(node.tag, node.value, style=node.style or None)
    items = [
        tuple(map(_unshared, item)) if isinstance(item, tuple) else _unshared(item) for item in node.value
    ]
    return type(node)(node.tag, items, flow_style=node.flow_style)  # type: ignore[call-arg,attr-defined]


def _node(value: Any) -> yaml.Node:
    return yaml.SafeDumper(None, default_flow_style=True, sort_keys=False).represent_data(_plain(value))  # type: ignore[arg-type]


def _plain(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, tuple | list):
        return [_plain(item) for item in value]
    return value if isinstance(value, str) else round(float(value), 4 if abs(value) > 0.1 else 6) + 0.0
