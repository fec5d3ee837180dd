"""Shapes for rviz, and the bookkeeping that deletes those which are no longer drawn."""

import math
from collections.abc import Iterable, Sequence

import numpy as np
from builtin_interfaces.msg import Duration
from geometry_msgs.msg import Point, Vector3
from std_msgs.msg import ColorRGBA
from visualization_msgs.msg import Marker, MarkerArray

from foa_ros.core import topics
from foa_ros.core.geometry import Floats
from foa_ros.nodes.support.transforms import quaternion
from foa_ros.report.colours import Colour

Key = tuple[str, int]  # rviz's namespace, which has a check box, and the number within it

_LIFETIME = Duration(sec=5)  # so that a frozen picture does not pass for a live one
_CIRCLE = np.array([(math.cos(angle), math.sin(angle)) for angle in np.linspace(0, math.tau, 33)])


def point(x: float, y: float, z: float = 0.0) -> Point:
    """Return a point in the map."""
    return Point(x=float(x), y=float(y), z=float(z))


def solid(
    key: Key,
    kind: int,
    colour: Colour,
    at: Sequence[float],
    size: Sequence[float],
    yaw: float = 0,
    alpha: float = 1,
) -> Marker:
    """Return a cube, sphere, cylinder or arrow. It has no stamp, so rviz needs no transform to show it."""
    marker = Marker(ns=key[0], id=key[1], type=kind, lifetime=_LIFETIME)
    marker.header.frame_id = topics.MAP_FRAME
    marker.pose.position = point(*at)
    if yaw:
        marker.pose.orientation = quaternion(yaw)
    marker.scale = Vector3(x=float(size[0]), y=float(size[1]), z=float(size[2]))
    marker.color = ColorRGBA(r=colour[0], g=colour[1], b=colour[2], a=float(alpha))
    return marker


def line(key: Key, colour: Colour, width: float, points: Iterable[Point], alpha: float = 1) -> Marker:
    """Return one line through `points`."""
    marker = solid(key, Marker.LINE_STRIP, colour, (0, 0), (width, 0, 0), alpha=alpha)
    marker.points = list(points)
    return marker


def segments(key: Key, colour: Colour, width: float, ends: Iterable[Point], alpha: float = 1) -> Marker:
    """Return a line for each two of `ends`."""
    marker = line(key, colour, width, ends, alpha)
    marker.type = Marker.LINE_LIST
    return marker


def label(key: Key, colour: Colour, at: Sequence[float], height: float, *rows: str) -> Marker:
    """Return text that faces the viewer."""
    marker = solid(key, Marker.TEXT_VIEW_FACING, colour, at, (0, 0, height))
    marker.text = "\n".join(filter(None, rows))
    return marker


def ellipse(centre: Sequence[float], axes: Floats, z: float) -> list[Point]:
    """Return the outline of the unit circle after `axes`, (2, 2), has stretched it."""
    return [point(x, y, z) for x, y in (_CIRCLE @ axes.T + centre[:2]).tolist()]


class Canvas:
    """Turns each complete picture into a message that also removes what is left of the last one."""

    def __init__(self) -> None:
        self._shown: set[Key] | None = None

    def update(self, markers: list[Marker]) -> MarkerArray:
        """Return the message that makes rviz show `markers` and nothing else."""
        keys = {(marker.ns, marker.id) for marker in markers}
        if self._shown is None:  # an earlier run may have left anything
            stale = [Marker(action=Marker.DELETEALL)]
        else:
            stale = [
                Marker(ns=ns, id=number, action=Marker.DELETE) for ns, number in sorted(self._shown - keys)
            ]
        for marker in stale:
            marker.header.frame_id = topics.MAP_FRAME
        self._shown = keys
        return MarkerArray(markers=stale + markers)
