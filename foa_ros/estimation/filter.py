"""What a filter has to do. Checking and ordering of its input are done for it."""

from collections import Counter
from collections.abc import Callable, Sequence
from typing import NamedTuple, Protocol

from foa_ros.core.estimate import Estimate
from foa_ros.core.geometry import Floats, Pose
from foa_ros.core.records import Motion
from foa_ros.estimation.observation import Observation
from foa_ros.scenario import Scenario, Target

UNKNOWN_YAW_VARIANCE = 3.29  # rad², that of a uniform angle


class Start(NamedTuple):
    """Where a target is said to be at first. It may be wrong."""

    pose: Pose
    covariance: Floats  # (3, 3)


class Filter(Protocol):
    """A belief about one target, fed in order of time; odometry precedes readings of the same stamp."""

    dropped: Counter[str]

    def copy(self) -> "Filter":
        """Return an independent twin. Late records are fused by going back to one."""

    def move(self, motion: Motion) -> None:
        """Take odometry, which is finite and plausible."""

    def observe(self, observations: Sequence[Observation]) -> None:
        """Take every observation of one stamp."""

    def estimate(self, time: float) -> Estimate:
        """Predict to `time`, which no record so far is later than, and leave the belief as it is."""


FilterFactory = Callable[[Scenario, Target, Start | None], Filter]
