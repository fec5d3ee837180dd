"""Start tracks from the latest readings."""

import cmath
from collections.abc import Sequence

import numpy as np

from foa_ros.core.geometry import Floats, Pose
from foa_ros.estimation.filter import UNKNOWN_YAW_VARIANCE
from foa_ros.estimation.kalman._channels import Heard, bearings
from foa_ros.estimation.kalman._hypothesis import Track
from foa_ros.estimation.kalman._ranking import votes
from foa_ros.estimation.models._body import Body
from foa_ros.estimation.models._odometer import Odometer
from foa_ros.estimation.startup._search import Fix, search
from foa_ros.scenario import Scenario

_OBSERVATIONS = 12  # at most
_UNKNOWN_SPEED = 0.7  # m/s
_WIDENING = 9.0  # of a fix's covariance, since the track is given the same readings again
_HEADING = 0.9  # rad²; a fix with more than this has no heading
_EDGE = 0.5  # m outside the floor that still count as on it
_OFF_AREA = 6.0  # log-odds against a place outside a stated area
_OFF_SITE = 1.5  # the same outside the box around the sensors, if no area is stated


def vagueness(scenario: Scenario) -> float:
    """Return the expected squared error in m² from which a position no longer counts as known."""
    return 2 * max(1.0, float(scenario.floor.size.max()) / 10) ** 2


def implausibility(scenario: Scenario, place: complex) -> float:
    """Return the log-odds against a target being at `place`."""
    if scenario.floor.contains(np.array([place.real, place.imag]), -_EDGE):
        return 0.0
    return _OFF_AREA if scenario.area else _OFF_SITE


def seed(scenario: Scenario, recent: Sequence[Heard], odometer: Odometer, now: float) -> list[Track]:
    """Return a track for each place that fits two or more `recent` readings. The best has score zero."""
    recent = sorted(recent, key=lambda heard: -heard.seen.time)[:_OBSERVATIONS]
    mileage, observations = odometer.at(now), [heard.seen for heard in recent]
    if odometer.speeds(now) is None:
        blurs = [(_UNKNOWN_SPEED * (now - seen.time)) ** 2 for seen in observations]
    else:
        blurs = [(mileage.distance - heard.distance) ** 2 / 2 for heard in recent]
    angles, tracks = bearings(observations), []
    for fix in search(observations, blurs, scenario.floor):
        if fix.covariance[:2, :2].trace() > 2 * vagueness(scenario):
            continue
        pose, covariance = _body(fix, complex(*observations[0].near[:2]))
        track = Track(Body(pose, covariance, mileage, has_wheels=odometer.patience > 0))
        for seen, blur in zip(observations, blurs, strict=True):
            track.fuse(seen, angles.get(seen.channel[:2], 0.0), blur)
        track.score = -fix.cost - implausibility(scenario, track.body.position)
        if votes(track, now).agreeing >= 2:
            tracks.append(track)
    best = max((track.score for track in tracks), default=0.0)
    for track in tracks:
        track.score -= best
    return tracks


def _body(fix: Fix, arm: complex) -> tuple[Pose, Floats]:
    """Return a broad belief about the body, if the point at `arm` on it is at `fix`."""
    covariance = np.diag([abs(arm) ** 2, abs(arm) ** 2, UNKNOWN_YAW_VARIANCE])
    covariance[:2, :2] += _WIDENING * fix.covariance[:2, :2]
    centre = complex(fix.pose.x, fix.pose.y)
    if fix.covariance[2, 2] < _HEADING:
        covariance[2, 2] = min(_WIDENING * fix.covariance[2, 2], _HEADING)
        centre -= arm * cmath.rect(1.0, fix.pose.yaw)
    return Pose(centre.real, centre.imag, fix.pose.yaw), covariance
