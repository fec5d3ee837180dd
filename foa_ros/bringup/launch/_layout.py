"""Fit the shipped rviz2 layout to a site."""

import math

import yaml

from foa_ros.bringup.graph import detector_nodes
from foa_ros.core import topics
from foa_ros.files.resources import shipped
from foa_ros.scenario import Scenario

_MOST_CELLS = 60


def fitted_layout(scenario: Scenario) -> str:
    """Return config/foa.rviz with the site in view, its grid and cameras, and the pose tool on a robot."""
    layout = yaml.safe_load((shipped("config") / "foa.rviz").read_text())
    manager = layout["Visualization Manager"]
    corners = [scenario.floor.low, scenario.floor.high]
    xs, ys = zip(*corners, *(s.position[:2] for s in scenario.sensors if s.carrier is None), strict=True)
    x, y = (min(xs) + max(xs)) / 2, (min(ys) + max(ys)) / 2
    width, depth = max(xs) - min(xs), max(ys) - min(ys)
    span, height = max(width, depth), max(sensor.position[2] for sensor in scenario.sensors)
    distance = max(1.2 * width, 1.5 * depth) + max(height, 0)  # the window is wider than it is high
    manager["Views"]["Current"] |= {"Distance": distance, "Focal Point": {"X": x, "Y": y, "Z": 0}}

    # Grid lines stay on round coordinates: a power of ten, an even count, and a centre on a line.
    cell = 10 ** max(0, math.ceil(math.log10(span / _MOST_CELLS)))
    grid = next(display for display in manager["Displays"] if display["Name"] == "Grid")
    grid |= {"Cell Size": cell, "Plane Cell Count": 2 * math.ceil(span / cell / 2) + 2}
    grid["Offset"] |= {"X": cell * round(x / cell), "Y": cell * round(y / cell)}

    for node in detector_nodes(scenario):
        sensor = str(node.parameters["sensor"])
        topic = {"Value": topics.of(sensor, topics.VIEW), "Depth": 1, "Reliability Policy": "Reliable"}
        display = {"Class": "rviz_default_plugins/Image", "Name": f"Camera {sensor}", "Topic": topic}
        manager["Displays"].append(display | {"Enabled": True, "Value": True})

    if robots := [target.id for target in scenario.targets if target.odometry]:
        tool = next(tool for tool in manager["Tools"] if tool["Class"].endswith("/SetInitialPose"))
        tool["Topic"]["Value"] = topics.of(robots[0], topics.INITIAL_POSE)
    return yaml.safe_dump(layout, sort_keys=False)
