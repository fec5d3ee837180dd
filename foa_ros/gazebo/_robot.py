"""The differential-drive body of every target in Gazebo. Its frame lies on the floor, under the axle."""

import math
from typing import NamedTuple
from xml.etree.ElementTree import Element

from foa_ros.core.geometry import Pose
from foa_ros.core.names import ros_name
from foa_ros.gazebo._marker import marker_visuals
from foa_ros.gazebo._sdf import Place, Shape, box, cylinder, element, sphere
from foa_ros.report.colours import Colour
from foa_ros.scenario import Scenario, Target
from foa_ros.simulation.driving import ROBOT_RADIUS
from foa_ros.simulation.seeds import stream

LEFT_JOINT, RIGHT_JOINT = "left_axle", "right_axle"
MAX_SPEED, MAX_ACCELERATION = 3.0, 2.0  # m/s, m/s²
MAX_TURN_RATE, MAX_TURN_ACCELERATION = 4.0, 6.0  # rad/s, rad/s²
MAX_TORQUE = 10.0  # N m on each wheel


class Wheels(NamedTuple):
    """The sizes that turn wheel angles into motion, in metres."""

    radius: float
    track: float


_WHEELS = Wheels(0.06, 0.32)
_WHEEL_WIDTH, _WHEEL_MASS = 0.04, 0.5
_HEIGHT, _CLEARANCE, _MASS = 0.12, 0.03, 8.0
_CASTER_RADIUS = 0.03
# The weight rests on the wheels and the rear caster, far enough back that hard braking does not tip it.
_CENTRE_OF_MASS: Place = (-0.025, 0, 0.07, 0, 0, 0)
_DARK, _LIGHT = (0.1, 0.1, 0.1), (0.95, 0.95, 0.95)


def model_name(target: str) -> str:
    """Return a target's name in Gazebo. The prefix keeps it from names that SDF reserves, such as `world`."""
    return f"target_{ros_name(target)}"


def believed_wheels(scenario: Scenario, target: str) -> Wheels:
    """Return the sizes that a target's drive works with: the true ones, off by `odometry_scale`."""
    scale = stream(scenario, "wheels", target).normal(1, scenario.simulation.odometry_scale, 2)
    radius, track = (scale.clip(0.5, 1.5) * _WHEELS).tolist()
    return Wheels(radius, track)


def robot_model(scenario: Scenario, target: Target, start: Pose, colour: Colour) -> Element:
    """Return the model of one target, with no plugin."""
    return element(
        "model",
        _body(scenario, target, colour),
        *_wheel("left_wheel", LEFT_JOINT, _WHEELS.track / 2),
        *_wheel("right_wheel", RIGHT_JOINT, -_WHEELS.track / 2),
        name=model_name(target.id),
        pose=(start.x, start.y, 0, 0, 0, start.yaw),
    )


def _body(scenario: Scenario, target: Target, colour: Colour) -> Element:
    top = _CLEARANCE + _HEIGHT
    chassis = Shape("chassis", cylinder(ROBOT_RADIUS, _HEIGHT), (0, 0, top - _HEIGHT / 2, 0, 0, 0))
    rear = Shape("rear_caster", sphere(_CASTER_RADIUS), (-0.16, 0, _CASTER_RADIUS, 0, 0, 0))
    # Just off the floor: with four points of contact, the load on the wheels would be undefined.
    front = Shape("front_caster", sphere(_CASTER_RADIUS), (0.16, 0, _CASTER_RADIUS + 0.003, 0, 0, 0))
    parts = [
        _inertial(_MASS, ROBOT_RADIUS, _HEIGHT, _CENTRE_OF_MASS),
        *(shape.collision(friction=0.0) for shape in (chassis, rear, front)),
        chassis.visual(colour),
        Shape("nose", box(0.12, 0.05, 0.01), (0.13, 0, top, 0, 0, 0)).visual(_LIGHT),
    ]
    x, y, z = target.mount if target.odometry else (0, 0, target.mount[2])
    height = max(z, top + 0.1)
    mast = cylinder(0.015 if target.odometry else 0.12, height - top)  # a figure, if it is no robot
    parts.append(Shape("mast", mast, (x, y, (top + height) / 2 - 0.01, 0, 0, 0)).visual(colour))
    if scenario.markers.dictionary:
        parts += marker_visuals(scenario, target, (x, y, height))
    else:
        parts.append(Shape("tag", sphere(0.04), (x, y, height, 0, 0, 0)).visual(_LIGHT))
    for sensor in scenario.sensors:
        if sensor.carrier == target.id:
            pose = (*sensor.position[:2], max(sensor.position[2], top + 0.03), 0, 0, sensor.yaw)
            parts.append(Shape(f"sensor_{ros_name(sensor.id)}", box(0.12, 0.06, 0.06), pose).visual(_DARK))
    return element("link", *parts, name="base_link")


def _wheel(name: str, joint: str, side: float) -> tuple[Element, Element]:
    on_its_side: Place = (0, 0, 0, math.pi / 2, 0, 0)
    link = element(
        "link",
        _inertial(_WHEEL_MASS, _WHEELS.radius, _WHEEL_WIDTH, on_its_side),
        # A sphere touches at one point, so the track is well defined. A cylinder scrubs on its two edges.
        Shape("tyre", sphere(_WHEELS.radius)).collision(),
        Shape("tyre", cylinder(_WHEELS.radius, _WHEEL_WIDTH), on_its_side).visual(_DARK),
        name=name,
        pose=(0, side, _WHEELS.radius, 0, 0, 0),
    )
    axis = {"xyz": (0, 1, 0), "limit": {"lower": -1e16, "upper": 1e16, "effort": MAX_TORQUE}}
    return link, element("joint", name=joint, type="revolute", parent="base_link", child=name, axis=axis)


def _inertial(mass: float, radius: float, length: float, pose: Place) -> Element:
    """Return the inertia of a solid cylinder along the z axis of `pose`."""
    across, along = mass * (3 * radius**2 + length**2) / 12, mass * radius**2 / 2
    inertia = {"ixx": across, "iyy": across, "izz": along, "ixy": 0, "ixz": 0, "iyz": 0}
    return element("inertial", pose=pose, mass=mass, inertia=inertia)
