"""Find a scenario file and turn it into a validated `Scenario`."""

from pathlib import Path
from typing import Any

from foa_ros.core.errors import InputError, suggest
from foa_ros.files.resources import shipped
from foa_ros.files.text import read_text
from foa_ros.scenario._document import Value, parse_document
from foa_ros.scenario._drivers import DriverSpec, read_driver
from foa_ros.scenario._layouts import LENGTH, read_point
from foa_ros.scenario._roster import Roster
from foa_ros.scenario.model import SECTIONS, Area, Scenario, Wall
from foa_ros.scenario.settings.fields import Spec

FORMAT_VERSION = 1
MAX_BYTES = 16 * 2**20
_SHORTCUTS = ("algorithm", "cost")  # of the allocation section
KEYS = (
    "version",
    "sensors",
    "targets",
    "landmarks",
    "walls",
    "area",
    "drivers",
    "rate",
    *_SHORTCUTS,
    *SECTIONS,
)

_RATE = Spec(10.0, "cycles per second", unit="Hz", low=0.1, high=200)
_WALL_SIZES = {"thickness": Spec(0.0, "thickness", unit="m", low=0, high=1e4), "height": LENGTH}


def find_scenario(name: str | Path) -> Path:
    """Resolve a file, a recording folder, or the name of a shipped scenario such as `circle`."""
    path = Path(name).expanduser()
    examples = {file.stem: file for file in sorted(shipped("config").glob("*.yaml"))}
    try:
        for candidate in (path, path / "scenario.yaml"):
            if candidate.is_file():
                return candidate.absolute()
    except OSError as error:
        raise InputError(f"{name}: {error.strerror}; check the path") from None
    stem = str(name).removesuffix(".yaml")
    if stem in examples:
        return examples[stem]
    raise InputError(f"{name}: no such scenario file; check the path, or {suggest(stem, examples)}")


def load_scenario(name: str | Path, unsurveyed: bool = False) -> Scenario:
    """Read and validate a scenario; see `find_scenario` for `name`. Raises InputError.

    With `unsurveyed`, which is for calibration, fixed sensors need no position.
    """
    path = find_scenario(name)
    return parse_scenario(read_text(path, MAX_BYTES), str(path), unsurveyed)


def parse_scenario(text: str, source: str = "scenario", unsurveyed: bool = False) -> Scenario:
    """Validate a scenario's YAML text. Errors name `source`, the line, the key and the cure."""
    keys = parse_document(text, source).entries(KEYS, required=("sensors",))
    if "version" in keys and keys["version"].read(Spec(1, "version", low=1)) > FORMAT_VERSION:
        keys["version"].fail(f"this release reads up to version {FORMAT_VERSION}; upgrade foa_ros")
    roster = Roster(unsurveyed)
    lists = {"targets": roster.add_targets, "sensors": roster.add_sensors, "landmarks": roster.add_landmarks}
    for key, add in lists.items():
        for entry in keys[key].items() if key in keys else ():
            add(entry)
    if not roster.sensors:
        keys["sensors"].fail(
            "the list is empty; add a sensor, such as {id: a0, kind: range, position: [0, 0]}"
        )
    return Scenario(
        sensors=tuple(roster.sensors),
        targets=tuple(roster.targets),
        landmarks=tuple(roster.landmarks),
        walls=tuple(map(_read_wall, keys["walls"].items())) if "walls" in keys else (),
        area=_read_area(keys["area"]) if "area" in keys else None,
        rate=keys["rate"].read(_RATE) if "rate" in keys else float(_RATE.default),
        source=source,
        drivers=tuple(_read_driver(entry, roster) for entry in keys["drivers"].items())
        if "drivers" in keys
        else (),
        **{name: _read_section(name, keys) for name in SECTIONS},
    )


def _read_section(name: str, keys: dict[str, Value]) -> Any:
    specs = SECTIONS[name].specs()
    given = keys[name].entries(specs) if name in keys else {}
    for key in _SHORTCUTS:
        if key in keys and key in specs:
            if key in given:
                keys[key].fail(f"also stands under '{name}'; keep one")
            given[key] = keys[key]
    return SECTIONS[name](**{key: value.read(specs[key]) for key, value in given.items()})


def _read_driver(entry: Value, roster: Roster) -> DriverSpec:
    driver = read_driver(entry)
    sensors = [sensor for sensor in roster.sensors if sensor.is_read_by(driver)]
    if not sensors:
        entry.fail("no sensor measures what this driver gives; check the sensors' 'kind'")
    for end, count in (("sensor", len(sensors)), ("target", len(roster.targets) + len(roster.landmarks))):
        if count > 1 and not getattr(driver, end) and f"{{{end}}}" not in driver.topic:
            entry.fail(
                f"does not say which {end} it is of; give '{end}' a field path or an id, "
                f"or put {{{end}}} into the topic"
            )
    return driver


def _read_wall(entry: Value) -> Wall:
    keys = entry.entries(("from", "to", *_WALL_SIZES), required=("from", "to"))
    start, end = read_point(keys["from"])[:2], read_point(keys["to"])[:2]
    if start == end:
        entry.fail("'from' and 'to' are one point; give the wall a length")
    return Wall(start, end, **{key: keys[key].read(spec) for key, spec in _WALL_SIZES.items() if key in keys})


def _read_area(value: Value) -> Area:
    if "radius" in value.entries(("from", "to", "center", "radius")):
        keys = value.entries(("center", "radius"))
        x, y, _ = read_point(keys["center"]) if "center" in keys else (0.0, 0.0, 0.0)
        radius = keys["radius"].read(LENGTH)
        return Area((x - radius, y - radius), (x + radius, y + radius), round=True)
    keys = value.entries(("from", "to"), required=("from", "to"))
    (x0, y0, _), (x1, y1, _) = read_point(keys["from"]), read_point(keys["to"])
    if x0 == x1 or y0 == y1:
        value.fail("has no width or no depth; give two opposite corners")
    return Area((min(x0, x1), min(y0, y1)), (max(x0, x1), max(y0, y1)))
