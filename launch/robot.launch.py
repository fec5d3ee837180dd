"""Run one robot's estimator, on the robot or anywhere else."""

from launch.action import Action
from launch.launch_description import LaunchDescription

from foa_ros.bringup.launch._actions import nodes
from foa_ros.bringup.launch._arguments import WIRING, Arguments, describe


def generate_launch_description() -> LaunchDescription:
    names = ("scenario", "robot", "namespace", "use_sim_time", "params_file", "respawn")
    return describe(start, *names, *WIRING, "nav2_namespace", scenario=None, robot=None, respawn="true")


def start(given: Arguments) -> list[Action]:
    return nodes(given, "robot")
