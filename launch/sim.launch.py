"""Run a scenario on the built-in simulator."""

from launch.action import Action
from launch.launch_description import LaunchDescription

from foa_ros.bringup.launch._actions import nodes
from foa_ros.bringup.launch._arguments import ALLOCATION, COMMANDS, NODES, RUN, VIEW, Arguments, describe


def generate_launch_description() -> LaunchDescription:
    names = (*NODES, *ALLOCATION, *VIEW, *RUN, *COMMANDS, "seed")
    return describe(start, *names, scenario="circle", use_sim_time="true")


def start(given: Arguments) -> list[Action]:
    return nodes(given, "sim")
