"""Run a scenario in Gazebo: Harmonic through ros_gz, or else Classic 11."""

from launch.action import Action
from launch.launch_description import LaunchDescription

from foa_ros.bringup.gazebo import prepare
from foa_ros.bringup.launch._actions import nodes, programs, run_folder
from foa_ros.bringup.launch._arguments import ALLOCATION, COMMANDS, NODES, RUN, VIEW, Arguments, describe


def generate_launch_description() -> LaunchDescription:
    names = (*NODES, *ALLOCATION, *VIEW, *RUN, *COMMANDS, "seed", "headless", "gazebo")
    return describe(start, *names, scenario="circle", use_sim_time="true")


def start(given: Arguments) -> list[Action]:
    session = prepare(
        given.scenario(),
        run_folder("gazebo"),
        headless=given.options.headless,
        namespace=given.namespace,
        route=given.options.gazebo,
        real_time_factor=given.parameters.get("real_time_factor", 1.0),
    )
    return [*nodes(given, "gazebo", session.nodes), *programs(session)]
