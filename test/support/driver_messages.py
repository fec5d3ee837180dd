"""Messages shaped as real drivers send them: for rclpy, for bags, and one example for each preset."""

import ctypes
import fcntl
import hashlib
import importlib
import math
import re
import shutil
import sys
import tempfile
from pathlib import Path

import numpy as np

from foa_ros.bringup.runtime.messages import _cmake, _fingerprint

SOURCE = Path(__file__).with_name("driver_msgs")

SITE = """
sensors:
  - {id: a, kind: range, address: 0, ring: {radius: 5, count: 3}}
  - {id: cam, kind: range_bearing, position: [0, -6, 2], pitch: 0.3}
targets:
  - {id: r0, address: 7, odometry: true}
  - {id: r1, address: 2}
"""
# The raw image is twice as wide as the rectified one, so that a preset which takes the wrong one shows.
INFO = {
    "width": 640,
    "height": 480,
    "k": [250.0, 0, 320, 0, 250, 240, 0, 0, 1],
    "p": [500.0, 0, 320, 0, 0, 500, 240, 0, 0, 0, 1, 0],
}


def header(time):
    sec, nanosec = divmod(round(time * 1e9), 10**9)
    return {"stamp": {"sec": sec, "nanosec": nanosec}}


def _left(tangent):
    """The bearing of a point on the image's middle row, seen by a camera that looks 0.3 rad down."""
    return math.atan2(tangent, math.cos(0.3))


_PIXEL = {"x": 220.0, "y": 240.0}
_NODES = [{"id": 0, "dis": 2.5}, {"id": 1, "dis": 0.0}, {"id": 2, "dis": 4.0}]
_SLOTS = [2.5, 0, 4, 0, 0, 0, 0, 0]
_DETECTION = {
    "id": "7",
    "bbox": {"center": {"position": _PIXEL}},
    "results": [{"hypothesis": {"class_id": "2"}}],
}
_STAMP = {"header": header(4.9)}
ARRIVAL = 5.0
_TWO = [(ARRIVAL, "a0", "r0", 2.5, None), (ARRIVAL, "a2", "r0", 4.0, None)]

# The entry in the scenario; the topic, type and fields of a message; and the readings in it.
EXAMPLES = [
    (
        "preset: nooploop_nodeframe2",
        "/nlink_linktrack_nodeframe2",
        "Nodeframe2",
        {"role": 2, "id": 7, "nodes": _NODES},
        _TWO,
    ),
    (
        "preset: nooploop_nodeframe3",
        "/nlink_linktrack_nodeframe3",
        "Nodeframe2",
        {"role": 1, "id": 2, "nodes": [{"id": 7, "dis": 4.0}]},
        _TWO[1:],
    ),
    (
        "preset: nooploop_tagframe0",
        "/nlink_linktrack_tagframe0",
        "Tagframe0",
        {"id": 7, "dis_arr": _SLOTS},
        _TWO,
    ),
    (
        "preset: nooploop_anchorframe0",
        "/nlink_linktrack_anchorframe0",
        "Anchorframe0",
        {"nodes": [{"id": 7, "dis_arr": _SLOTS}]},
        _TWO,
    ),
    ("preset: dwm1001", "/dwm1001/tag/r0/to/anchor/a0/distance", "std_msgs/Float64", {"data": 2.5}, _TWO[:1]),
    (
        "preset: dwm1001, topic: '/tag{target}/an{sensor}'",
        "/tag7/an0",
        "std_msgs/Float64",
        {"data": 2.5},
        _TWO[:1],
    ),
    (
        "preset: pozyx, sensor: a0, target: r0",
        "/pozyx_device_range",
        "DeviceRange",
        {"timestamp": 99, "distance": 2500},
        _TWO[:1],
    ),
    (
        "preset: loco, target: r0",
        "/ranging",
        "RangeArray",
        {"ranges": [2.5, 3.0, 4.0], "valid": [True, False, True]},
        _TWO,
    ),
    (
        "preset: crazyswarm2",
        "/r0/ranging",
        "LogDataGeneric",
        {**_STAMP, "values": [2.5]},
        [(4.9, "a0", "r0", 2.5, None)],
    ),
    (
        "preset: apriltag_ros",
        "/cam/detections",
        "TagArray",
        {**_STAMP, "detections": [{"id": 7, "centre": _PIXEL}]},
        [(4.9, "cam", "r0", None, _left(0.2))],
    ),
    (
        "preset: vision_msgs",
        "/cam/detections",
        "DetectionArray",
        {**_STAMP, "detections": [_DETECTION]},
        [(4.9, "cam", "r0", None, _left(0.4))],
    ),
    (
        "preset: vision_msgs_class",
        "/cam/detections",
        "DetectionArray",
        {**_STAMP, "detections": [_DETECTION]},
        [(4.9, "cam", "r1", None, _left(0.4))],
    ),
    (
        "preset: ros2_aruco",
        "/cam/aruco_markers",
        "ArucoMarkers",
        {**_STAMP, "marker_ids": [2], "poses": [{"position": {"x": -3.0, "z": 4.0}}]},
        [(4.9, "cam", "r1", 5.0, _left(0.75))],
    ),
    (
        "preset: range",
        "/a0/r0/range",
        "sensor_msgs/Range",
        {**_STAMP, "range": 2.5},
        [(4.9, "a0", "r0", 2.5, None)],
    ),
    ("preset: distance", "/a0/r0/distance", "std_msgs/Float64", {"data": 2.5}, _TWO[:1]),
    (
        "preset: pixel",
        "/cam/r1/pixel",
        "geometry_msgs/PointStamped",
        {**_STAMP, "point": _PIXEL},
        [(4.9, "cam", "r1", None, _left(0.4))],
    ),
    (
        "topic: /uwb/ranges, target: tag_id, sensor: 'ranges[].anchor_id', "
        "range: 'ranges[].distance_mm', scale: 0.001",
        "/uwb/ranges",
        "Round",
        {
            "tag_id": "0x07",
            "ranges": [{"anchor_id": 0, "distance_mm": 2500}, {"anchor_id": 2, "distance_mm": 4000}],
        },
        _TWO,
    ),
]


def site_with(entry):
    return f"{SITE}drivers: [{{{entry}}}]\n"


def full_name(kind):
    return kind.replace("/", "/msg/") if "/" in kind else f"driver_msgs/msg/{kind}"


def type_store():
    from rosbags import typesys

    store = typesys.get_typestore(typesys.Stores.ROS2_JAZZY)
    for file in (SOURCE / "msg").iterdir():
        store.register(typesys.get_types_from_msg(file.read_text(), full_name(file.stem)))
    return store


def for_bag(store, kind, values):
    """Return a message of the rosbags library. The fields that `values` lacks are zero."""

    def make(description, value):
        node, details = description
        if node.name == "NAME":
            return for_bag(store, details, value or {})
        if node.name == "BASE":
            return value or ("" if details[0] == "string" else 0)
        inner, length = details
        items = [make(inner, item) for item in value or [None] * length * (node.name == "ARRAY")]
        return np.array(items, inner[1][0]) if inner[0].name == "BASE" and inner[1][0] != "string" else items

    return store.types[kind](*(make(field, values.get(name)) for name, field in store.fielddefs[kind][1]))


def write_bag(path, records, storage="MCAP", **options):
    """Write (topic, time, kind, values) records."""
    from rosbags import rosbag2

    store, connections = type_store(), {}
    bag = rosbag2.Writer(path, version=8, storage_plugin=rosbag2.StoragePlugin[storage])
    if "compression" in options:
        bag.set_compression(rosbag2.CompressionMode[options["compression"]], rosbag2.CompressionFormat.ZSTD)
    with bag:
        for topic, (kind, definition) in options.get("strangers", {}).items():
            bag.write(
                bag.add_connection(topic, kind, msgdef=definition, rihs01="RIHS01_" + "0" * 64), 1, b"junk"
            )
        for topic, time, kind, values in records:
            if topic not in connections:
                connections[topic] = bag.add_connection(topic, full_name(kind), typestore=store)
            data = store.serialize_cdr(for_bag(store, full_name(kind), values), full_name(kind))
            bag.write(connections[topic], round(time * 1e9), data)
    return path


def for_rclpy(kind, values):
    """Return a message of rclpy. Call `build` first."""
    package, _, name = full_name(kind).split("/")
    message = getattr(importlib.import_module(f"{package}.msg"), name)()
    for key, value in values.items():
        declared = message.get_fields_and_field_types()[key]
        inner = declared.removeprefix("sequence<").removesuffix(">")
        if isinstance(value, dict):
            value = for_rclpy(inner, value)
        elif isinstance(value, list):
            real = inner.startswith(("float", "double"))
            value = [for_rclpy(inner, v) if isinstance(v, dict) else float(v) if real else v for v in value]
        setattr(message, key, value)
    return message


def build():
    """Compile the messages, once for each ROS 2, and load them. Return the folder that they are in."""
    sources = b"".join(file.read_bytes() for file in sorted(SOURCE.rglob("*.*")))
    digest = hashlib.sha256(sources + _fingerprint().encode()).hexdigest()[:12]
    folder = Path(tempfile.gettempdir(), f"foa_driver_msgs_{digest}")
    folder.mkdir(exist_ok=True)
    with (folder / "lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        if not (folder / "done").exists():
            source = shutil.copytree(SOURCE, folder / "source", dirs_exist_ok=True)
            (source / "package.xml.in").replace(source / "package.xml")  # or colcon and rosdep would find it
            options = [
                "BUILD_TESTING=OFF",
                f"CMAKE_INSTALL_PREFIX={folder}",
                f"Python3_EXECUTABLE={sys.executable}",
            ]
            _cmake("-S", source, "-B", folder / "build", *(f"-D{option}" for option in options))
            _cmake("--build", folder / "build", "--target", "install", "--parallel", 2)
            (folder / "done").touch()
    for part in (
        "generator_c",
        "typesupport_c",
        "typesupport_fastrtps_c",
        "typesupport_introspection_c",
        "generator_py",
    ):
        ctypes.CDLL(str(folder / "lib" / f"libdriver_msgs__rosidl_{part}.so"), ctypes.RTLD_GLOBAL)
    sys.path.append(str(next(folder.glob("l*/**/*-packages"))))
    return folder


def as_driver(recording, shape):
    """Return cuhksz_fast's scenario with a driver, and its readings as a record for each tag and instant."""
    text = Path(recording.scenario.source).read_text()
    text = re.sub(r"id: tag(\d)", r"id: tag\1, address: \1", text)
    text = re.sub(r"id: a(\d)", r"id: a\1\n  address: \1", text)
    rounds = {}
    for reading in recording.readings:
        rounds.setdefault((reading.time, int(reading.subject[-1])), []).append(
            (int(reading.observer[1:]), reading.range)
        )
    if shape == "nooploop":
        entry, topic, kind = EXAMPLES[0][:3]
        fields = [
            {"role": 2, "id": tag, "nodes": [{"id": a, "dis": r} for a, r in answers]}
            for (_, tag), answers in rounds.items()
        ]
    else:
        entry, topic, kind = EXAMPLES[-1][:3]
        fields = [
            {
                "tag_id": str(tag),
                "ranges": [{"anchor_id": a, "distance_mm": round(1000 * r)} for a, r in answers],
            }
            for (_, tag), answers in rounds.items()
        ]
    return f"{text}drivers: [{{{entry}}}]", [
        (topic, time, kind, values) for (time, _), values in zip(rounds, fields, strict=True)
    ]
