"""Play a recording through the allocator and the estimators."""

from launch.action import Action
from launch.launch_description import LaunchDescription

from foa_ros.bringup.launch._actions import nodes
from foa_ros.bringup.launch._arguments import ALLOCATION, NODES, RUN, VIEW, Arguments, blame, describe
from foa_ros.recording.folder import read_recording


def generate_launch_description() -> LaunchDescription:
    names = ("recording", *NODES, *ALLOCATION, *VIEW, *RUN, "loop")
    return describe(start, *names, recording=None, use_sim_time="true")


def start(given: Arguments) -> list[Action]:
    scenario = given.scenario() if given.options.scenario else None
    with blame("recording"):
        scenario = read_recording(given.parameters["recording"], scenario).scenario
    return nodes(given.with_scenario(scenario.source), "replay")
