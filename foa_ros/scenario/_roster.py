"""Read the entries of a scenario's `sensors`, `targets` and `landmarks` lists."""

import math
from collections.abc import Iterator
from typing import Any

from foa_ros.core.errors import suggest
from foa_ros.core.names import ros_name
from foa_ros.scenario._addresses import normalized
from foa_ros.scenario._document import Value
from foa_ros.scenario._layouts import COORDINATE, COUNT, LAYOUTS, MAX_COUNT, read_point
from foa_ros.scenario.model import Landmark, Point3, Sensor, Target
from foa_ros.scenario.settings.allocation import MOST_AT_ONCE
from foa_ros.scenario.settings.fields import Spec

MAX_ID_LENGTH = 64

_ID = Spec("", "id")
_YAW = Spec(0.0, "yaw", unit="rad (not degrees)", low=-6.3, high=6.3)
DELAYS = -1, 5  # s, the least and the greatest of a sensor
_FACTOR = Spec(1.0, "factor", low=-1e6, high=1e6)
_KIND = Spec("", "kind", choices=("range", "bearing", "range_bearing"))
_SIGMAS = {
    "sigma_range": Spec(0.0, "sigma", unit="m", low=1e-6, high=1e3),
    "sigma_bearing": Spec(0.0, "sigma", unit="rad", low=1e-6, high=math.pi),
}
_SENSOR_VALUES = {
    "min_range": Spec(0.0, "nearest", unit="m", low=0, high=1e7),
    "max_range": Spec(0.0, "farthest", unit="m", low=1e-3),
    "fov": Spec(0.0, "field of view", unit="rad (not degrees)", low=1e-3, high=6.3),
    "pan_speed": Spec(0.0, "pan speed", unit="rad/s", low=1e-3),
    "capacity": Spec(1, "capacity", low=1, high=MOST_AT_ONCE),
    "pitch": Spec(0.0, "pitch", unit="rad (not degrees)", low=-1.6, high=1.6),
    "roll": Spec(0.0, "roll", unit="rad (not degrees)", low=-3.2, high=3.2),
    "offset": Spec(0.0, "offset", unit="m", low=-1e7, high=1e7),
    "scale": Spec(1.0, "scale", low=1e-6, high=1e6),
    "sign": Spec(1, "sign", low=-1, high=1),
    "delay": Spec(0.0, "delay", unit="s", low=DELAYS[0], high=DELAYS[1]),
}
_TARGET_VALUES = {
    "odometry": Spec(False, "has odometry"),
    "holonomic": Spec(False, "drives sideways"),
    "priority": Spec(1.0, "priority", low=1e-3, high=1e3),
    "yaw": _YAW,
    **dict.fromkeys(("odom_topic", "odom_frame", "base_frame"), Spec("", "name")),
}
_PLACEMENTS = ("position", *LAYOUTS)

SENSOR_KEYS = (
    "id",
    "address",
    "kind",
    "sigma",
    "yaw",
    "carrier",
    "height",
    "count",
    *_SENSOR_VALUES,
    *_PLACEMENTS,
)
TARGET_KEYS = ("id", "address", "count", "mount", "odometry_scale", *_TARGET_VALUES, *_PLACEMENTS)
LANDMARK_KEYS = ("id", "address", *_PLACEMENTS)


class Roster:
    """Collects the things of one site and keeps their ids apart. Add targets first: sensors ride on them."""

    def __init__(self, unsurveyed: bool = False) -> None:
        self._unsurveyed = unsurveyed  # whether a fixed sensor may lack a position
        self.sensors: list[Sensor] = []
        self.targets: list[Target] = []
        self.landmarks: list[Landmark] = []
        self._robots: dict[str, None] = {}  # an ordered set
        self._taken: dict[str, tuple[str, Value]] = {}
        self._addresses: dict[tuple[str, str], str] = {}  # the id that states each address, among its kind

    def add_targets(self, entry: Value) -> None:
        """Add the target, or the several, of one entry."""
        keys = entry.entries(TARGET_KEYS, required=("id",))
        values = {name: keys[name].read(spec) for name, spec in _TARGET_VALUES.items() if name in keys}
        if "mount" in keys:
            values["mount"] = read_point(keys["mount"])
        if "odometry_scale" in keys:
            values["odometry_scale"] = keys["odometry_scale"].numbers(_FACTOR, "[speed, turn rate]", 2)
            if min(map(abs, values["odometry_scale"])) < 1e-6:
                keys["odometry_scale"].fail("a factor of zero cannot be undone; give 1 for none")
        for name, address, point, facing in self._expand(entry, keys, "subject"):
            position = None if point is None else point[:2]
            self.targets.append(Target(name, position=position, address=address, **{"yaw": facing, **values}))
            if values.get("odometry"):
                self._robots[name] = None

    def add_sensors(self, entry: Value) -> None:
        """Add the sensor, or the several, of one entry."""
        keys = entry.entries(SENSOR_KEYS, required=("id", "kind"))
        kind = keys["kind"].read(_KIND)
        values = {name: keys[name].read(spec) for name, spec in _SENSOR_VALUES.items() if name in keys}
        if values.get("min_range", 0) >= values.get("max_range", math.inf):
            keys["max_range"].fail("must be greater than min_range")
        if values.get("capacity", 1) > 1 and values.get("pan_speed", math.inf) < math.inf:
            keys["capacity"].fail("a sensor that pans serves one target at a time; drop this or 'pan_speed'")
        if values.get("sign") == 0:
            keys["sign"].fail("must be 1, or -1 for bearings that run clockwise")
        if "sigma" in keys:
            values |= _read_sigma(keys["sigma"], kind)
        if "yaw" in keys:
            values["yaw"] = keys["yaw"].read(_YAW)
        if "carrier" in keys:
            values["carrier"] = self._read_carrier(keys["carrier"])
        for name, address, point, facing in self._expand(entry, keys, kind):
            surveyed = point is not None or "carrier" in keys
            if not surveyed and not self._unsurveyed:
                entry.fail(
                    "a sensor needs a place; give it 'position: [x, y]' or a 'carrier', "
                    "or let `foa calibrate` find it"
                )
            x, y, z = point or (0, 0, 0)
            if "height" in keys and z not in (0, height := keys["height"].read(COORDINATE)):
                keys["height"].fail("differs from the z of the position; keep one")
            place = x, y, height if "height" in keys else z
            known = {"surveyed": surveyed, "has_yaw": "yaw" in keys or facing is not None}
            self.sensors.append(
                Sensor(name, kind, place, address=address, **{"yaw": facing or 0.0, **values, **known})
            )

    def add_landmarks(self, entry: Value) -> None:
        """Add the landmark, or the several, of one entry."""
        keys = entry.entries(LANDMARK_KEYS, required=("id",))
        for name, address, point, _ in self._expand(entry, keys, "subject"):
            if point is None:
                entry.fail("a landmark needs a place; give it 'position: [x, y]'")
            self.landmarks.append(Landmark(name, point, address))

    def _read_carrier(self, value: Value) -> str:
        carrier = str(value.read(_ID)).strip()
        robots = self._robots
        if carrier not in robots:
            cure = suggest(carrier, robots) if robots else "list it under targets with 'odometry: true'"
            value.fail(f"'{carrier}' is not a target with odometry; {cure}")
        return carrier

    def _expand(
        self, entry: Value, keys: dict[str, Value], kind: str
    ) -> Iterator[tuple[str, str, Point3 | None, Any]]:
        """Yield id, address, position and facing of each thing in an entry. Several get numbered ids."""
        stem = keys["id"].read(_ID).strip()
        ways = [key for key in (*_PLACEMENTS, "count") if key in keys]
        if len(ways) > 1:
            entry.fail(f"'{ways[0]}' and '{ways[1]}' both say where it is; keep one")
        if not ways or ways == ["position"]:
            name = self._claim(stem, keys["id"])
            yield (
                name,
                self._address(name, keys, kind, 0),
                read_point(keys["position"]) if ways else None,
                None,
            )
            return
        value = keys[ways[0]]
        places = [(None, None)] * value.read(COUNT) if ways == ["count"] else LAYOUTS[ways[0]](value)
        for number, (point, facing) in enumerate(places):
            name = self._claim(f"{stem}{number}", keys["id"])
            yield name, self._address(name, keys, kind, number), point, facing

    def _address(self, name: str, keys: dict[str, Value], kind: str, number: int) -> str:
        """Return the stated address of an entry's thing. Those of a layout count up from the first."""
        if "address" not in keys:
            return ""
        address = str(keys["address"].read(_ID)).strip()
        if not address:
            keys["address"].fail("is empty; give the id on the wire, or take the key out")
        if number and not normalized(address).isdecimal():
            keys["address"].fail(
                "several things share it; give a number to count up from, or list them one by one"
            )
        address = str(int(normalized(address)) + number) if number else address
        if (other := self._addresses.setdefault((kind, normalized(address)), name)) != name:
            keys["address"].fail(f"'{address}' is the address of '{other}' too; give each its own")
        return address

    def _claim(self, name: str, value: Value) -> str:
        token = ros_name(name)
        if not name or not name.isprintable() or len(token) > MAX_ID_LENGTH:
            value.fail(f"an id takes 1 to {MAX_ID_LENGTH} printable characters; rename it")
        if name[0] in "=+-@":
            value.fail(f"a spreadsheet would take '{name}' for a formula; begin it with a letter or a digit")
        if token in self._taken:
            other, first = self._taken[token]
            clash = "is a duplicate of" if other == name else f"gives the ROS name '{token}', as does"
            value.fail(f"'{name}' {clash} the id on line {first.node.start_mark.line + 1}; rename one")
        if len(self._taken) >= 2 * MAX_COUNT:
            value.fail(f"more than the limit of {2 * MAX_COUNT:,} ids; split the site")
        self._taken[token] = name, value
        return name


def _read_sigma(value: Value, kind: str) -> dict[str, float]:
    if kind != "range_bearing":
        return {f"sigma_{kind}": value.read(_SIGMAS[f"sigma_{kind}"])}
    if not value.is_list or len(value.items()) != 2:
        value.fail("a range_bearing sensor takes two: [metres, radians]")
    return {name: item.read(spec) for (name, spec), item in zip(_SIGMAS.items(), value.items(), strict=True)}
