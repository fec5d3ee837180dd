"""The generated files. No Gazebo is needed, except for the SDF check."""

import math
import shutil
import subprocess
from dataclasses import replace
from xml.etree import ElementTree

import numpy as np
import pytest
import yaml

from foa_ros.bringup.gazebo import find_route, harmonic_session
from foa_ros.core.errors import InputError, SetupError
from foa_ros.gazebo import classic, harmonic
from foa_ros.scenario import load_scenario, parse_scenario
from foa_ros.simulation.world import start_poses

SHIPPED = ["circle", "line", "scattered", "warehouse", "team", "cameras"]
AWKWARD = """
sensors:
  - {id: "<a & b>", kind: range, position: [0, 0]}
  - {id: 7, kind: bearing, position: [6, 0, 2]}
  - {id: 'cam"', kind: range_bearing, carrier: world}
targets:
  - {id: world, odometry: true, position: [2, 2]}
  - {id: "<%= invité %>", odometry: false, position: [4, 2]}
landmarks: [{id: post, position: [3, 4]}]
walls: [{from: [0, 5], to: [3, 9], thickness: 0.5, height: 2}]
"""

# What the Configure methods of gz-sim 8.14's systems read. Gazebo ignores any other name in silence.
LIMITS = {
    f"{bound}_{kind}{rate}"
    for bound in ("min", "max")
    for kind in ("", "linear_", "angular_")
    for rate in ("velocity", "acceleration", "jerk")
}
ODOMETRY = {"odom_topic", "tf_topic", "odom_publish_frequency"}
DRIVE = {
    "left_joint",
    "right_joint",
    "wheel_separation",
    "wheel_radius",
    "topic",
    "frame_id",
    "child_frame_id",
}
JOINT = {"joint_name", "topic"}
STOCK_SYSTEMS = {
    ("gz-sim-physics-system", "gz::sim::systems::Physics"): set(),
    ("gz-sim-user-commands-system", "gz::sim::systems::UserCommands"): set(),
    ("gz-sim-scene-broadcaster-system", "gz::sim::systems::SceneBroadcaster"): set(),
    ("gz-sim-diff-drive-system", "gz::sim::systems::DiffDrive"): ODOMETRY | DRIVE | LIMITS,
    ("gz-sim-odometry-publisher-system", "gz::sim::systems::OdometryPublisher"): ODOMETRY
    | {"odom_frame", "robot_base_frame", "dimensions"},
    ("gz-sim-sensors-system", "gz::sim::systems::Sensors"): {"render_engine"},
    ("gz-sim-joint-position-controller-system", "gz::sim::systems::JointPositionController"): JOINT
    | {"p_gain", "i_gain", "d_gain", "cmd_max", "cmd_min"},
    ("gz-sim-joint-state-publisher-system", "gz::sim::systems::JointStatePublisher"): JOINT | {"update_rate"},
}
# From ros_gz_bridge's mappings.py and bridge_config.cpp, for Jazzy.
BRIDGE_KEYS = {"ros_topic_name", "gz_topic_name", "ros_type_name", "gz_type_name", "direction"}
BRIDGE_TYPES = {
    ("rosgraph_msgs/msg/Clock", "gz.msgs.Clock"),
    ("tf2_msgs/msg/TFMessage", "gz.msgs.Pose_V"),
    ("nav_msgs/msg/Odometry", "gz.msgs.Odometry"),
    ("geometry_msgs/msg/Twist", "gz.msgs.Twist"),
    ("sensor_msgs/msg/Image", "gz.msgs.Image"),
    ("sensor_msgs/msg/CameraInfo", "gz.msgs.CameraInfo"),
    ("sensor_msgs/msg/JointState", "gz.msgs.Model"),
    ("std_msgs/msg/Float64", "gz.msgs.Double"),
}


@pytest.fixture(params=[*SHIPPED, "awkward"])
def scenario(request):
    if request.param == "cameras":
        pytest.importorskip("cv2", reason="pip install opencv-python-headless")
    return parse_scenario(AWKWARD) if request.param == "awkward" else load_scenario(request.param)


def cameras_and_heads(scenario):
    return (4, 2) if scenario.markers.dictionary else (0, 0)


def world_of(scenario, route=harmonic):
    return ElementTree.fromstring(route.world_sdf(scenario)).find("world")


def numbers(node, path):
    return [float(word) for word in node.findtext(path).split()]


@pytest.mark.parametrize("scenario", ["awkward", "cameras"], indirect=True)
@pytest.mark.parametrize("route", [harmonic, classic])
def test_the_world_passes_the_sdf_check(route, scenario, tmp_path):
    tools = [tool for tool in ("gz", "ign") if shutil.which(tool)]
    tools = [
        t for t in tools if "sdf" in subprocess.run([t, "--commands"], capture_output=True, text=True).stdout
    ]
    if not tools:
        pytest.skip("neither `gz sdf` nor `ign sdf` is installed")
    (tmp_path / "world.sdf").write_text(route.world_sdf(scenario))
    check = subprocess.run([tools[0], "sdf", "-k", tmp_path / "world.sdf"], capture_output=True, text=True)
    said = check.stdout + check.stderr
    assert "Valid." in said and "Error" not in said and "Warning" not in said  # it exits with 0 regardless


def test_only_stock_systems_and_their_own_parameters_are_used(scenario):
    plugins = list(world_of(scenario).iter("plugin"))
    cameras, heads = cameras_and_heads(scenario)
    assert len(plugins) == 3 + 2 * len(scenario.targets) + bool(cameras) + 2 * heads
    for plugin in plugins:
        assert {child.tag for child in plugin} <= STOCK_SYSTEMS[plugin.get("filename"), plugin.get("name")]


def test_the_bridge_joins_topics_that_the_world_has(scenario):
    world, entries = world_of(scenario), yaml.safe_load(harmonic.bridge_yaml(scenario))

    def named(system, tag="topic"):
        return {p.findtext(tag) for p in world.iter("plugin") if p.get("name").endswith(f"::{system}")}

    images = {sensor.findtext("topic") for sensor in world.iter("sensor")}
    taken = {"gz.msgs.Twist": named("DiffDrive"), "gz.msgs.Double": named("JointPositionController")}
    given = {
        "gz.msgs.Clock": {"/clock"},
        "gz.msgs.Odometry": {node.text for node in world.iter("odom_topic")},
        "gz.msgs.Pose_V": named("DiffDrive", "tf_topic"),
        "gz.msgs.Image": images,
        "gz.msgs.CameraInfo": {image.rpartition("/")[0] + "/camera_info" for image in images},  # gz's rule
        "gz.msgs.Model": named("JointStatePublisher"),
    }
    assert not given["gz.msgs.Pose_V"] & named("OdometryPublisher", "tf_topic")
    own = [node.text for tag in ("topic", "odom_topic") for node in world.iter(tag)]
    cameras, heads = cameras_and_heads(scenario)
    assert len(set(own)) == 3 * len(scenario.targets) + cameras + 2 * heads  # the systems' defaults collide
    for entry in entries:
        assert set(entry) == BRIDGE_KEYS and (entry["ros_type_name"], entry["gz_type_name"]) in BRIDGE_TYPES
        side = {"ROS_TO_GZ": taken, "GZ_TO_ROS": given}[entry["direction"]]
        assert entry["gz_topic_name"] in side[entry["gz_type_name"]]
    names = [entry["ros_topic_name"] for entry in entries]
    robots = sum(target.odometry for target in scenario.targets)
    pairs = len(scenario.targets) + cameras + heads
    assert len(set(names)) == len(names) == 1 + bool(robots) + robots + 2 * pairs
    assert {name for name in names if name.startswith("/")} <= {"/clock", "/tf"}


def test_both_gazebos_get_the_same_models_and_download_nothing(scenario):
    def models(route):
        world = world_of(scenario, route)
        assert not list(world.iter("uri"))
        for camera in world.iterfind(".//camera[lens]"):
            camera.remove(camera.find("lens"))  # it is for Harmonic's CameraInfo
        ElementTree.indent(world)
        parts = (part for model in world.iter("model") for part in model if part.tag != "plugin")
        return [ElementTree.tostring(part).strip() for part in parts]

    assert models(harmonic) == models(classic)


def test_targets_start_where_the_built_in_simulator_puts_them(scenario):
    models = [model for model in world_of(scenario).iter("model") if model.get("name").startswith("target_")]
    starts = [np.take(numbers(model, "pose"), [0, 1, 5]) for model in models]
    np.testing.assert_allclose(starts, list(start_poses(scenario).values()), atol=1e-9)


def test_a_wall_has_its_place_and_size():
    wall = world_of(parse_scenario(AWKWARD)).find("model[@name='walls']/link/collision")
    assert numbers(wall, "geometry/box/size") == [5, 0.5, 2]
    assert numbers(wall, "pose") == pytest.approx([1.5, 7, 1, 0, 0, math.atan2(4, 3)])


def test_inertias_are_those_of_real_bodies():
    inertials = list(world_of(parse_scenario(AWKWARD)).iter("inertial"))
    assert len(inertials) == 6
    for inertial in inertials:
        least, middle, most = sorted(
            numbers(inertial, f"inertia/{axis}")[0] for axis in ("ixx", "iyy", "izz")
        )
        assert least > 0 and most <= least + middle
        assert 0.01 < math.sqrt(most / numbers(inertial, "mass")[0]) < 0.2  # the radius of gyration


def test_ids_stay_text():
    text = harmonic.world_sdf(parse_scenario(AWKWARD))
    assert "<%" not in text  # `gz sim` would run it as Ruby
    assert 'name="target_world"' in text and 'name="post_id_7"' in text


@pytest.mark.parametrize(
    ("position", "message"), [((2.1, 2.1), "inside each other"), ((1.5, 7), "inside a wall")]
)
def test_a_start_inside_something_is_refused(position, message):
    scenario = parse_scenario(AWKWARD)
    first, second = scenario.targets
    with pytest.raises(InputError, match=message):
        harmonic.world_sdf(replace(scenario, targets=(first, replace(second, position=position))))


def test_each_harmonic_run_keeps_to_itself(tmp_path, monkeypatch):
    for name in ("GZ_PARTITION", "GZ_IP"):
        monkeypatch.delenv(name, raising=False)
    one, other = (harmonic_session(load_scenario("line"), tmp_path).environment for _ in range(2))
    assert one["GZ_IP"] == "127.0.0.1" and one["GZ_PARTITION"] != other["GZ_PARTITION"]


def test_a_missing_gazebo_is_named_with_the_cure(monkeypatch):
    monkeypatch.setenv("AMENT_PREFIX_PATH", "")
    with pytest.raises(SetupError, match="apt install ros-"):
        find_route("harmonic")


def test_the_bridge_takes_stamped_commands_when_asked(scenario):
    stamped = scenario.with_settings("simulation", enable_stamped_cmd_vel=True)
    commands = [e for e in yaml.safe_load(harmonic.bridge_yaml(stamped)) if "cmd_vel" in e["ros_topic_name"]]
    kinds = [(entry["ros_type_name"], entry["gz_type_name"]) for entry in commands]
    assert kinds == [("geometry_msgs/msg/TwistStamped", "gz.msgs.Twist")] * len(scenario.targets)
