"""Turn the topics of a rosbag2 into raw rows: drivers' messages, readings, odometry and truth."""

import math
from collections import Counter, defaultdict
from collections.abc import Collection, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from foa_ros.core import topics
from foa_ros.core.errors import InputError
from foa_ros.core.geometry import Floats, Pose
from foa_ros.drivers import Decoder, OdometrySample, OdometryTracker
from foa_ros.drivers._decoder import stamp_of
from foa_ros.recording._bag_files import Bag
from foa_ros.recording._clean import Rows, subjects
from foa_ros.recording.model import Dropped
from foa_ros.scenario import Scenario, Target
from foa_ros.scenario._drivers import from_preset

_READING_TYPES = ("foa_ros/msg/Range", "foa_ros/msg/Bearing")
_ODOMETRY_TYPE = "nav_msgs/msg/Odometry"
_OF_THE_ADAPTERS = ("range", "distance", "pixel")  # presets that stand in for a `drivers` section
_JUMP = 2.0  # s by which stamps must fall, and stay fallen, to show that the clock was reset
_MOST_LISTED = 12  # topics in a message


def read_bag(files: list[Path], scenario: Scenario, with_truth: bool) -> tuple[Rows, Rows, Rows]:
    """Return the readings, the odometry and the truth in the files of a bag."""
    bag, path = Bag(files), files[0]
    own = [name for name, topic in bag.topics.items() if topic.type in _READING_TYPES]
    poses = [name for name, topic in bag.topics.items() if topic.type == _ODOMETRY_TYPE]
    namespace = _namespace(path, own, scenario)
    wheels: dict[int, str] = {}
    truths: dict[int, str] = {}
    for k, target in enumerate(scenario.targets):
        wheels[k] = _odometry_topic(path, poses, namespace, scenario, target)
        if with_truth:
            truths[k] = _find(path, poses, namespace, topics.of(target.id, topics.GROUND_TRUTH))
    readers = _Readers(bag, path, namespace, scenario, own)
    streams = readers.read({*wheels.values(), *truths.values()} & {*poses})
    readings = _rows("readings", path, readers.readings(streams), 5)
    readings.dropped += readers.dropped()
    motions, lost = {}, []
    for k, topic in wheels.items():
        if topic in streams:
            tracker = OdometryTracker(scenario.targets[k].id)
            motions[topic] = _motions(tracker, k, streams[topic])
            lost += [Dropped(f"{topic}: {why}", n, str(path)) for why, n in tracker.dropped.items()]
    odometry = _rows("odometry", path, motions, 5)
    odometry.dropped += lost
    truth = {t: np.insert(streams[t][:, :3], 1, k, axis=1) for k, t in truths.items() if t in streams}
    return readings, odometry, _rows("truth", path, truth, 4)


class _Readers:
    """Reads a bag in one pass, into a table for each topic."""

    def __init__(self, bag: Bag, path: Path, namespace: str, scenario: Scenario, own: list[str]) -> None:
        self._bag, self._path, self._scenario, self._own = bag, path, scenario, own
        self._sensors = {name: k for k, name in enumerate(scenario.sensor_by_id)}
        self._subjects = {name: k for k, name in enumerate(subjects(scenario))}
        self._drops: Counter[str] = Counter()
        self._cures: dict[str, str] = {}
        drivers = scenario.drivers or (() if own else tuple(map(from_preset, _OF_THE_ADAPTERS)))
        pixels = from_preset("pixel")
        if drivers and scenario.markers.dictionary and all(d.topic != pixels.topic for d in drivers):
            drivers = (*drivers, pixels)  # marker detectors need no entry
        self._decoder = Decoder(replace(scenario, drivers=drivers), self._drop)
        others = set(bag.topics) - set(own)
        found = {_find(path, others, namespace, name): name for name in self._decoder.types}
        self._raw = {topic: name for topic, name in found.items() if topic}  # by its name in the bag

    def read(self, poses: Collection[str]) -> dict[str, Floats]:
        """Return each topic's rows, which begin with the time. `poses` are the nav_msgs/Odometry to read."""
        rows: dict[str, list[tuple[float, ...]]] = defaultdict(list)
        for topic, received, message in self._bag.messages({*self._raw, *self._own, *poses}):
            if topic in self._raw:
                for reading in self._decode(topic, message, received):
                    values = (math.nan if v is None else v for v in (reading.range, reading.bearing))
                    rows[topic].append(
                        (received, reading.time, *self._link(reading.observer, reading.subject), *values)
                    )
            elif topic in poses:
                rows[topic].append((received, stamp_of(message), *_state(message)))
            else:
                values = (getattr(message, name, math.nan) for name in ("range", "bearing"))
                rows[topic].append(
                    (received, stamp_of(message), *self._link(message.sensor, message.target), *values)
                )
        return {topic: _stamped(self._path, topic, np.array(table)) for topic, table in rows.items()}

    def readings(self, streams: Mapping[str, Floats]) -> dict[str, Floats]:
        """Return the tables of readings. What an adapter passed on of a recorded driver is left out."""
        tables = {topic: streams[topic] for topic in self._raw if topic in streams}
        driven = np.concatenate([[], *(np.unique(table[:, 1]) for table in tables.values())])
        tables |= {t: streams[t][~np.isin(streams[t][:, 1], driven)] for t in self._own if t in streams}
        if not tables:
            raise InputError(f"{self._path}: {self._why_empty()}")
        return tables

    def dropped(self) -> list[Dropped]:
        """Return what the drivers' decoder could not use."""
        return [
            Dropped(f"drivers: {why}", n, f"{self._path}; {self._cures[why]}".rstrip("; "))
            for why, n in self._drops.items()
        ]

    def _why_empty(self) -> str:
        if self._drops:
            why = self._drops.most_common(1)[0][0]
            return f"no reading can be used ({why}); {self._cures[why] or 'check the drivers section'}"
        if self._raw:
            return f"no link answers on {min(self._raw)}; check the paths in the drivers section"
        wanted = ", ".join(driver.topic for driver in self._scenario.drivers) or "no foa_ros Range or Bearing"
        lack = f"has no topic {wanted}" if self._scenario.drivers else f"holds {wanted}"
        return (
            f"{lack}; name one of its topics in the scenario's drivers section: {_listed(self._bag.topics)}"
        )

    def _decode(self, topic: str, message: Any, received: float) -> Any:
        try:
            return self._decoder.decode(self._raw[topic], message, received)
        except InputError as error:
            raise InputError(f"{self._path}: {error}") from None

    def _link(self, sensor: str, subject: str) -> tuple[int, int]:
        return self._sensors.get(sensor, -1), self._subjects.get(subject, -1)

    def _drop(self, reason: str, cure: str) -> None:
        self._drops[reason] += 1
        self._cures.setdefault(reason, cure)


def _odometry_topic(path: Path, poses: list[str], namespace: str, site: Scenario, target: Target) -> str:
    topic = _find(path, poses, namespace, target.odom_topic or topics.of(target.id, topics.ODOM))
    if not topic and target.odom_topic:
        raise InputError(
            f"{path}: has no odometry on {target.odom_topic}; set 'odom_topic' to one of: {_listed(poses)}"
        )
    alone = [other for other in site.targets if other.odometry] == [target]
    return topic or (f"/{topics.ODOM}" if alone else "")  # a lone robot's usual name for it


def _listed(names: Collection[str]) -> str:
    return ", ".join(sorted(names)[:_MOST_LISTED]) + ", ..." * (len(names) > _MOST_LISTED) or "(none)"


def _state(message: Any) -> tuple[float, ...]:
    """Return x, y, yaw, v, omega and vy of a nav_msgs/Odometry."""
    position, q, twist = message.pose.pose.position, message.pose.pose.orientation, message.twist.twist
    yaw = math.atan2(2 * (q.w * q.z + q.x * q.y), q.w * q.w + q.x * q.x - q.y * q.y - q.z * q.z)
    return position.x, position.y, yaw, twist.linear.x, twist.angular.z, twist.linear.y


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
    own = {topics.of(name, kind) for name in scenario.target_by_id for kind in (topics.RANGE, topics.BEARING)}
    parts = [topic.rsplit("/", 2) for topic in read]
    found = sorted({start for start, *rest in parts if "/".join(rest) in own})
    if len(found) > 1:
        raise InputError(
            f"{path}: holds the sites {found[0] or '/'} and {found[1]}; keep one with 'ros2 bag convert'"
        )
    return found[0] if found else ""


def _find(path: Path, recorded: Collection[str], namespace: str, name: str) -> str:
    """Return the topic `name` in the site's namespace or else, as it may be remapped, in any; or ""."""
    if name.startswith("/"):
        return name if name in recorded else ""
    if f"{namespace}/{name}" in recorded:
        return f"{namespace}/{name}"
    found = sorted(topic for topic in recorded if topic.endswith(f"/{name}"))
    if len(found) > 1:
        raise InputError(f"{path}: holds both {found[0]} and {found[1]}; keep one with 'ros2 bag convert'")
    return found[0] if found else ""


def _motions(tracker: OdometryTracker, target: int, states: Floats) -> Floats:
    ordered = states[np.argsort(states[:, 0], kind="stable")].tolist()
    motions = (tracker.add(OdometrySample(t, Pose(x, y, yaw), *speeds)) for t, x, y, yaw, *speeds in ordered)
    return np.reshape([(m.time, target, m.v, m.omega, m.vy) for m in motions if m], (-1, 5))


def _rows(name: str, path: Path, tables: Mapping[str, Floats], width: int) -> Rows:
    values = np.concatenate([np.empty((0, width)), *tables.values()])
    ends = np.cumsum([len(table) for table in tables.values()])

    def place(row: int) -> str:
        return f"{path}, {list(tables)[np.searchsorted(ends, row, side='right')]} at {values[row, 0]:.3f} s"

    return Rows(name, values, place)
