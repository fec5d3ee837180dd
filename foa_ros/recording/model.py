"""A recording in memory, wherever it was read from."""

from dataclasses import dataclass, field

from foa_ros.core.geometry import Floats
from foa_ros.core.records import Motion, Reading
from foa_ros.scenario import Scenario


@dataclass(frozen=True)
class Dropped:
    """Records that were left out for one reason."""

    reason: str
    count: int
    first: str  # where the first of them stands


@dataclass(frozen=True, eq=False)
class Recording:
    """Every link of a run, sorted by time. Times are seconds since the first reading or odometry.

    In a long recording that was read from files, `readings` and `motions` behave as lists, but keep arrays
    and make each record when it is asked for. Changing one in place makes them all.
    """

    scenario: Scenario
    readings: list[Reading]
    motions: list[Motion] = field(default_factory=list)
    truth: dict[str, Floats] = field(default_factory=dict)  # by target, (n, 3): time, x, y
    origin: float = 0.0  # what the recording's own clock showed at time 0
    dropped: tuple[Dropped, ...] = ()
