"""Score a run against truth, and write its tables and figures."""

from foa_ros.report.outputs import write_outputs
from foa_ros.report.scores import Score, score

__all__ = ["Score", "score", "write_outputs"]
