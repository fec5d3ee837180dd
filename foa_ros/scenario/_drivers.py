"""The `drivers` section of a scenario: which fields of which topics hold the readings."""

import re
from dataclasses import dataclass

from foa_ros.core.errors import InputError
from foa_ros.scenario._document import Value
from foa_ros.scenario._presets import PRESETS
from foa_ros.scenario.settings.fields import Settings, Spec, setting

INDEX = "index"  # in place of a path: the value's position in its list
_PRESET = Spec("", "preset", choices=tuple(PRESETS))
_PATH = re.compile(r"[A-Za-z]\w*(\[\d*\])?(\.[A-Za-z]\w*(\[\d*\])?)*")
_TOPIC = re.compile(r"/?(\w|\{sensor\}|\{target\})+(/(\w|\{sensor\}|\{target\})+)*", re.ASCII)


@dataclass(frozen=True)
class DriverSpec(Settings):
    """One driver's topic, and the paths of the fields to read. In a path, `[]` runs over a list."""

    topic: str = setting("", "The topic. {sensor} and {target} in it stand for their addresses.")
    type: str = setting("", "The message type, as package/msg/Name; empty to take the publisher's.")
    sensor: str = setting("", "The path of the sensor's address, `index`, or a sensor's id.")
    target: str = setting("", "The path of the target's address, `index`, or a target's id.")
    range: str = setting("", "The path of a range. Zero or less means no answer.")
    scale: float = setting(1.0, "Metres per unit of a range or a point.", low=1e-12, high=1e6)
    bearing: str = setting("", "The path of a bearing, counter-clockwise from the sensor's yaw.")
    bearing_scale: float = setting(1.0, "Radians per unit of a bearing.", low=-1e3, high=1e3)
    pixel: str = setting("", "The path of a pixel: a message whose x is the column and y the row.")
    rectified: bool = setting(False, "Pixels are those of the rectified image, not of the raw one.")
    point: str = setting("", "The path of a marker's x, y and z in the camera's optical frame.")
    valid: str = setting("", "The path of a flag that is false or zero where there is no answer.")
    swap_if: str = setting("", "PATH=VALUE: in such a message, the paths of sensor and target change places.")
    stamp: str = setting("", "The path of the stamp; empty for the header's, or else the time of arrival.")
    camera_info: str = setting("{sensor}/camera_info", "The topic of the CameraInfo, for pixels.")
    joint_states: str = setting("{sensor}/joint_states", "The topic of the pan and tilt of a moving camera.")

    @property
    def measures_range(self) -> bool:
        return bool(self.range or self.point)

    @property
    def measures_bearing(self) -> bool:
        return bool(self.bearing or self.pixel or self.point)


def from_preset(name: str) -> DriverSpec:
    """Return a preset as it is."""
    return DriverSpec(**PRESETS[name])  # type: ignore[arg-type]


def read_driver(entry: Value) -> DriverSpec:
    """Read one entry. Its own keys replace those of its preset."""
    specs = DriverSpec.specs()
    keys = entry.entries(("preset", *specs))
    preset = PRESETS[keys.pop("preset").read(_PRESET)] if "preset" in keys else {}
    driver = DriverSpec(**{**preset, **{key: value.read(specs[key]) for key, value in keys.items()}})
    if not driver.topic:
        entry.fail("a driver needs a 'topic' or a 'preset'; add one")
    for key, value in keys.items():
        try:
            _check_spelling(key, getattr(driver, key))
        except InputError as error:
            value.fail(str(error))
    if not (driver.measures_range or driver.measures_bearing):
        entry.fail(
            "does not say what to read; give a 'preset', or the path of a range, bearing, pixel or point"
        )
    if sum(map(bool, (driver.bearing, driver.pixel, driver.point))) > 1 or (driver.range and driver.point):
        entry.fail("gives one quantity in two ways; keep one of them")
    if INDEX in (driver.sensor, driver.target) and "[]" not in value_path(driver):
        entry.fail(f"'{INDEX}' is a position in a list, and the value is in none; put [] into its path")
    return driver


def value_path(driver: DriverSpec) -> str:
    """Return the path whose lists tell how many readings a message holds."""
    return max(driver.range, driver.bearing, driver.pixel, driver.point, key=lambda p: (p.count("[]"), p))


def _check_spelling(key: str, text: str) -> None:
    if key in ("topic", "camera_info", "joint_states") and not _TOPIC.fullmatch(text):
        raise InputError(f"'{text}' is no topic name; use letters, digits, _, /, {{sensor}} and {{target}}")
    if key == "type" and not re.fullmatch(r"(\w+/(msg/)?\w+)?", text):
        raise InputError(f"'{text}' is no message type; write it as std_msgs/msg/Float64")
    if key == "swap_if" and text and not re.fullmatch(r"[A-Za-z][\w.]*=\S+", text):
        raise InputError(f"'{text}' is no condition; write it as role=1")
    if key in ("range", "bearing", "pixel", "point", "valid", "stamp") and text and not _PATH.fullmatch(text):
        raise InputError(
            f"'{text}' is no field path; write it as ranges[].distance, where [] runs over a list"
        )
