"""What flows between sensors, estimators and the allocator, free of ROS. Times are in seconds."""

from dataclasses import dataclass


@dataclass(frozen=True, slots=True)
class Reading:
    """What one sensor measured of one target or landmark. Either value may be absent."""

    time: float
    observer: str
    subject: str
    range: float | None = None  # m, along the slant
    bearing: float | None = None  # rad, from the sensor's own yaw


@dataclass(frozen=True, slots=True)
class Motion:
    """Odometry: a robot's mean speeds over the interval that ends at `time`."""

    time: float
    robot: str
    v: float  # m/s, forward
    omega: float  # rad/s, counter-clockwise
    vy: float = 0.0  # m/s, to the left, as on mecanum wheels


@dataclass(frozen=True, slots=True)
class Link:
    """A sensor can hear a target. It tells when, and never what was measured."""

    sensor: str
    target: str
    time: float  # of the latest reading
    period: float  # the usual time between readings; 0 while unknown


@dataclass(frozen=True, slots=True)
class Assignment:
    """Two sensors serve one target."""

    target: str
    sensors: tuple[str, str]
    cost: float = 0.0


@dataclass(frozen=True, slots=True)
class Grant:
    """One reading of one link, out of the site's budget. It is spent whether or not an answer comes."""

    sensor: str
    target: str


@dataclass(frozen=True, slots=True)
class Plan:
    """The allocator's decision. It holds for readings later than `time`, until the next plan."""

    time: float
    algorithm: str  # the one that ran: never "auto"
    assignments: tuple[Assignment, ...] = ()  # a sensor stands in no more of them than its capacity
    unassigned: tuple[str, ...] = ()  # targets without a pair; under a budget, those that get no readings
    dropped: tuple[str, ...] = ()  # sensors left out as silent or faulty
    grants: tuple[Grant, ...] | None = None  # in place of pairs if there is a budget; the most urgent first
    absent: tuple[str, ...] = ()  # those of `unassigned` that are not on the site, going by its links

    @property
    def fuses_everything(self) -> bool:
        """Tell whether there is no allocation, so that every link is used."""
        return self.algorithm == "all"

    def links(self) -> list[tuple[str, str]]:
        """Return the sensor and the target of each link that is paired or granted."""
        paired = [(sensor, pair.target) for pair in self.assignments for sensor in pair.sensors]
        return paired + [(grant.sensor, grant.target) for grant in self.grants or ()]

    def focus(self) -> dict[str, str]:
        """Map each busy sensor to its target, or to the first if it has several."""
        focus: dict[str, str] = {}
        for sensor, target in self.links():
            focus.setdefault(sensor, target)
        return focus
