import math
import sqlite3
from contextlib import closing

import numpy as np
import pytest
from rosbags import rosbag2, typesys

from foa_ros.core.errors import InputError
from foa_ros.core.geometry import Pose
from foa_ros.core.records import Reading
from foa_ros.files.resources import shipped
from foa_ros.recording.folder import read_recording
from foa_ros.scenario import parse_scenario

SITE = """
sensors: [{id: a, kind: range, position: [0, 0]}, {id: c, kind: bearing, position: [5, 0]}]
targets: [{id: robot-1, odometry: true}]
"""
START = 1_700_000_000
STORE = typesys.get_typestore(typesys.Stores.ROS2_JAZZY)
for kind in ("Range", "Bearing"):
    definition = (shipped("msg") / f"{kind}.msg").read_text("utf-8")
    STORE.register(typesys.get_types_from_msg(definition, f"foa_ros/msg/{kind}"))


def make(name, *values):
    return STORE.types[name.replace("/", "/msg/")](*values)


def header(time):
    return make("std_msgs/Header", make("builtin_interfaces/Time", *divmod(round(time * 1e9), 10**9)), "")


def odometry(time, pose):
    turn = make("geometry_msgs/Quaternion", 0, 0, math.sin(pose.yaw / 2), math.cos(pose.yaw / 2))
    where = make("geometry_msgs/Pose", make("geometry_msgs/Point", pose.x, pose.y, 0), turn)
    speeds = make(
        "geometry_msgs/Twist", *(make("geometry_msgs/Vector3", *v) for v in ((0.5, 0, 0), (0, 0, 0.2)))
    )
    return make(
        "nav_msgs/Odometry",
        header(time),
        "",
        make("geometry_msgs/PoseWithCovariance", where, np.zeros(36)),
        make("geometry_msgs/TwistWithCovariance", speeds, np.zeros(36)),
    )


def messages(namespace="", stamp=lambda time: START + time):
    for time in np.arange(40) / 10:
        pose = Pose(2.5 * math.sin(0.2 * time), 2.5 * (1 - math.cos(0.2 * time)), 0.2 * time)
        for name, message in {
            "range": make("foa_ros/Range", header(stamp(time)), "a", "robot-1", 3.0),
            "bearing": make("foa_ros/Bearing", header(stamp(time)), "c", "robot-1", 0.5),
            "odom": odometry(stamp(time), Pose(100, -50, 3).compose(pose)),
            "ground_truth": odometry(stamp(time), pose),
        }.items():
            yield f"{namespace}/robot_1/{name}", time, message


def write(path, records, storage="MCAP"):
    with rosbag2.Writer(path, version=8, storage_plugin=rosbag2.StoragePlugin[storage]) as bag:
        connections = {}
        for topic, time, message in records:
            if topic not in connections:
                connections[topic] = bag.add_connection(topic, message.__msgtype__, typestore=STORE)
            data = STORE.serialize_cdr(message, message.__msgtype__)
            bag.write(connections[topic], START * 10**9 + round(time * 1e9), data)
    (path / "scenario.yaml").write_text(SITE)
    return path


def assert_whole(recording):
    assert (recording.origin, recording.dropped, len(recording.readings)) == (START, (), 80)
    assert recording.readings[2:4] == [
        Reading(0.1, "a", "robot-1", 3),
        Reading(0.1, "c", "robot-1", None, 0.5),
    ]
    np.testing.assert_allclose([(m.v, m.omega) for m in recording.motions], [(0.5, 0.2)] * 40, atol=1e-4)
    np.testing.assert_allclose(recording.truth["robot-1"][10], (1, 0.4967, 0.0498), atol=1e-4)


@pytest.mark.parametrize(("storage", "namespace"), [("MCAP", ""), ("SQLITE3", "/lab/hall")])
def test_a_bag_opens_whole_with_or_without_its_metadata(tmp_path, storage, namespace):
    bag = write(tmp_path / "bag", messages(namespace), storage)
    assert_whole(read_recording(bag))
    (bag / "metadata.yaml").unlink()
    assert_whole(read_recording(bag))
    (bag / "scenario.yaml").unlink()
    assert_whole(read_recording(next(bag.iterdir()), parse_scenario(SITE)))
    with pytest.raises(InputError, match="--scenario"):
        read_recording(bag)


def test_plain_odom_is_that_of_the_only_robot(tmp_path):
    records = [(topic.replace("/robot_1/odom", "/odom"), *rest) for topic, *rest in messages()]
    bag = write(tmp_path / "bag", records)
    assert_whole(read_recording(bag))
    two = parse_scenario(SITE.replace("odometry: true}", "odometry: true}, {id: other, odometry: true}"))
    assert not read_recording(bag, two).motions


def test_a_bag_without_message_definitions(tmp_path):
    bag = write(tmp_path / "bag", messages(), "SQLITE3")
    with closing(sqlite3.connect(bag / "bag.db3")) as database, database:
        database.execute("DELETE FROM message_definitions")
    assert_whole(read_recording(bag))


def test_the_time_of_recording_stands_in_for_stamps_that_were_never_set(tmp_path):
    assert_whole(read_recording(write(tmp_path / "bag", messages(stamp=lambda time: 0))))


@pytest.mark.parametrize(
    ("records", "message"),
    [
        ([*messages("/a"), *messages("/b")], "the sites /a and /b"),
        (list(messages(stamp=lambda time: 1 + 10 * (time % 2))), "jump back"),
        ([record for record in messages() if record[0].endswith("odom")], "no foa_ros Range or Bearing"),
    ],
)
def test_an_unusable_bag_names_the_cause(tmp_path, records, message):
    with pytest.raises(InputError, match=message):
        read_recording(write(tmp_path / "bag", records))


def test_a_damaged_bag_is_refused(tmp_path):
    file = write(tmp_path / "bag", messages()) / "bag.mcap"
    file.write_bytes(file.read_bytes()[:3000])
    with pytest.raises(InputError, match="not a readable rosbag2"):
        read_recording(file.parent)
