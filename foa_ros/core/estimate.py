"""What an estimator believes about its target: all that the allocator and teammates get to know."""

from dataclasses import dataclass
from enum import IntEnum

from foa_ros.core._team_report import TeamReport
from foa_ros.core.geometry import Floats, Pose


class Status(IntEnum):
    """How far an estimate can be trusted."""

    SEARCHING = 0  # not found yet; the pose is a guess and the covariance spans the site
    AMBIGUOUS = 1  # several places fit, as with two ranges; another pair would decide
    TRACKING = 2
    LOST = 3  # was tracked, no longer is; the estimator searches again


@dataclass(frozen=True, slots=True)
class LinkBelief:
    """What the estimator knows about the error of one sensor's ranges or bearings of its target.

    A reading is the true value, plus an offset that persists (bias and slowly changing error), plus
    white noise. Units are the reading's: m or rad.
    """

    sensor: str
    is_range: bool
    noise_variance: float
    offset_variance: float
    offset_covariance: tuple[float, float]  # with the target's x and y
    heard: float  # time of the latest reading, good or bad
    bad_for: float = 0.0  # s for which the readings have been invalid, stuck or rejected by the gate


@dataclass(frozen=True, slots=True, eq=False)
class Estimate:
    """One target's body frame in the map at `time`. Every number is finite."""

    target: str
    time: float
    status: Status
    pose: Pose
    covariance: Floats  # (3, 3), of x, y and yaw
    velocity: tuple[float, float] = (0.0, 0.0)  # m/s in the map
    yaw_rate: float = 0.0  # rad/s
    growth: tuple[float, float, float] = (0.0, 0.0, 0.0)  # m²/s by which var_x, cov_xy, var_y grow unobserved
    links: tuple[LinkBelief, ...] = ()  # recently heard sensors only, so the size is bounded
    particles: Floats | None = None  # (n, 2), a few sampled positions; only the particle filter has them
    team: TeamReport | None = None  # for the teammates' estimators, if robots measure each other
