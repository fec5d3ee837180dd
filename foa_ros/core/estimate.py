"""What an estimator believes about its target: all that the allocator and teammates get to know."""

from collections.abc import Sequence
from dataclasses import dataclass
from enum import IntEnum

from foa_ros.core._link_beliefs import LinkBelief as LinkBelief
from foa_ros.core._team_report import TeamReport
from foa_ros.core.geometry import Floats, Pose


class Status(IntEnum):
    """How far an estimate can be trusted."""

    SEARCHING = 0  # not found yet; the pose is a guess and the covariance spans the site
    AMBIGUOUS = 1  # several places fit, as with two ranges; another pair would decide
    TRACKING = 2
    LOST = 3  # was tracked, no longer is; the estimator searches again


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
    links: Sequence[LinkBelief] = ()  # recently heard sensors only, so the size is bounded
    particles: Floats | None = None  # (n, 2), a few sampled positions; only the particle filter has them
    team: TeamReport | None = None  # for the teammates' estimators, if robots measure each other
