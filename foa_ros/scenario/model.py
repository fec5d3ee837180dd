"""A site as plain frozen data: SI units, positions in the map frame unless a field says otherwise."""

import math
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from foa_ros.core.geometry import Bools, Floats, Pose
from foa_ros.core.records import Motion, Reading
from foa_ros.scenario._drivers import DriverSpec
from foa_ros.scenario.settings.allocation import AllocationSettings
from foa_ros.scenario.settings.estimation import EstimationSettings
from foa_ros.scenario.settings.fields import Settings
from foa_ros.scenario.settings.markers import MarkerSettings
from foa_ros.scenario.settings.simulation import SimulationSettings

Point = tuple[float, float]
Point3 = tuple[float, float, float]

SECTIONS: dict[str, type[Settings]] = {
    "allocation": AllocationSettings,
    "estimation": EstimationSettings,
    "simulation": SimulationSettings,
    "markers": MarkerSettings,
}


@dataclass(frozen=True)
class Sensor:
    """A sensor of range, bearing or both. It serves one target at a time unless it has a `capacity`."""

    id: str
    kind: str  # "range", "bearing" or "range_bearing"
    position: Point3 = (0.0, 0.0, 0.0)  # in the carrier's body frame if it has one
    yaw: float = 0.0  # the direction of zero bearing and the middle of the field of view
    sigma_range: float = 0.1
    sigma_bearing: float = 0.017
    min_range: float = 0.0
    max_range: float = math.inf
    fov: float = math.tau  # the whole angle that it can cover, panning included
    pan_speed: float = math.inf
    carrier: str | None = None
    address: str = ""  # its id on the wire; empty if that is its id
    pitch: float = 0.0  # by which a camera looks down at zero tilt
    roll: float = 0.0  # a camera's turn about its axis
    offset: float = 0.0  # its ranges read scale × distance + offset
    scale: float = 1.0
    sign: float = 1.0  # -1 if its bearings run clockwise
    delay: float = 0.0  # by which its stamps are late
    surveyed: bool = True  # if not, only the height of `position` is known
    has_yaw: bool = field(default=True, compare=False)  # if not, calibration need not believe `yaw`
    capacity: int | None = None  # targets at once; if not stated, one pair or any number of grants

    @property
    def measures_range(self) -> bool:
        return self.kind != "bearing"

    @property
    def measures_bearing(self) -> bool:
        return self.kind != "range"

    @property
    def pans(self) -> bool:
        return self.pan_speed < math.inf

    def corrected(self, reading: Reading) -> Reading:
        """Return one of this sensor's readings as a sensor that needs no calibration would have given it."""
        if (self.offset, self.scale, self.sign, self.delay) == (0, 1, 1, 0):
            return reading
        distance, bearing = reading.range, reading.bearing
        return Reading(
            round(reading.time - self.delay, 6),
            reading.observer,
            reading.subject,
            distance and (distance - self.offset) / self.scale,
            bearing and bearing * self.sign,
        )

    def is_read_by(self, driver: DriverSpec) -> bool:
        """Tell whether a driver gives any quantity that this sensor measures."""
        return (self.measures_range and driver.measures_range) or (
            self.measures_bearing and driver.measures_bearing
        )

    def pose(self, carrier: Pose | None = None) -> Pose:
        """Return the sensor's pose in the map; a carried sensor needs its carrier's."""
        own = Pose(self.position[0], self.position[1], self.yaw)
        return own if carrier is None else carrier.compose(own)


@dataclass(frozen=True)
class Target:
    """A robot, or anything else that is tracked. Estimates are of its body frame."""

    id: str
    odometry: bool = False
    position: Point | None = None  # at the start; None if it has to be found
    yaw: float | None = None
    mount: Point3 = (0.0, 0.0, 0.0)  # the tag in the body frame
    priority: float = 1.0
    address: str = ""  # its tag's or marker's id on the wire; empty if that is its id
    odom_topic: str = ""  # these three are the robot's own names; empty for the defaults
    odom_frame: str = ""
    base_frame: str = ""
    holonomic: bool = False  # the simulator drives it sideways too; estimators need not be told
    odometry_scale: Point = (1.0, 1.0)  # its odometry reports these times the true speed and turn rate

    def corrected(self, motion: Motion) -> Motion:
        """Return this robot's odometry at its true scale."""
        speed, turn = self.odometry_scale
        if speed == turn == 1:
            return motion
        return Motion(motion.time, motion.robot, motion.v / speed, motion.omega / turn, motion.vy / speed)

    def tag(self, body: Pose) -> Point:
        """Return the point that sensors see. Without odometry there is no heading, so no lever arm."""
        ahead, left, _ = self.mount
        return (body.compose(Pose(ahead, left)) if self.odometry and (ahead or left) else body)[:2]


@dataclass(frozen=True)
class Landmark:
    """A passive, surveyed point that carried sensors see outside the allocation."""

    id: str
    position: Point3
    address: str = ""  # its marker's id on the wire; empty if that is its id


@dataclass(frozen=True)
class Wall:
    """Blocks sight at any height, and driving. A shelf is a thick wall."""

    start: Point
    end: Point
    thickness: float = 0.0
    height: float = 1.5  # for drawing only

    def outline(self) -> Floats:
        """Return the faces as (n, 2, 2) segments: one for a thin wall, four for a thick one."""
        start, end = np.array(self.start), np.array(self.end)
        if not self.thickness:
            return np.array([[start, end]])
        dx, dy = (end - start) * self.thickness / (2 * math.dist(self.start, self.end))
        side = np.array([-dy, dx])
        corners = np.array([start - side, end - side, end + side, start + side])
        return np.stack([corners, np.roll(corners, -1, axis=0)], axis=1)


@dataclass(frozen=True)
class Area:
    """A rectangle by its least and greatest corner or, if `round`, the disc inside that square."""

    low: Point
    high: Point
    round: bool = False

    @property
    def center(self) -> Floats:
        return (np.array(self.low) + self.high) / 2

    @property
    def size(self) -> Floats:
        return np.array(self.high) - self.low

    def contains(self, points: Floats, margin: float = 0.0) -> Bools:
        """Tell which (..., 2) points lie inside by at least `margin`."""
        offset = np.abs(points - self.center)
        if self.round:
            return np.hypot(offset[..., 0], offset[..., 1]) <= self.size[0] / 2 - margin
        return np.asarray(np.all(offset <= self.size / 2 - margin, axis=-1))


@dataclass(frozen=True)
class Scenario:
    """A site, and how to run it."""

    sensors: tuple[Sensor, ...]
    targets: tuple[Target, ...]
    landmarks: tuple[Landmark, ...] = ()
    walls: tuple[Wall, ...] = ()
    area: Area | None = None  # where targets can be, if that is known
    rate: float = 10.0  # cycles of estimation and allocation per second
    allocation: AllocationSettings = field(default_factory=AllocationSettings)
    estimation: EstimationSettings = field(default_factory=EstimationSettings)
    simulation: SimulationSettings = field(default_factory=SimulationSettings)
    source: str = field(default="scenario", compare=False)  # the file, for messages
    drivers: tuple[DriverSpec, ...] = ()
    markers: MarkerSettings = field(default_factory=MarkerSettings)

    @cached_property
    def sensor_by_id(self) -> dict[str, Sensor]:
        return {sensor.id: sensor for sensor in self.sensors}

    @cached_property
    def target_by_id(self) -> dict[str, Target]:
        return {target.id: target for target in self.targets}

    @cached_property
    def landmark_by_id(self) -> dict[str, Landmark]:
        return {landmark.id: landmark for landmark in self.landmarks}

    @cached_property
    def wall_faces(self) -> Floats:
        """Every face of every wall, as (n, 2, 2) segments."""
        return np.concatenate([np.empty((0, 2, 2)), *(wall.outline() for wall in self.walls)])

    @cached_property
    def floor(self) -> Area:
        """The stated area, or else a box around everything fixed, at least half as deep as it is wide."""
        if self.area is not None:
            return self.area
        points = [sensor.position[:2] for sensor in self.sensors if sensor.carrier is None]
        points += [landmark.position[:2] for landmark in self.landmarks]
        points += [target.position for target in self.targets if target.position is not None]
        points += [end for wall in self.walls for end in (wall.start, wall.end)]
        low, high = np.min(points or [(0, 0)], axis=0), np.max(points or [(0, 0)], axis=0)
        half = np.maximum(high - low, max(2.0, float(max(high - low)) / 2)) / 2
        (x0, y0), (x1, y1) = ((low + high) / 2 - half).tolist(), ((low + high) / 2 + half).tolist()
        return Area((x0, y0), (x1, y1))

    @property
    def capacities(self) -> tuple[int, ...]:
        """How many targets each sensor may serve in one cycle, under the allocation settings.

        A head that pans serves one. Grants are read one after another, so only a stated capacity limits them.
        """
        stated = self.allocation.capacity
        otherwise = max(len(self.targets), 1) if self.allocation.budget < math.inf else 1
        return tuple(1 if sensor.pans else stated or sensor.capacity or otherwise for sensor in self.sensors)

    def with_settings(self, section: str, **values: Any) -> "Scenario":
        """Return a copy with some values of one settings section replaced. None leaves a value as it is."""
        given = {name: value for name, value in values.items() if value is not None}
        return replace(self, **{section: replace(getattr(self, section), **given)})

    def concerned(self, observer: str, subject: str) -> tuple[str, ...]:
        """Return the targets whose estimators get a reading: its subject, and its sensor's carrier."""
        sensor = self.sensor_by_id.get(observer)
        if sensor is None or sensor.carrier == subject:
            return ()
        if subject in self.target_by_id:
            return (subject,) if sensor.carrier is None else (subject, sensor.carrier)
        return (sensor.carrier,) if sensor.carrier and subject in self.landmark_by_id else ()
