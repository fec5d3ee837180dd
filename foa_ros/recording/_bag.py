"""Turn the topics of a rosbag2 into raw rows: drivers' messages, readings, odometry and truth."""

import math
from array import array
from bisect import bisect_right
from collections import Counter, defaultdict
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from foa_ros.core import topics
from foa_ros.core.errors import InputError
from foa_ros.core.geometry import Floats, Pose
from foa_ros.drivers import Decoder, OdometrySample, OdometryTracker
from foa_ros.drivers._decoder import stamp_of
from foa_ros.files._spool import BLOCK, Spool
from foa_ros.recording._bag_files import Bag
from foa_ros.recording._clean import subjects
from foa_ros.recording._rows import Rows
from foa_ros.recording.model import Dropped
from foa_ros.scenario import Scenario, Target
from foa_ros.scenario._drivers import from_preset

_READING_TYPES = ("foa_ros/msg/Range", "foa_ros/msg/Bearing")
_ODOMETRY_TYPE = "nav_msgs/msg/Odometry"
_OF_THE_ADAPTERS = ("range", "distance", "pixel")  # presets that stand in for a `drivers` section
_JUMP = 2.0  # s by which stamps must fall, and stay fallen, to show that the clock was reset
_MOST_LISTED = 12  # topics in a message
_PIECE = 2**13  # values of one topic that are gathered before they go to the spool


def read_bag(
    files: list[Path], scenario: Scenario, with_truth: bool, progress: Callable[[float], object]
) -> tuple[Rows, Rows, Rows]:
    """Return the readings, the odometry and the truth. `progress` is told the share that has been read."""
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
    streams = readers.read({*wheels.values(), *truths.values()} & {*poses}, progress)
    readings = _rows("readings", path, readers.readings(streams), 5)
    readings.lost += readers.dropped()
    trackers = {k: OdometryTracker(scenario.targets[k].id) for k, t in wheels.items() if t in streams}
    motions = {wheels[k]: _motions(tracker, k, streams[wheels[k]]) for k, tracker in trackers.items()}
    odometry = _rows("odometry", path, motions, 5)
    for k, tracker in trackers.items():
        odometry.lost += [Dropped(f"{wheels[k]}: {why}", n, str(path)) for why, n in tracker.dropped.items()]
    truth = {topic: _places(k, streams[topic]) for k, topic in truths.items() if topic in streams}
    return readings, odometry, _rows("truth", path, truth, 4)


class _Stream:
    """The rows of one topic, in pieces of a spool that all topics share."""

    def __init__(self, spool: Spool) -> None:
        self._spool, self._pending, self._width = spool, array("d"), 0
        self._pieces: list[tuple[int, int]] = []
        self._unused = 0  # which of the two times

    def add(self, received: float, stamp: float, *values: float) -> None:
        """Append a row, with the bag's time and the header's."""
        self._pending.extend((received, stamp, *values))
        self._width = 2 + len(values)
        if len(self._pending) >= _PIECE:
            self._flush()

    def finish(self, path: Path, topic: str) -> None:
        """Keep one of the two times: the header's or, if the driver never set it, the bag's."""
        self._flush()
        self._unused = 0 if any(piece[:, 0].any() for piece in self) else 1
        stamps = np.empty(0)
        for piece in () if self._unused else self:
            stamps = np.append(stamps[-9:], piece[:, 0])
            if len(stamps) > 9:
                steady = np.median(np.lib.stride_tricks.sliding_window_view(stamps, 9), axis=1)
                if (falls := np.flatnonzero(np.diff(steady) < -_JUMP)).size:
                    raise InputError(
                        f"{path}: the stamps on {topic} jump back at {steady[falls[0]]:.1f} s, so it holds "
                        "several runs; cut it there with 'ros2 bag convert'"
                    )

    def __iter__(self) -> Iterator[Floats]:
        """Yield the pieces, whose rows begin with the time."""
        for start, stop in self._pieces:
            yield np.delete(self._spool.rows(start, stop).reshape(-1, self._width), self._unused, axis=1)

    def _flush(self) -> None:
        if self._pending:
            self._pieces.append((len(self._spool), len(self._spool) + len(self._pending)))
            self._spool.extend(np.frombuffer(self._pending))
            self._pending = array("d")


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

    def read(self, poses: Collection[str], progress: Callable[[float], object]) -> dict[str, _Stream]:
        """Return each topic's rows. `poses` are the nav_msgs/Odometry to read."""
        spool = Spool(1)
        streams: dict[str, _Stream] = defaultdict(lambda: _Stream(spool))
        for topic, received, message in self._bag.messages({*self._raw, *self._own, *poses}, progress):
            if topic in self._raw:
                for reading in self._decode(topic, message, received):
                    given = [math.nan if v is None else v for v in (reading.range, reading.bearing)]
                    link = self._link(reading.observer, reading.subject)
                    streams[topic].add(received, reading.time, *link, *given)
            elif topic in poses:
                streams[topic].add(received, stamp_of(message), *_state(message))
            else:
                values = getattr(message, "range", math.nan), getattr(message, "bearing", math.nan)
                link = self._link(message.sensor, message.target)
                streams[topic].add(received, stamp_of(message), *link, *values)
        for topic, stream in streams.items():
            stream.finish(self._path, topic)
        return dict(streams)

    def readings(self, streams: Mapping[str, _Stream]) -> dict[str, Iterable[Floats]]:
        """Return the pieces of readings. What an adapter passed on of a recorded driver is left out."""
        tables: dict[str, Iterable[Floats]] = {t: streams[t] for t in self._raw if t in streams}
        driven = list({k for table in tables.values() for piece in table for k in np.unique(piece[:, 1])})
        for topic in filter(streams.__contains__, self._own):
            tables[topic] = (piece[~np.isin(piece[:, 1], driven)] for piece in streams[topic])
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


def _motions(tracker: OdometryTracker, target: int, stream: _Stream) -> Iterator[Floats]:
    states = np.concatenate(list(stream))
    order = np.argsort(states[:, 0], kind="stable")
    for start in range(0, len(order), BLOCK):
        rows = states[order[start : start + BLOCK]].tolist()
        motions = (tracker.add(OdometrySample(t, Pose(x, y, yaw), *speeds)) for t, x, y, yaw, *speeds in rows)
        yield np.reshape([(m.time, target, m.v, m.omega, m.vy) for m in motions if m], (-1, 5))


def _places(target: int, stream: _Stream) -> Iterator[Floats]:
    return (np.insert(piece[:, :3], 1, target, axis=1) for piece in stream)


def _rows(name: str, path: Path, tables: Mapping[str, Iterable[Floats]], width: int) -> Rows:
    values, names, ends = Spool(width), list(tables), []
    for table in tables.values():
        for piece in table:
            values.extend(piece)
        ends.append(len(values))

    def places(rows: Sequence[int]) -> list[str]:
        return [
            f"{path}, {names[bisect_right(ends, row)]} at {values.rows(row, row + 1)[0, 0]:.3f} s"
            for row in rows
        ]

    return Rows(name, values, places)
