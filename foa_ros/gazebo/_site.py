"""The geometry that both Gazebos share: light, floor, walls, posts and the targets at their starts."""

import math
from collections.abc import Mapping
from dataclasses import replace
from itertools import combinations
from xml.etree.ElementTree import Element

import numpy as np

from foa_ros.core.errors import InputError
from foa_ros.core.geometry import Pose
from foa_ros.core.names import ros_name
from foa_ros.gazebo._cameras import HOUSING, SENSOR_COLOUR, rendered
from foa_ros.gazebo._robot import robot_model
from foa_ros.gazebo._sdf import Place, Shape, box, cylinder, element, sphere
from foa_ros.report.colours import colour
from foa_ros.scenario import Area, Scenario
from foa_ros.scenario.floor import is_free
from foa_ros.simulation.driving import ROBOT_RADIUS
from foa_ros.simulation.world import start_poses

MAX_TARGETS = 100

_THINNEST_WALL = 0.04  # m
_POST_RADIUS, _LOWEST_POST = 0.04, 0.4  # m
_GROUND, _FLOOR, _WALL = (0.55, 0.58, 0.62), (0.82, 0.84, 0.86), (0.72, 0.6, 0.42)
_POST, _LANDMARK = (0.3, 0.32, 0.36), (0.9, 0.75, 0.1)


def site_parts(scenario: Scenario) -> tuple[list[Element], dict[str, Element]]:
    """Return the fixed parts of the world, and each target's model. Raises InputError if they overlap."""
    if not 1 <= len(scenario.targets) <= MAX_TARGETS:
        raise InputError(
            f"{scenario.source}: has {len(scenario.targets)} targets; list 1 to {MAX_TARGETS} for Gazebo"
        )
    starts = start_poses(scenario)
    _check_starts(scenario, starts)
    groups = {"ground": _ground(scenario.floor), "walls": _walls(scenario), "posts": _posts(scenario, starts)}
    fixed = [
        element("model", element("link", *parts, name="link"), name=name, static=True)
        for name, parts in groups.items()
        if parts
    ]
    robots = {
        target.id: robot_model(scenario, target, starts[target.id], colour(index))
        for index, target in enumerate(scenario.targets)
    }
    return [*_lighting(shadows=not rendered(scenario)), *fixed], robots


def overview(floor: Area) -> Place:
    """Return the pose of a camera that sees the whole floor from the south."""
    (x, y), span = floor.center.tolist(), float(floor.size.max())
    return x, y - 0.72 * span, 1.1 * span, 0, 1.03, math.pi / 2


def _check_starts(scenario: Scenario, starts: Mapping[str, Pose]) -> None:
    """Refuse bodies that overlap: the physics would fling them apart."""
    for (one, here), (other, there) in combinations(starts.items(), 2):
        if math.dist(here[:2], there[:2]) < 2 * ROBOT_RADIUS:
            raise InputError(
                f"{scenario.source}: '{one}' and '{other}' would start inside each other in Gazebo; "
                f"put them at least {2 * ROBOT_RADIUS:g} m apart"
            )
    boundless = replace(scenario, area=Area((-1e9, -1e9), (1e9, 1e9)))  # only the walls are solid
    for target, start in starts.items():
        if not is_free(boundless, np.array([start[:2]]), ROBOT_RADIUS)[0]:
            raise InputError(
                f"{scenario.source}: '{target}' would start inside a wall in Gazebo; "
                f"put it at least {ROBOT_RADIUS:g} m from every wall"
            )


def _lighting(shadows: bool) -> list[Element]:
    """Shadows are for the eye. A software renderer is spared them."""
    sky = {"ambient": (0.55, 0.55, 0.55, 1), "background": (0.85, 0.89, 0.94, 1)}
    sun = {"cast_shadows": shadows, "diffuse": (0.7, 0.7, 0.7, 1), "direction": (0.3, 0.4, -1)}
    return [
        element("scene", **sky, shadows=shadows, grid=False, origin_visual=False),
        element("light", name="sun", type="directional", **sun),
    ]


def _ground(floor: Area) -> list[Element]:
    (x, y), (width, depth) = floor.center.tolist(), floor.size.tolist()
    side = 6 * max(width, depth)
    plane = {"plane": {"normal": (0, 0, 1), "size": (side, side)}}
    marked = cylinder(width / 2, 0.02) if floor.round else box(width, depth, 0.02)
    return [
        Shape("ground", plane, (x, y, 0, 0, 0, 0)).collision(),
        Shape("ground", plane, (x, y, -0.02, 0, 0, 0)).visual(_GROUND),
        Shape("floor", marked, (x, y, -0.01, 0, 0, 0)).visual(_FLOOR),
    ]


def _walls(scenario: Scenario) -> list[Element]:
    parts = []
    for number, wall in enumerate(scenario.walls):
        (x0, y0), (x1, y1) = wall.start, wall.end
        geometry = box(math.dist(wall.start, wall.end), max(wall.thickness, _THINNEST_WALL), wall.height)
        pose = ((x0 + x1) / 2, (y0 + y1) / 2, wall.height / 2, 0, 0, math.atan2(y1 - y0, x1 - x0))
        shape = Shape(f"wall_{number}", geometry, pose)
        parts += [shape.collision(), shape.visual(_WALL)]
    return parts


def _posts(scenario: Scenario, starts: Mapping[str, Pose]) -> list[Element]:
    ball = sphere(0.12)
    fixed = [sensor for sensor in scenario.sensors if sensor.carrier is None]
    heads = [(s.id, s.position, s.yaw, HOUSING if s.measures_bearing else ball, SENSOR_COLOUR) for s in fixed]
    heads += [(mark.id, mark.position, 0.0, ball, _LANDMARK) for mark in scenario.landmarks]
    parts, own_models = [], {sensor.id for sensor in rendered(scenario)}
    for identifier, (x, y, z), yaw, geometry, paint in heads:
        name, height = ros_name(identifier), max(z, _LOWEST_POST)
        if identifier not in own_models:
            parts.append(Shape(f"head_{name}", geometry, (x, y, height, 0, 0, yaw)).visual(paint))
        # Whatever is right above a target's start hangs from the ceiling.
        if all(math.dist((x, y), start[:2]) > ROBOT_RADIUS + _POST_RADIUS for start in starts.values()):
            post = Shape(f"post_{name}", cylinder(_POST_RADIUS, height), (x, y, height / 2, 0, 0, 0))
            parts += [post.collision(), post.visual(_POST)]
    return parts
