"""Turn drivers' messages into readings, as the scenario's `drivers` section says: live, or from a bag."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from functools import partial
from itertools import product
from typing import Any

import numpy as np

from foa_ros.core.errors import InputError
from foa_ros.core.records import Reading
from foa_ros.drivers._fields import FieldPath, Place
from foa_ros.drivers._mounted_camera import Drop, MountedCamera
from foa_ros.drivers._templates import spellings
from foa_ros.scenario import DriverSpec, Scenario
from foa_ros.scenario._addresses import by_address, normalized
from foa_ros.scenario._drivers import INDEX, value_path

_MOST_LISTED = 20  # addresses in a message about an unknown one


class Decoder:
    """Reads the messages of rclpy and those of the rosbags library alike, and needs neither.

    `drop(reason, cure)` is called for each value that cannot be used. `cameras` replaces the state that is
    kept of some cameras.
    """

    def __init__(
        self, scenario: Scenario, drop: Drop, cameras: Mapping[str, MountedCamera] | None = None
    ) -> None:
        self.types: dict[str, str] = {}
        """Every topic to listen to, with its type where that is known and "" otherwise."""
        self._handlers: dict[str, list[Callable[[Any, float], list[Reading] | None]]] = defaultdict(list)
        own = {
            sensor.id: MountedCamera(sensor, drop) for sensor in scenario.sensors if sensor.measures_bearing
        }
        self._cameras = own | dict(cameras or {})
        for spec in scenario.drivers:
            driver = _Driver(scenario, spec, drop, self._cameras)
            for ends in driver.links():
                self._route(
                    spec.topic, spec.type, partial(driver.read, {k: e.id for k, e in ends.items()}), **ends
                )
            for sensor in driver.things["sensor"] if spec.pixel or spec.point else ():
                if sensor.measures_bearing:
                    camera = self._cameras[sensor.id]
                    self._route(
                        spec.joint_states,
                        "sensor_msgs/msg/JointState",
                        partial(_joints, camera),
                        sensor=sensor,
                    )
                    if spec.pixel:
                        self._route(
                            spec.camera_info,
                            "sensor_msgs/msg/CameraInfo",
                            partial(_info, camera, spec.rectified),
                            sensor=sensor,
                        )

    def decode(self, topic: str, message: Any, arrival: float) -> list[Reading]:
        """Return the readings in a message on one of `types`. Those without a stamp get the time `arrival`.

        Raises InputError, with the fields that exist, if the message does not fit the scenario's paths.
        """
        try:
            return [reading for handle in self._handlers[topic] for reading in handle(message, arrival) or ()]
        except InputError as error:
            raise InputError(f"{topic}: {error}") from None
        except AttributeError:  # only a camera's lens and joints are read without a path
            raise InputError(f"{topic}: is no {self.types[topic]}; name another topic") from None

    def _route(self, template: str, kind: str, handle: Callable[[Any, float], Any], **ends: Any) -> None:
        for topic in spellings(template, **ends):
            self.types[topic] = kind or self.types.get(topic, "")
            self._handlers[topic].append(handle)


class _Driver:
    """One entry of the `drivers` section."""

    def __init__(
        self, scenario: Scenario, spec: DriverSpec, drop: Drop, cameras: Mapping[str, MountedCamera]
    ) -> None:
        self._scenario, self._spec, self._drop, self._cameras = scenario, spec, drop, cameras
        self.things: dict[str, list[Any]] = {
            "sensor": [sensor for sensor in scenario.sensors if sensor.is_read_by(spec)],
            "target": [*scenario.targets, *scenario.landmarks],
        }
        self._ids = {end: by_address(things) for end, things in self.things.items()}
        keys = ("sensor", "target", "range", "bearing", "pixel", "point", "valid", "stamp")
        self._paths = {key: FieldPath(getattr(spec, key)) for key in keys if getattr(spec, key)}
        self._depth = value_path(spec).count("[]")
        self._condition, _, self._swapped = spec.swap_if.partition("=")

    def links(self) -> Iterator[dict[str, Any]]:
        """Yield the sensor and the target that each topic is of, as far as its name tells."""
        named = [end for end in self.things if f"{{{end}}}" in self._spec.topic]
        for things in product(*(self.things[end] for end in named)):
            yield dict(zip(named, things, strict=True))

    def read(self, by_topic: Mapping[str, str], message: Any, arrival: float) -> list[Reading]:
        """Return the readings in a message."""
        answers, keys = list(self._answers(message)), ["sensor", "target"]
        if self._condition and normalized(FieldPath(self._condition).singles(message)[()]) == self._swapped:
            keys.reverse()
        sensor_at = self._identify("sensor", keys[0], by_topic, message)
        target_at = self._identify("target", keys[1], by_topic, message)
        stamps, readings = self._stamps(message), []
        for at, distance, direction in answers:
            if (sensor := sensor_at(at)) and (target := target_at(at)):
                time = _of(stamps, at) or arrival
                readings += self._reading(Reading(time, sensor, target, distance), direction, message)
        return readings

    def _answers(self, message: Any) -> Iterator[tuple[Place, float | None, Any]]:
        """Yield the place, the range in m and the bearing, pixel or point of each link that has answered."""
        spec, paths = self._spec, self._paths
        ranges = paths["range"].numbers(message) if spec.range else {}
        directions: dict[Place, Any] = {}
        for key, parts in (("bearing", ""), ("pixel", "xy"), ("point", "xyz")):
            directions = paths[key].numbers(message, parts) if key in paths else directions
        if spec.point:
            ranges = {at: math.hypot(*point) for at, point in directions.items()}
        flags = paths["valid"].singles(message) if spec.valid else None
        for at in ranges | directions:
            if len(at) == self._depth and (flags is None or _of(flags, at)):
                distance = _of(ranges, at)
                if distance is None or is_answer(distance, message):
                    yield at, distance and distance * spec.scale, _of(directions, at)
                elif not spec.point and (direction := _of(directions, at)) is not None:
                    yield at, None, direction

    def _reading(self, ranged: Reading, direction: Any, message: Any) -> list[Reading]:
        """Add the bearing to a reading, and keep what its sensor measures."""
        spec, sensor, bearing = self._spec, self._scenario.sensor_by_id[ranged.observer], None
        if direction is not None and sensor.measures_bearing:
            camera = self._cameras[sensor.id]
            if spec.pixel:
                frame = getattr(getattr(message, "header", None), "frame_id", "")
                bearing = camera.bearing_of_pixel(
                    ranged.time, direction[0], direction[1], spec.rectified, frame
                )
            elif spec.point:
                bearing = camera.bearing_of_ray(ranged.time, np.array(direction))
            elif math.isfinite(direction):
                bearing = math.remainder(direction * spec.bearing_scale, math.tau)
        distance = ranged.range if sensor.measures_range else None
        if (distance is None and bearing is None) or not self._scenario.concerned(sensor.id, ranged.subject):
            return []
        return [Reading(ranged.time, sensor.id, ranged.subject, distance, bearing)]

    def _identify(
        self, end: str, key: str, by_topic: Mapping[str, str], message: Any
    ) -> Callable[[Place], str | None]:
        """Return the function that names the sensor or the target, `end`, of each value in a message."""
        text, things = getattr(self._spec, key), self.things[end]
        if end in by_topic:
            return lambda _: by_topic[end]
        if not text:
            return lambda _: things[0].id if things else None
        if text == INDEX:
            return lambda at: self._known(end, at[-1])
        if not hasattr(message, text) and any(thing.id == text for thing in things):
            return lambda _: text
        if self._paths[key].depth > self._depth:
            raise self._paths[key].refusal(message, "needs a [0], as it runs over more lists than the value")
        addresses = self._paths[key].singles(message)
        return lambda at: self._known(end, _of(addresses, at))

    def _known(self, end: str, address: object) -> str | None:
        ids = self._ids[end]
        if (found := ids.get(normalized(address))) is None:
            listed = [f"{key} ({name})" if key != name else key for key, name in ids.items()]
            known = ", ".join(listed[:_MOST_LISTED]) + ", ..." * (len(listed) > _MOST_LISTED)
            self._drop(
                f"unknown {end} address",
                f"got '{str(address)[:40]}', and the known ones are {known}; give the {end} that 'address'",
            )
        return found

    def _stamps(self, message: Any) -> dict[Place, float]:
        if "stamp" not in self._paths:
            return {(): stamp_of(message)}
        try:
            return {at: t.sec + t.nanosec / 1e9 for at, t in self._paths["stamp"].read(message).items()}
        except AttributeError:
            raise self._paths["stamp"].refusal(message, "is no builtin_interfaces/Time") from None


def is_answer(distance: float, message: Any) -> bool:
    """Tell whether a range was measured. REP-117 reports no echo as ±inf or NaN, and UWB kits as 0 or -1."""
    low, high = getattr(message, "min_range", 0), getattr(message, "max_range", 0)
    return 0 < distance < math.inf and (low <= distance <= high or not high > low)  # many leave both at zero


def stamp_of(message: Any) -> float:
    """Return the time in a message's header, or zero if it has none."""
    stamp = getattr(getattr(message, "header", None), "stamp", None)
    return 0.0 if stamp is None else float(stamp.sec + stamp.nanosec / 1e9)


def _of(values: Mapping[Place, Any], at: Place) -> Any:
    """Return the value that belongs to a place: its own, or that of the item which holds its list."""
    return next((values[at[:k]] for k in range(len(at), -1, -1) if at[:k] in values), None)


def _info(camera: MountedCamera, rectified: bool, message: Any, _arrival: float) -> None:
    camera.hear_info(message, rectified)


def _joints(camera: MountedCamera, message: Any, arrival: float) -> None:
    camera.hear_joints(stamp_of(message) or arrival, message)
