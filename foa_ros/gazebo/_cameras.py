"""Cameras that Gazebo renders, and the pan heads under them. A site has them if it uses markers."""

import math
from xml.etree.ElementTree import Element

from foa_ros.core import topics
from foa_ros.core.errors import InputError
from foa_ros.core.names import ros_name
from foa_ros.gazebo._sdf import Shape, box, element
from foa_ros.scenario import Scenario, Sensor

HOUSING, SENSOR_COLOUR = box(0.3, 0.16, 0.16), (0.1, 0.12, 0.16)
PAN_JOINT = "pan"
PAN_TORQUE = 30.0  # N m, which brings the head's 1 kg m² to 1 rad/s in 0.03 s

_WIDEST = 2.4  # rad; a pinhole camera stretches anything wider beyond use
_NEAR, _FAR = 0.25, 200.0  # m; what is nearer is the camera's own housing and post


def rendered(scenario: Scenario) -> list[Sensor]:
    """Return the sensors whose bearings come from images. Raises InputError if one cannot be built."""
    cameras = [s for s in scenario.sensors if s.measures_bearing and scenario.markers.dictionary]
    for sensor in cameras:
        if sensor.carrier:
            raise InputError(
                f"{scenario.source}: in Gazebo markers lie on top of the robots, where '{sensor.id}' "
                "cannot see them from its carrier; give it a place on the site"
            )
        if lens_fov(scenario, sensor) > _WIDEST:
            raise InputError(
                f"{scenario.source}: camera '{sensor.id}' needs a 'fov' of at most {_WIDEST} rad "
                "to be rendered, or a 'pan_speed'"
            )
    return cameras


def lens_fov(scenario: Scenario, sensor: Sensor) -> float:
    """Return the width of a camera's image in rad."""
    return min(sensor.fov, scenario.simulation.head_fov) if sensor.pans else sensor.fov


def focal_length(scenario: Scenario, sensor: Sensor) -> float:
    """Return it in pixels. The lens has no distortion."""
    return scenario.simulation.image_width / 2 / math.tan(lens_fov(scenario, sensor) / 2)


def model_name(sensor: Sensor) -> str:
    """Return the name in Gazebo of a camera's model, and of the sensor in it."""
    return f"camera_{ros_name(sensor.id)}"


def gz_topic(sensor: Sensor, topic: str) -> str:
    """Return a camera's topic in Gazebo."""
    return f"/model/{model_name(sensor)}/{topic}"


def camera_model(scenario: Scenario, sensor: Sensor) -> Element:
    """Return the model of one camera, with no plugin."""
    settings, aim = scenario.simulation, (0, 0, 0, sensor.roll, sensor.pitch, 0)
    lens = {
        "horizontal_fov": lens_fov(scenario, sensor),
        "image": {"width": settings.image_width, "height": settings.image_height, "format": "L8"},
        "clip": {"near": _NEAR, "far": _FAR},
    }
    camera = element(
        "sensor",
        name=model_name(sensor),
        type="camera",
        pose=aim,
        always_on=True,
        update_rate=settings.image_rate,
        topic=gz_topic(sensor, topics.IMAGE),
        camera=lens,
    )
    housing = Shape("housing", HOUSING, aim).visual(SENSOR_COLOUR)
    return element(
        "model",
        element("link", housing, camera, name="head"),
        *(_pan_head(sensor) if sensor.pans else ()),
        name=model_name(sensor),
        pose=(*sensor.position, 0, 0, sensor.yaw),
        static=not sensor.pans,
    )


def _pan_head(sensor: Sensor) -> list[Element]:
    limit = {"lower": -1e16, "upper": 1e16, "effort": PAN_TORQUE, "velocity": sensor.pan_speed}
    axis = {"xyz": (0, 0, 1), "limit": limit}
    return [
        element("link", name="foot"),
        element("joint", name="bolt", type="fixed", parent="world", child="foot"),
        element("joint", name=PAN_JOINT, type="revolute", parent="foot", child="head", axis=axis),
    ]
