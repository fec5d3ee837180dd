"""Read the package's topics from a rosbag2, MCAP or SQLite, into raw rows. It needs no ROS."""

import math
from collections import defaultdict
from collections.abc import Callable, Collection, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from foa_ros.core import topics
from foa_ros.core.errors import InputError, SetupError
from foa_ros.core.geometry import Floats, Pose
from foa_ros.drivers.odometry import OdometrySample, OdometryTracker
from foa_ros.files.resources import shipped
from foa_ros.recording._clean import Rows, subjects
from foa_ros.recording.model import Dropped
from foa_ros.scenario import Scenario

SUFFIXES = (".mcap", ".db3")

_READING_TYPES = ("foa_ros/msg/Range", "foa_ros/msg/Bearing")
_ODOMETRY_TYPE = "nav_msgs/msg/Odometry"
_JUMP = 2.0  # s by which stamps must fall, and stay fallen, to show that the clock was reset


def read_bag(paths: list[Path], scenario: Scenario) -> tuple[Rows, Rows, Rows]:
    """Return the readings, the odometry and the truth in a bag's folder, or in its bare files."""
    sensors = {name: k for k, name in enumerate(scenario.sensor_by_id)}
    known = {name: k for k, name in enumerate(subjects(scenario))}

    def reading(message: Any) -> tuple[float, ...]:
        values = (getattr(message, name, math.nan) for name in ("range", "bearing"))
        return sensors.get(message.sensor, -1), known.get(message.target, -1), *values

    streams, types = _read_streams(paths, dict.fromkeys(_READING_TYPES, reading) | {_ODOMETRY_TYPE: _state})
    read = [topic for topic in streams if types[topic] in _READING_TYPES]
    namespace = _namespace(paths[0], read, scenario)
    others = [topic for topic in streams if topic not in read]
    motions, truth, lost = {}, {}, []
    wheeled = [target.id for target in scenario.targets if target.odometry]
    for k, target in enumerate(scenario.target_by_id):
        topic = _find(paths[0], others, namespace, topics.of(target, topics.ODOM))
        if topic is None and wheeled == [target] and f"/{topics.ODOM}" in others:
            topic = f"/{topics.ODOM}"  # a lone robot's usual name for it
        if topic:
            tracker = OdometryTracker(target)
            motions[topic] = _motions(tracker, k, streams[topic])
            lost += [Dropped(f"{topic}: {why}", n, str(paths[0])) for why, n in tracker.dropped.items()]
        if topic := _find(paths[0], others, namespace, topics.of(target, topics.GROUND_TRUTH)):
            truth[topic] = np.insert(streams[topic][:, :3], 1, k, axis=1)
    odometry = _rows("odometry", paths[0], motions, 4)
    odometry.dropped += lost
    readings = _rows("readings", paths[0], {topic: streams[topic] for topic in read}, 5)
    return readings, odometry, _rows("truth", paths[0], truth, 4)


def _read_streams(
    paths: list[Path], readers: Mapping[str, Callable[[Any], tuple[float, ...]]]
) -> tuple[dict[str, Floats], dict[str, str]]:
    """Return, by topic, a table of stamps and of what its type's reader extracts, and that type."""
    try:
        from rosbags.highlevel import AnyReader
        from rosbags.typesys import Stores, get_types_from_msg, get_typestore
    except ImportError:
        raise SetupError("reading a rosbag2 takes the rosbags library; run 'pip install rosbags'") from None
    store = get_typestore(Stores.ROS2_JAZZY)  # for bags that carry no definitions, as those of Humble
    for name in _READING_TYPES:
        definition = (shipped("msg") / f"{name.rpartition('/')[2]}.msg").read_text(encoding="utf-8")
        store.register(get_types_from_msg(definition, name))
    rows: dict[str, list[tuple[float, ...]]] = defaultdict(list)
    types = {}
    for path in paths:
        try:
            with AnyReader([path], default_typestore=store) as bag:
                wanted = [connection for connection in bag.connections if connection.msgtype in readers]
                for connection, received, data in bag.messages(wanted) if wanted else ():
                    message: Any = bag.deserialize(data, connection.msgtype)
                    stamp = message.header.stamp.sec + message.header.stamp.nanosec / 1e9
                    topic = "/" + connection.topic.lstrip("/")
                    rows[topic].append((received / 1e9, stamp, *readers[connection.msgtype](message)))
                    types[topic] = connection.msgtype
        except Exception as error:  # a damaged bag raises whatever its storage library does
            cause = " ".join(str(error).split())[:200]
            cure = "if metadata.yaml was edited, remove it; otherwise " * path.is_dir()
            raise InputError(
                f"{path}: not a readable rosbag2 ({cause}); {cure}copy it again, or try 'mcap recover'"
            ) from None
    return {topic: _stamped(paths[0], topic, np.array(table)) for topic, table in rows.items()}, types


def _state(message: Any) -> tuple[float, ...]:
    """Return x, y, yaw, v and omega of a nav_msgs/Odometry."""
    position, q, twist = message.pose.pose.position, message.pose.pose.orientation, message.twist.twist
    yaw = math.atan2(2 * (q.w * q.z + q.x * q.y), q.w * q.w + q.x * q.x - q.y * q.y - q.z * q.z)
    return position.x, position.y, yaw, twist.linear.x, twist.angular.z


def _stamped(path: Path, topic: str, table: Floats) -> Floats:
    """Keep one time of the first two columns: the header's or, if the driver never set it, the bag's."""
    if not table[:, 1].any():
        return np.delete(table, 1, axis=1)
    if len(table) > 9:
        steady = np.median(np.lib.stride_tricks.sliding_window_view(table[:, 1], 9), axis=1)
        if (falls := np.flatnonzero(np.diff(steady) < -_JUMP)).size:
            raise InputError(
                f"{path}: the stamps on {topic} jump back at {steady[falls[0]]:.1f} s, so it holds several "
                "runs; cut it there with 'ros2 bag convert'"
            )
    return table[:, 1:]


def _namespace(path: Path, read: Collection[str], scenario: Scenario) -> str:
    """Return what stands before the targets' own topics."""
    if not read:
        raise InputError(f"{path}: holds no foa_ros Range or Bearing; record each target's range and bearing")
    own = {topics.of(name, kind) for name in scenario.target_by_id for kind in (topics.RANGE, topics.BEARING)}
    parts = [topic.rsplit("/", 2) for topic in read]
    found = sorted({start for start, *rest in parts if "/".join(rest) in own})
    if len(found) > 1:
        raise InputError(
            f"{path}: holds the sites {found[0] or '/'} and {found[1]}; keep one with 'ros2 bag convert'"
        )
    return found[0] if found else ""


def _find(path: Path, recorded: Collection[str], namespace: str, name: str) -> str | None:
    """Return the topic `name` in the site's namespace or else, as a robot's may be remapped, in any."""
    if f"{namespace}/{name}" in recorded:
        return f"{namespace}/{name}"
    found = sorted(topic for topic in recorded if topic.endswith(f"/{name}"))
    if len(found) > 1:
        raise InputError(f"{path}: holds both {found[0]} and {found[1]}; keep one with 'ros2 bag convert'")
    return found[0] if found else None


def _motions(tracker: OdometryTracker, target: int, states: Floats) -> Floats:
    ordered = states[np.argsort(states[:, 0], kind="stable")].tolist()
    motions = (
        tracker.add(OdometrySample(t, Pose(x, y, yaw), v, omega)) for t, x, y, yaw, v, omega in ordered
    )
    return np.reshape([(m.time, target, m.v, m.omega) for m in motions if m], (-1, 4))


def _rows(name: str, path: Path, tables: Mapping[str, Floats], width: int) -> Rows:
    values = np.concatenate([np.empty((0, width)), *tables.values()])
    ends = np.cumsum([len(table) for table in tables.values()])

    def place(row: int) -> str:
        return f"{path}, {list(tables)[np.searchsorted(ends, row, side='right')]} at {values[row, 0]:.3f} s"

    return Rows(name, values, place)
