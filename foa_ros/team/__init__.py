"""The allocator and all estimators in one process, and the log of their run."""

from foa_ros.team._team import Team
from foa_ros.team.log import RunLog

__all__ = ["RunLog", "Team"]
