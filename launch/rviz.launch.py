"""Open rviz2 on a site that runs here or on another machine. Closing it ends nothing else."""

from launch.action import Action
from launch.launch_description import LaunchDescription
from launch_ros.actions import Node

from foa_ros.bringup.launch._actions import require_rviz, run_folder
from foa_ros.bringup.launch._arguments import Arguments, describe
from foa_ros.bringup.launch._layout import fitted_layout
from foa_ros.files.atomic import write_text


def generate_launch_description() -> LaunchDescription:
    return describe(start, "scenario", "namespace", "use_sim_time", scenario=None)


def start(given: Arguments) -> list[Action]:
    scenario = given.scenario()
    require_rviz()
    layout = run_folder("rviz") / "foa.rviz"
    write_text(layout, fitted_layout(scenario))
    viewer = Node(
        package="rviz2",
        executable="rviz2",
        namespace=given.namespace,
        arguments=["-d", str(layout)],
        parameters=[dict(given.parameters)] if given.parameters else [],  # use_sim_time, if it was given
    )
    return [viewer]
