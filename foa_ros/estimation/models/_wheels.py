"""How a robot moves by its odometry, whose scale and noise are learned as it drives."""

import cmath
import math

import numpy as np

from foa_ros.core.geometry import Floats
from foa_ros.estimation.models import _heading as heading
from foa_ros.estimation.models._adaptation import LearnedVariance, ProcessNoise
from foa_ros.estimation.models._gaussian import Gaussian
from foa_ros.estimation.models._jitter import IDLE, TURN_WAY, Jitter
from foa_ros.estimation.models._odometer import Mileage
from foa_ros.estimation.models._states import (
    AHEAD,
    CALIBRATION,
    CRAB,
    CREEP,
    IDENTITY,
    OPEN_LOOP,
    POSE,
    SCALE,
    SIZE,
    SPIN,
    TURN_SCALE,
    VX,
    YAW,
    X,
    Y,
)
from foa_ros.scenario.model import Point, Point3

# The noise beyond the odometry's jitter. At first it is that of good wheels on a hard floor.
_SLIP = LearnedVariance(3e-5, low=1e-5, high=0.1, memory=40)  # m² per m: 5 mm after a metre
_SKID = LearnedVariance(1e-5, low=3e-6, high=0.3, memory=40)  # rad² per m or rad: 0.2° after either
_SIDEWAYS = 0.25  # variance of slip across the way, over that along it: wheels grip sideways
_STANDING = 0.004  # m/s plus rad/s; no robot is driven that slowly
_RESTLESS = _STANDING**2 * 1.0  # m²/s and rad²/s: each second of standing bounds the offsets by that speed
_SPEED_CHANGE = 0.15, 1.5  # m/s² at rest and more for each m/s, while odometry is overdue
_BRIEFEST = 1e-3  # s; a shorter step gives no velocity, as its stamps are too coarse
_AGEING = 1e-4 * np.r_[np.zeros(SCALE), CALIBRATION]  # variance per m, as floors and loads change


class Wheels:
    """The noise of the odometry, and what a step needs of the one before."""

    __slots__ = ("_commanded", "_skid", "_slip", "corrected", "velocity")

    def __init__(self) -> None:
        self.velocity = 0j  # by the latest odometry
        self.corrected = 0j  # m by which readings have moved the position since the last step
        self._slip, self._skid = ProcessNoise(_SLIP), ProcessNoise(_SKID)
        self._commanded = 0.0  # the share of `OPEN_LOOP` that the calibration has been given

    def copy(self) -> "Wheels":
        """Return an independent twin."""
        twin = Wheels.__new__(Wheels)
        twin.velocity, twin.corrected, twin._commanded = self.velocity, self.corrected, self._commanded
        twin._slip, twin._skid = self._slip.copy(), self._skid.copy()
        return twin

    def step(self, belief: Gaussian, before: Mileage, after: Mileage, oriented: bool) -> float:
        """Drive the arc between two mileages. Return the way covered."""
        distance, turn = after.distance - before.distance, after.turn - before.turn
        span = max(after.time - before.time - (after.blind - before.blind), 0.0)
        acceleration = _SPEED_CHANGE[0] + _SPEED_CHANGE[1] * abs(self.velocity)
        guessed = max(after.guessed**4 - before.guessed**4, 0.0) * acceleration**2 / 4
        self._allow_for(belief, after.jitter)

        course = cmath.rect(1.0, belief.mean.item(YAW) + cmath.phase(distance))
        if 0 < abs(distance) + abs(turn) < _STANDING * span:
            _stand(belief, distance.real / span, turn / span, span)
        changes = after.pace - before.pace, after.turn_pace - before.turn_pace
        self._follow_arc(belief, distance, turn, span, *changes)
        way = abs(distance) + TURN_WAY * abs(turn)
        along = self._slip.spend((way + IDLE * span) * (1 + _SIDEWAYS)) / (1 + _SIDEWAYS) + guessed
        xx, xy, yy = _ellipse(course, along, along * (_SIDEWAYS if oriented else 1))
        cov = belief.cov
        cov[X, X] += xx
        cov[Y, Y] += yy
        cov[X, Y] = cov[Y, X] = cov.item(X, Y) + xy
        cov[YAW, YAW] += self._skid.spend(abs(distance) + abs(turn) + IDLE * span) + guessed
        belief.widen(_AGEING, way)
        return way

    def learn(self, belief: Gaussian, PHt: Floats, innovation: float, S: float) -> None:
        """Adapt the noise to an update that `belief` has just had."""
        (x, y, yaw), cov, step = PHt[:VX].tolist(), belief.cov.item, innovation / S
        self._slip.correct(complex(x, y) * step, (x * x + y * y) / S, cov(X, X) + cov(Y, Y))
        self._skid.correct(yaw * step, yaw * yaw / S, cov(YAW, YAW))

    def absorb(self, belief: Gaussian, shift: Floats, reduction: Floats) -> None:
        """Do the same for several updates, given what they have done to the mean and the covariance."""
        step, cov, expected = complex(shift.item(X), shift.item(Y)), belief.cov.item, reduction.item
        self.corrected += step
        self._slip.correct(step, expected(X, X) + expected(Y, Y), cov(X, X) + cov(Y, Y))
        self._skid.correct(shift.item(YAW), expected(YAW, YAW), cov(YAW, YAW))

    def rates(
        self, belief: Gaussian, v: complex, omega: float, oriented: bool
    ) -> tuple[Point, float, Point3]:
        """Return an `Estimate`'s velocity, yaw rate and growth at these counted speeds."""
        mean, cov = belief.mean.item, belief.cov.item
        forward, course = cmath.rect(1.0, mean(YAW)), cmath.rect(1.0, mean(YAW) + cmath.phase(v))
        velocity = v * heading.scale(belief) * forward
        along = self._slip.level.value * (abs(v) + TURN_WAY * abs(omega) + IDLE)
        swing = 2 * (velocity.real * cov(Y, YAW) - velocity.imag * cov(X, YAW))
        across = along * _SIDEWAYS + max(swing, 0.0)
        if not oriented:
            along = across = along + abs(v) ** 2 * cov(CRAB, CRAB)
        return (velocity.real, velocity.imag), omega * mean(TURN_SCALE), _ellipse(course, along, across)

    def _allow_for(self, belief: Gaussian, jitter: Jitter) -> None:
        """Rest the noise and the calibration on what the odometry shows of itself."""
        slip, skid = jitter.noise()
        self._slip.rest_on(slip)
        self._skid.rest_on(skid)
        if jitter.commanded > self._commanded:
            belief.cov[SCALE:SIZE, SCALE:SIZE] += np.diag(OPEN_LOOP * (jitter.commanded - self._commanded))
            self._commanded = jitter.commanded

    def _follow_arc(
        self, belief: Gaussian, distance: complex, turn: float, span: float, dv: complex, domega: float
    ) -> None:
        x, y, yaw, _, _, scale, crab, turn_scale, veer, creep, spin, lag, *arm = belief.mean[:SIZE].tolist()
        running = span if distance or turn else 0.0  # wheels that count nothing have no offset
        distance, turn = distance - lag * dv, turn - lag * domega
        turned = turn_scale * turn + veer * distance.real + spin * running
        chord = cmath.rect(math.sin(turned / 2) / (turned / 2) if turned else 1.0, yaw + turned / 2)
        forward = complex(scale, crab) * chord
        counted = distance + creep * running + 1j * complex(*arm) * turn
        step = forward * counted
        belief.mean[:VX] = x + step.real, y + step.imag, yaw + turned
        if span > _BRIEFEST:
            self.velocity = step / span

        # Swinging the readings' corrections along with the step keeps the filter from gaining a false
        # knowledge of the heading, as an invariant or first-estimates filter does.
        swing, bend, scaled = 1j * (step + self.corrected), 0.5j * step, chord * counted
        self.corrected = 0j
        by_calibration = (
            scaled,
            1j * scaled,
            bend * turn,
            bend * distance.real,
            forward * running,
            bend * running,
            -forward * dv - bend * turn_scale * domega,
            1j * forward * turn,
            -forward * turn,
        )
        row = np.array((1, 1j, swing, 0, 0, *by_calibration), complex)
        jacobian = IDENTITY[POSE].copy()
        jacobian[X], jacobian[Y] = row.real, row.imag
        jacobian[YAW, TURN_SCALE:AHEAD] = turn, distance.real, 0.0, running, -turn_scale * domega
        belief.transform(jacobian)


def _stand(belief: Gaussian, v: float, omega: float, span: float) -> None:
    """Take what a standing robot counts for its odometry's offsets: a zero-velocity update."""
    for offset, counted in ((CREEP, v), (SPIN, omega)):
        PHt = belief.cov[offset].copy()
        belief.update(PHt, -counted - belief.mean.item(offset), PHt.item(offset) + _RESTLESS / span)


def _ellipse(direction: complex, along: float, across: float) -> tuple[float, float, float]:
    """Return xx, xy and yy of a covariance with these variances along and across a unit direction."""
    cos, sin, excess = direction.real, direction.imag, along - across
    return across + excess * cos * cos, excess * cos * sin, across + excess * sin * sin
