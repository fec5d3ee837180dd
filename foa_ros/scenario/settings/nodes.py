"""The parameters of each kind of node. They live outside `nodes`, so that checking them needs no ROS."""

from dataclasses import dataclass

from foa_ros.scenario.settings.allocation import AllocationSettings
from foa_ros.scenario.settings.estimation import EstimationSettings
from foa_ros.scenario.settings.fields import Settings, Spec, setting
from foa_ros.scenario.settings.simulation import SimulationSettings


@dataclass(frozen=True)
class CommonParameters(Settings):
    """Of every node."""

    scenario: str = setting("", "A scenario file, a recording folder, or the name of a shipped scenario.")


@dataclass(frozen=True)
class AllocatorParameters(Settings):
    """Of the allocator, besides the scenario's allocation section."""

    heartbeat: float = setting(0.5, "How often unchanged pairs are sent again.", unit="s", low=0.05, high=60)


@dataclass(frozen=True)
class EstimatorParameters(Settings):
    """Of an estimator, besides the scenario's estimation section."""

    target: str = setting("", "The id of the target to localize.")
    patience: float = setting(0.03, "How long a cycle waits for its readings.", unit="s", low=0, high=5)
    publish_tf: bool = setting(True, "Broadcast map to odom, or map to base for a target without odometry.")
    transform_tolerance: float = setting(0.3, "How far map to odom is post-dated.", unit="s", low=0, high=10)
    odom_frame: str = setting("", "The robot's odometry frame; empty for the scenario's, or TARGET/odom.")
    base_frame: str = setting("", "The robot's body frame; empty for the scenario's, or TARGET/base_link.")
    odom_topic: str = setting("", "The robot's wheel odometry; empty for the scenario's, or TARGET/odom.")
    nav2_namespace: str = setting(
        "", "Where the robot's Nav2 has tf, initialpose and amcl_pose; / for the root, empty for no Nav2."
    )


@dataclass(frozen=True)
class _SensorFramesParameters(Settings):
    """Of the node that publishes the sensors' frames."""

    base_frame: str = setting(
        "", "A carrier's body frame until its estimator tells; empty for the scenario's."
    )


@dataclass(frozen=True)
class SensorParameters(Settings):
    """Of a simulated sensor or an adapter."""

    sensor: str = setting("", "The id of the sensor.")


@dataclass(frozen=True)
class RangeAdapterParameters(Settings):
    """Of a range adapter."""

    range_topic: str = setting("{sensor}/{target}/range", "Where a link's sensor_msgs/Range arrives.")
    distance_topic: str = setting("{sensor}/{target}/distance", "Where a link's std_msgs/Float64 arrives.")
    distance_scale: float = setting(1.0, "Metres per unit of a Float64.", low=1e-6, high=1e6)


@dataclass(frozen=True)
class CameraAdapterParameters(Settings):
    """Of a camera adapter."""

    pixel_topic: str = setting("{sensor}/{target}/pixel", "Where a detection's PointStamped arrives.")
    camera_info_topic: str = setting("{sensor}/camera_info", "Where the camera's CameraInfo arrives.")
    joint_states_topic: str = setting("{sensor}/joint_states", "Where the pan and tilt angles arrive.")
    rectified: bool = setting(False, "Pixels are those of the rectified image, not of the raw one.")
    pan_joint: str = setting("pan", "The joint that turns the camera to the left.")
    tilt_joint: str = setting("tilt", "The joint that tips the camera down.")
    pitch: float = setting(0.0, "How far the camera looks down at zero tilt.", unit="rad", low=-1.6, high=1.6)
    roll: float = setting(
        0.0, "The camera's turn about its axis; π upside down.", unit="rad", low=-3.2, high=3.2
    )


@dataclass(frozen=True)
class _MarkerDetectorParameters(Settings):
    """Of a marker detector, besides those that it shares with its camera adapter."""

    image_topic: str = setting(
        "{sensor}/image_raw",
        "Where an Image or a CompressedImage arrives; failing that, on TOPIC/compressed.",
    )
    search_period: float = setting(
        1.0,
        "How often the whole image is searched for a missing marker. With 0, as on a robot, every image is.",
        unit="s",
        low=0,
        high=60,
    )


@dataclass(frozen=True)
class ClockParameters(Settings):
    """Of a node that publishes /clock."""

    real_time_factor: float = setting(1.0, "Simulated seconds per real second.", low=0.01, high=100)
    wait_for: str = setting("", "Comma-separated nodes that must be running before the clock starts.")


@dataclass(frozen=True)
class PlayerParameters(Settings):
    """Of the player."""

    recording: str = setting("", "A recording folder or a rosbag2.")
    loop: bool = setting(False, "Start over at the end, with the clock jumping back.")


@dataclass(frozen=True)
class EvaluatorParameters(Settings):
    """Of the evaluator."""

    duration: float = setting(0.0, "The process ends after this much time; 0 for never.", unit="s", low=0)
    out: str = setting("", "A folder for estimates, assignments and the picture, written at the end.")
    log: str = setting("", "A file for the raw log, written at the end. Progress then goes to stdout.")


@dataclass(frozen=True)
class VisualizerParameters(Settings):
    """Of the visualizer."""

    marker_rate: float = setting(5.0, "How often the picture is sent.", unit="Hz", low=0.5, high=60)
    trail: float = setting(15.0, "How far back the trails reach.", unit="s", low=0, high=600)


@dataclass(frozen=True)
class GazeboClassicParameters(Settings):
    """Of the node that runs Gazebo Classic."""

    headless: bool = setting(True, "Run Gazebo without its window.")


NODE_SETTINGS: dict[str, tuple[type[Settings], ...]] = {
    "allocator": (AllocatorParameters, AllocationSettings),
    "estimator": (EstimatorParameters, EstimationSettings),
    "pointer": (),
    "pan_head": (SensorParameters,),
    "sensor_frames": (_SensorFramesParameters,),
    "range_adapter": (SensorParameters, RangeAdapterParameters),
    "camera_adapter": (SensorParameters, CameraAdapterParameters),
    "marker_detector": (SensorParameters, CameraAdapterParameters, _MarkerDetectorParameters),
    "range_sensor": (SensorParameters, SimulationSettings),
    "bearing_sensor": (SensorParameters, SimulationSettings),
    "simulator": (ClockParameters, SimulationSettings),
    "driver": (SimulationSettings,),
    "player": (PlayerParameters, ClockParameters),
    "evaluator": (EvaluatorParameters,),
    "visualizer": (VisualizerParameters,),
    "gazebo_classic": (GazeboClassicParameters, ClockParameters, SimulationSettings),
}
"""Every executable, with the settings that it declares besides `CommonParameters` and `use_sim_time`."""


def parameter_specs(executable: str) -> dict[str, Spec]:
    """Return the parameters of one kind of node, all but `use_sim_time`."""
    groups: tuple[type[Settings], ...] = (CommonParameters, *NODE_SETTINGS[executable])
    return {name: spec for group in groups for name, spec in group.specs().items()}
