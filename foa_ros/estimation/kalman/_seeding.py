"""Start hypotheses from the latest readings."""

import cmath
from collections.abc import Sequence

import numpy as np

from foa_ros.core.geometry import Floats, Pose
from foa_ros.estimation.filter import UNKNOWN_YAW_VARIANCE
from foa_ros.estimation.kalman._channels import History, bearings
from foa_ros.estimation.kalman._hypothesis import Hypothesis
from foa_ros.estimation.kalman._ranking import votes
from foa_ros.estimation.models._body import Body
from foa_ros.estimation.models._odometer import Odometer
from foa_ros.estimation.startup._search import Fix, search
from foa_ros.scenario import Scenario, Target

_OBSERVATIONS = 12  # the latest that a search takes; more cost time and decide nothing
_UNKNOWN_SPEED = 0.7  # m/s of a target without odometry: half a walker's pace
_WIDENING = 9.0  # of a fix's covariance, since the hypothesis is given the same readings again
_STRETCH = 0.14  # share by which ranges may all be off, unknown to the search: two sigmas of a wrong scale
_ROOM = 15.0  # m; in shorter ranges obstruction is the larger error, and would pass for that scale
_HEADING = 0.9  # rad²; a fix with more has no heading. Just under what the filter calls unknown.
_EDGE = 0.5  # m outside the floor that still count as on it, for the error of a fix
_OFF_AREA = 6.0  # log-odds against a place outside a stated area: 1 in 400
_OFF_SITE = 1.5  # the same outside the box around the sensors, which targets do leave
_VAGUE_SIGMA = 1.0  # m of error at which linearization fails
_VAGUE_SHARE = 0.1  # or this share of the way to the sensors, if that is more
_POINT, _HALL = 2.001, 10.0  # m: a floor around a single point says nothing, so a hall's size stands in


class Vagueness:
    """The expected squared error from which a position no longer counts as known."""

    def __init__(self, scenario: Scenario) -> None:
        self._centre = complex(*scenario.floor.center)
        self._least = max(_VAGUE_SIGMA, float(scenario.floor.size.max()) * _VAGUE_SHARE)

    def at(self, place: complex) -> float:
        """Return it in m²."""
        return 2 * max(self._least, abs(place - self._centre) * _VAGUE_SHARE) ** 2


def anywhere(scenario: Scenario) -> tuple[Pose, float]:
    """Return the guess before any reading, and its variance along each axis: that of half the floor."""
    size = float(scenario.floor.size.max())
    sigma = _HALL if scenario.area is None and size <= _POINT else size / 2
    return Pose(*scenario.floor.center.tolist()), sigma**2


def implausibility(scenario: Scenario, place: complex) -> float:
    """Return the log-odds against a target being at `place`."""
    if scenario.floor.contains(np.array([place.real, place.imag]), -_EDGE):
        return 0.0
    return _OFF_AREA if scenario.area else _OFF_SITE


def seed(
    scenario: Scenario, target: Target, recent: Sequence[History], odometer: Odometer, now: float
) -> list[Hypothesis]:
    """Return a hypothesis for each place that fits two `recent` readings. The best has log-likelihood 0."""
    recent = sorted(recent, key=lambda history: -history.seen.time)[:_OBSERVATIONS]
    mileage, observations = odometer.at(now), [history.seen for history in recent]
    if odometer.speeds(now) is None:
        moved = [(_UNKNOWN_SPEED * (now - seen.time)) ** 2 for seen in observations]
    else:
        moved = [abs(mileage.distance - history.distance) ** 2 / 2 for history in recent]
    angles, vagueness, hypotheses = bearings(observations), Vagueness(scenario), []
    reach = max(
        (seen.value for seen in observations if seen.channel.is_range and seen.value > _ROOM), default=0.0
    )
    for fix in search(observations, moved, scenario.floor):
        if fix.covariance[:2, :2].trace() > 2 * vagueness.at(complex(*fix.pose[:2])):
            continue
        body = Body(*_body(fix, complex(*observations[0].near[:2]), reach), mileage, target)
        hypothesis = Hypothesis(body)
        for history, variance in zip(recent, moved, strict=True):
            hypothesis.fuse(history, angles.get(history.seen.channel[:2], 0.0), variance)
        hypothesis.log_likelihood = -fix.cost - implausibility(scenario, hypothesis.body.position)
        if votes(hypothesis, now).agreeing >= 2:
            hypotheses.append(hypothesis)
    best = max((hypothesis.log_likelihood for hypothesis in hypotheses), default=0.0)
    for hypothesis in hypotheses:
        hypothesis.log_likelihood -= best
    return hypotheses


def _body(fix: Fix, arm: complex, reach: float) -> tuple[Pose, Floats]:
    """Return a broad belief about the body, if ranges up to `reach` put its point at `arm` at `fix`."""
    variance = abs(arm) ** 2 + (_STRETCH * reach) ** 2
    covariance = np.diag([variance, variance, UNKNOWN_YAW_VARIANCE])
    covariance[:2, :2] += _WIDENING * fix.covariance[:2, :2]
    centre = complex(fix.pose.x, fix.pose.y)
    if fix.covariance[2, 2] < _HEADING:
        covariance[2, 2] = min(_WIDENING * fix.covariance[2, 2], _HEADING)
        centre -= arm * cmath.rect(1.0, fix.pose.yaw)
    return Pose(centre.real, centre.imag, fix.pose.yaw), covariance
