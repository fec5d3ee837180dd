"""The world and the ros_gz bridge file for Gazebo Harmonic. They need stock systems only."""

from typing import Any
from xml.etree.ElementTree import Element

import yaml

from foa_ros.core import topics
from foa_ros.gazebo import _cameras, _robot
from foa_ros.gazebo._sdf import document, element
from foa_ros.gazebo._site import site_parts
from foa_ros.scenario import Scenario, Sensor, Target
from foa_ros.scenario import _wiring as wiring

STEP = 0.004  # s. Gazebo publishes /clock at every step, and each Python process pays for it.

_SYSTEMS = {"physics": "Physics", "user-commands": "UserCommands", "scene-broadcaster": "SceneBroadcaster"}
_SERVO_FREQUENCY = 30.0  # rad/s, the natural one of a head of 1 kg m²
_JOINT_RATE = 50  # Hz. Before 8.14, gz-sim ignores it and publishes at every step.
_WHEEL_TF = "/wheel_tf"  # in Gazebo; all robots share it
_BRIDGED = {
    topics.CLOCK: ("rosgraph_msgs/msg/Clock", "gz.msgs.Clock", "GZ_TO_ROS"),
    topics.TF: ("tf2_msgs/msg/TFMessage", "gz.msgs.Pose_V", "GZ_TO_ROS"),
    topics.ODOM: ("nav_msgs/msg/Odometry", "gz.msgs.Odometry", "GZ_TO_ROS"),
    topics.GROUND_TRUTH: ("nav_msgs/msg/Odometry", "gz.msgs.Odometry", "GZ_TO_ROS"),
    topics.CMD_VEL: ("geometry_msgs/msg/Twist", "gz.msgs.Twist", "ROS_TO_GZ"),
    topics.IMAGE: ("sensor_msgs/msg/Image", "gz.msgs.Image", "GZ_TO_ROS"),
    topics.CAMERA_INFO: ("sensor_msgs/msg/CameraInfo", "gz.msgs.CameraInfo", "GZ_TO_ROS"),
    topics.JOINT_STATES: ("sensor_msgs/msg/JointState", "gz.msgs.Model", "GZ_TO_ROS"),
    topics.PAN_COMMAND: ("std_msgs/msg/Float64", "gz.msgs.Double", "ROS_TO_GZ"),
}


def world_sdf(scenario: Scenario, real_time_factor: float = 1.0) -> str:
    """Return the text of the world file. Raises InputError if targets start inside something."""
    fixed, robots = site_parts(scenario)
    for target in scenario.targets:
        robots[target.id].extend([_drive(scenario, target), _true_pose(scenario, target)])
    physics = element(
        "physics", name="default", type="dart", max_step_size=STEP, real_time_factor=real_time_factor
    )
    systems = [_system(library, name) for library, name in _SYSTEMS.items()]
    if cameras := [_camera(scenario, sensor) for sensor in _cameras.rendered(scenario)]:
        systems.append(_renderer())
    return document("1.9", [physics, *systems, *fixed, *cameras, *robots.values()])


def probe_sdf() -> str:
    """Return the text of the smallest world that starts the renderer."""
    eye = element("sensor", name="eye", type="camera", camera={"image": {"width": 16, "height": 16}})
    model = element("model", element("link", eye, name="link"), name="probe", static=True)
    return document("1.9", [_renderer(), model])


def bridge_yaml(scenario: Scenario) -> str:
    """Return the text of ros_gz_bridge's `config_file`. Its ROS topics follow the bridge's namespace."""
    entries = [_entry(topics.CLOCK, topics.CLOCK, "/clock")]
    if any(target.odometry for target in scenario.targets):
        entries.append(_entry(topics.TF, topics.TF, _WHEEL_TF))
    for target in scenario.targets:
        command, truth = (
            _entry(topic, topics.of(target.id, topic), _gz_topic(target, topic))
            for topic in (topics.CMD_VEL, topics.GROUND_TRUTH)
        )
        if scenario.simulation.enable_stamped_cmd_vel:
            command["ros_type_name"] = "geometry_msgs/msg/TwistStamped"
        entries += [command, truth]
        if target.odometry:
            entries.append(_entry(topics.ODOM, wiring.odom_topic(target), _gz_topic(target, topics.ODOM)))
    for sensor in _cameras.rendered(scenario):
        head = (topics.JOINT_STATES, topics.PAN_COMMAND) if sensor.pans else ()
        for topic in (topics.IMAGE, topics.CAMERA_INFO, *head):
            entries.append(_entry(topic, topics.of(sensor.id, topic), _cameras.gz_topic(sensor, topic)))
    return yaml.safe_dump(entries, sort_keys=False)


def _entry(kind: str, ros: str, gz: str) -> dict[str, str]:
    keys = ("ros_topic_name", "gz_topic_name", "ros_type_name", "gz_type_name", "direction")
    return dict(zip(keys, (ros, gz, *_BRIDGED[kind]), strict=True))


def _gz_topic(target: Target, topic: str) -> str:
    return f"/model/{_robot.model_name(target.id)}/{topic}"


def _system(library: str, name: str, **values: Any) -> Element:
    return element("plugin", name=f"gz::sim::systems::{name}", filename=f"gz-sim-{library}-system", **values)


def _renderer() -> Element:
    return _system("sensors", "Sensors", render_engine="ogre2")


def _camera(scenario: Scenario, sensor: Sensor) -> Element:
    model = _cameras.camera_model(scenario, sensor)
    next(model.iter("camera")).append(_lens(scenario, sensor))
    if sensor.pans:
        model.extend([_servo(sensor), _joint_states(sensor)])
    return model


def _lens(scenario: Scenario, sensor: Sensor) -> Element:
    """Gazebo counts from the image's corner, and ROS from the middle of the first pixel.

    It renders by `projection`, and only reports `intrinsics`, as the K of CameraInfo.
    """
    settings, focal = scenario.simulation, _cameras.focal_length(scenario, sensor)
    u, v = settings.image_width / 2, settings.image_height / 2
    return element(
        "lens",
        intrinsics={"fx": focal, "fy": focal, "cx": u - 0.5, "cy": v - 0.5, "s": 0},
        projection={"p_fx": focal, "p_fy": focal, "p_cx": u, "p_cy": v},
    )


def _servo(sensor: Sensor) -> Element:
    """Drive a head by torque, critically damped; the joint limits its speed. Velocity commands overshoot."""
    return _system(
        "joint-position-controller",
        "JointPositionController",
        joint_name=_cameras.PAN_JOINT,
        topic=_cameras.gz_topic(sensor, topics.PAN_COMMAND),
        p_gain=_SERVO_FREQUENCY**2,
        i_gain=0,
        d_gain=2 * _SERVO_FREQUENCY,
        cmd_max=_cameras.PAN_TORQUE,
        cmd_min=-_cameras.PAN_TORQUE,
    )


def _joint_states(sensor: Sensor) -> Element:
    return _system(
        "joint-state-publisher",
        "JointStatePublisher",
        joint_name=_cameras.PAN_JOINT,
        topic=_cameras.gz_topic(sensor, topics.JOINT_STATES),
        update_rate=_JOINT_RATE,
    )


def _drive(scenario: Scenario, target: Target) -> Element:
    wheels = _robot.believed_wheels(scenario, target.id)
    limits = {
        "linear_velocity": _robot.MAX_SPEED,
        "linear_acceleration": _robot.MAX_ACCELERATION,
        "angular_velocity": _robot.MAX_TURN_RATE,
        "angular_acceleration": _robot.MAX_TURN_ACCELERATION,
    }
    return _system(
        "diff-drive",
        "DiffDrive",
        left_joint=_robot.LEFT_JOINT,
        right_joint=_robot.RIGHT_JOINT,
        wheel_radius=wheels.radius,
        wheel_separation=wheels.track,
        topic=_gz_topic(target, topics.CMD_VEL),
        odom_topic=_gz_topic(target, topics.ODOM),
        tf_topic=_WHEEL_TF if target.odometry else _gz_topic(target, "unused_tf"),
        frame_id=wiring.odom_frame(target),
        child_frame_id=wiring.base_frame(target),
        odom_publish_frequency=scenario.rate,
        **{f"max_{name}": limit for name, limit in limits.items()},
        **{f"min_{name}": -limit for name, limit in limits.items()},
    )


def _true_pose(scenario: Scenario, target: Target) -> Element:
    return _system(
        "odometry-publisher",
        "OdometryPublisher",
        odom_topic=_gz_topic(target, topics.GROUND_TRUTH),
        tf_topic=_gz_topic(target, "true_tf"),  # never bridged: the body frame has a parent already
        odom_frame=topics.MAP_FRAME,
        robot_base_frame=wiring.base_frame(target),
        odom_publish_frequency=scenario.rate,
        dimensions=2,
    )
