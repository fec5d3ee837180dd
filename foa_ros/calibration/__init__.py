"""Fit a site and the paths through it to a recording, and say what was wrong with its scenario."""

from foa_ros.calibration._calibrate import Calibration, calibrate
from foa_ros.calibration._findings import Finding

__all__ = ["Calibration", "Finding", "calibrate"]
