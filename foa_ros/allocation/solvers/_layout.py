"""The line that best fits the sensors, and whether they stand on it."""

import numpy as np

from foa_ros.core.geometry import Floats, cross

SURVEY_TOLERANCE = 0.2  # m that a sensor may be from its place on a line or circle


class FittedLine:
    """The line with the least sum of squared distances from (S, 2) sensors."""

    def __init__(self, sensors: Floats) -> None:
        self._origin = sensors.mean(axis=0)
        centred = sensors - self._origin
        self._direction = np.linalg.eigh(centred.T @ centred)[1][:, 1]

    def along(self, points: Floats) -> Floats:
        """Return each point's place on the line, in metres from the middle of the sensors."""
        return (points - self._origin) @ self._direction

    def depth(self, points: Floats) -> Floats:
        """Return each point's distance from the line, in metres."""
        return np.abs(cross(self._direction, points - self._origin))


def on_a_line(sensors: Floats) -> bool:
    """Tell whether (S, 2) sensors stand on one line, and not all on one spot."""
    spread = bool((sensors != sensors[:1]).any())
    return spread and bool(FittedLine(sensors).depth(sensors).max() <= SURVEY_TOLERANCE)
