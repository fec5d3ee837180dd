"""Decide where in a camera's image to look for the markers that are wanted."""

import math
from collections.abc import Collection
from dataclasses import dataclass, field

import numpy as np

from foa_ros.core.estimate import Estimate, Status
from foa_ros.core.geometry import Floats
from foa_ros.drivers._images import Grey
from foa_ros.drivers._marker_finder import MarkerFinder, Window, centre_of
from foa_ros.drivers._markers import marker_ids
from foa_ros.drivers._mounted_camera import MountedCamera, Optics
from foa_ros.scenario import Scenario, Sensor

_MEMORY = 1.0  # s for which an estimate or a detection says where to look
_SPEED = 1.0  # m/s by which a target may depart from what is expected of it
_SIGMAS = 3.0
_REACH = 1.0  # from a marker's centre to the far corner of its margin, in sides of its black square
_SLACK = 0.01  # of the image's width, for errors in the camera's pose and lens
_LARGEST_WINDOW = 0.25  # of the image; a larger one is a search
_NEW_VIEW = 0.25  # rad by which a head must have turned to search again before its time
_RING = np.array([(math.cos(k * math.pi / 4), math.sin(k * math.pi / 4)) for k in range(8)])


@dataclass(frozen=True, eq=False)
class _Sighting:
    time: float
    corners: Floats
    optics: Optics | None


@dataclass(eq=False)
class Look:
    """What was done with one image. Markers go by the id of the target or landmark that wears them."""

    wanted: Collection[str]
    corners: dict[str, Floats] = field(default_factory=dict)  # of the wanted markers that were found
    windows: list[tuple[str, Window]] = field(default_factory=list)
    searched: bool = False  # the whole image


class MarkerTracker:
    """Looks where a target's estimate puts it, then where it was last seen, and at last everywhere.

    The whole image is searched once in `search_period` at most, unless nothing says where a target is and
    either it has just become wanted or the head has turned. Raises InputError or SetupError.
    """

    def __init__(
        self, scenario: Scenario, sensor: Sensor, camera: MountedCamera, search_period: float
    ) -> None:
        self._scenario, self._sensor, self._camera, self._period = scenario, sensor, camera, search_period
        self._markers = marker_ids(scenario)
        self._wearers = {marker: wearer for wearer, marker in self._markers.items()}
        self._finder = MarkerFinder(scenario.markers.dictionary)
        self.restart()

    def restart(self) -> None:
        """Forget the run so far."""
        self._estimates: dict[str, Estimate] = {}
        self._sightings: dict[str, _Sighting] = {}
        self._wanted: Collection[str] = ()
        self._searched = -math.inf
        self._searched_with: Optics | None = None

    def observe(self, estimate: Estimate) -> None:
        """Take a target's estimate."""
        self._estimates[estimate.target] = estimate

    def look(self, time: float, image: Grey, wanted: Collection[str], rectified: bool = False) -> Look:
        """Find the markers of the targets and landmarks that are `wanted` in the image of that stamp."""
        look, optics = Look(wanted), self._camera.optics(time, rectified)
        found: dict[int, Floats] = {}
        unplaced = set(wanted)
        for subject in wanted if self._period else ():
            for place in (self._by_estimate, self._by_sighting):
                if self._markers[subject] in found:
                    break
                window = place(subject, time, optics, image.shape)
                if window is not None and window.area <= _LARGEST_WINDOW * image.size:
                    unplaced.discard(subject)
                    look.windows.append((subject, window))
                    found = self._finder.find(image, window, [self._markers[subject]]) | found
        missing = [subject for subject in wanted if self._markers[subject] not in found]
        if missing and self._may_search(time, optics, unplaced.intersection(missing)):
            whole = Window(0, 0, *image.shape[::-1])
            found = self._finder.find(image, whole, [self._markers[subject] for subject in missing]) | found
            look.searched, self._searched, self._searched_with = True, time, optics
        seen = {
            self._wearers[marker]: corners for marker, corners in found.items() if marker in self._wearers
        }
        self._sightings |= {subject: _Sighting(time, corners, optics) for subject, corners in seen.items()}
        look.corners = {subject: seen[subject] for subject in wanted if subject in seen}
        self._wanted = wanted
        return look

    def _may_search(self, time: float, optics: Optics | None, unplaced: set[str]) -> bool:
        if abs(time - self._searched) > self._period - 1e-3 or unplaced.difference(self._wanted):
            return True
        before = self._searched_with
        return bool(unplaced and optics and before and optics.axis @ before.axis < math.cos(_NEW_VIEW))

    def _by_estimate(
        self, subject: str, time: float, optics: Optics | None, shape: tuple[int, ...]
    ) -> Window | None:
        """Return the window that holds the marker anywhere in the ellipse of its target's estimate."""
        sensor, estimate = self._sensor, self._estimates.get(subject)
        if optics is None or estimate is None or sensor.carrier or not sensor.surveyed:
            return None
        ahead = time - sensor.delay - estimate.time
        if estimate.status != Status.TRACKING or abs(ahead) > _MEMORY:
            return None
        target = self._scenario.target_by_id[subject]
        lever = math.hypot(*target.mount[:2]) if target.odometry else 0.0
        turn = _SIGMAS * math.sqrt(abs(estimate.covariance[2, 2])) + abs(estimate.yaw_rate * ahead)
        radius = _REACH * self._scenario.markers.size + lever * min(turn, 2.0) + _SPEED * abs(ahead)
        variances, axes = np.linalg.eigh(estimate.covariance[:2, :2])
        ellipse = (_RING * (_SIGMAS * np.sqrt(np.abs(variances)) + radius)) @ axes.T
        centre = np.add(target.tag(estimate.pose), np.clip(estimate.velocity, -1e3, 1e3) * ahead)
        cos, sin = math.cos(sensor.yaw), math.sin(sensor.yaw)
        floor = (centre + ellipse - sensor.position[:2]) @ np.array([[cos, -sin], [sin, cos]])
        up = target.mount[2] - sensor.position[2]
        reach = _REACH * self._scenario.markers.size / 2  # a marker may stand upright
        pixels = optics.pixels(
            np.array([(x, y, up + dz) for x, y in floor.tolist() for dz in (-reach, reach)])
        )
        return None if pixels is None else Window.around(pixels, _SLACK * shape[1], shape)

    def _by_sighting(
        self, subject: str, time: float, optics: Optics | None, shape: tuple[int, ...]
    ) -> Window | None:
        """Return the window that the marker can have reached since it was seen, as the head now looks."""
        sighting = self._sightings.get(subject)
        if sighting is None or abs(time - sighting.time) > _MEMORY:
            return None
        pixels: Floats | None = centre_of(sighting.corners)[None]
        if optics and sighting.optics and not np.array_equal(optics.head, sighting.optics.head):
            direction = sighting.optics.direction(*centre_of(sighting.corners))
            pixels = None if direction is None else optics.pixels(direction[None])
        side = np.ptp(sighting.corners, axis=0).max()  # px; at least that of the marker, seen from the front
        margin = side * (_REACH + _SPEED * abs(time - sighting.time) / self._scenario.markers.size)
        return None if pixels is None else Window.around(pixels, margin + _SLACK * shape[1], shape)
