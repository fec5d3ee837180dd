"""Run a real site: allocator, sensor adapters, visualizer, and estimators of targets without odometry."""

from launch.action import Action
from launch.launch_description import LaunchDescription

from foa_ros.bringup.launch._actions import nodes
from foa_ros.bringup.launch._arguments import ALLOCATION, NODES, VIEW, Arguments, describe


def generate_launch_description() -> LaunchDescription:
    return describe(start, *NODES, *ALLOCATION, *VIEW, "respawn", scenario=None, respawn="true")


def start(given: Arguments) -> list[Action]:
    return nodes(given, "site")
