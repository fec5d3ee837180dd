"""Take the place of nav2_bringup's localization_launch.py: one robot's estimator, and map_server."""

from dataclasses import replace

from launch.action import Action
from launch.launch_description import LaunchDescription

from foa_ros.bringup.launch._actions import nodes
from foa_ros.bringup.launch._arguments import WIRING, Arguments, checked_namespace, describe
from foa_ros.bringup.launch._nav2 import amcl_defaults, map_server


def generate_launch_description() -> LaunchDescription:
    names = ("scenario", "robot", "site_namespace", "respawn", *WIRING)
    of_nav2 = ("namespace", "use_sim_time", "params_file", "map", "autostart")
    return describe(start, *names, *of_nav2, scenario=None, robot=None, respawn="true")


def start(given: Arguments) -> list[Action]:
    # Nav2's bring-up both pushes its namespace and passes it down.
    nav2 = checked_namespace("namespace", given.pushed or given.options.namespace)
    estimator = replace(
        given,
        namespace=checked_namespace("site_namespace", given.options.site_namespace),
        parameters={**given.parameters, "nav2_namespace": nav2},
        included=True,  # the parameter file is Nav2's in any case
    )
    return [*nodes(estimator, "robot", defaults=amcl_defaults(given, nav2)), *map_server(given, nav2)]
