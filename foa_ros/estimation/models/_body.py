"""A target's pose, moved by its odometry while that comes and by coasting otherwise."""

import cmath

import numpy as np

from foa_ros.core.geometry import Floats, Pose, wrap
from foa_ros.estimation.filter import UNKNOWN_YAW_VARIANCE
from foa_ros.estimation.models import _coasting as coasting
from foa_ros.estimation.models import _heading as heading
from foa_ros.estimation.models._adaptation import ProcessNoise
from foa_ros.estimation.models._gaussian import Gaussian
from foa_ros.estimation.models._odometer import Mileage
from foa_ros.estimation.models._states import (
    CALIBRATION,
    CRAB,
    IDENTITY,
    SCALE,
    SIZE,
    TURN_SCALE,
    UNMOUNTED,
    VX,
    YAW,
    X,
    Y,
)
from foa_ros.estimation.models._wheels import Wheels
from foa_ros.scenario.model import Point, Point3, Target

_SHOVE = 0.5  # m by which a robot may be pushed or slip unnoticed: about its own size
_INSTANT = 1e-6  # s; stamps are rounded to this
_ROUNDING = 1e-9  # m, rad or s; a smaller difference of two mileages is none
_MISCOUNT = 0.6  # of the turn scale, if the wheels are in doubt: a wrong wheel separation, or skid steering


class Body:
    """A target's pose and what moves it: the first `SIZE` states of `belief`."""

    def __init__(self, pose: Pose, covariance: Floats, mileage: Mileage, target: Target) -> None:
        calibration = CALIBRATION if any(target.mount) else CALIBRATION + UNMOUNTED
        mean, cov = np.zeros(SIZE), np.zeros((SIZE, SIZE))
        mean[:3], mean[SCALE], mean[TURN_SCALE] = pose, 1.0, 1.0
        cov[:3, :3], cov[SCALE:, SCALE:] = covariance, np.diag(calibration)
        self.belief = Gaussian(mean, cov)
        self.mileage = mileage
        self.oriented = True
        self._coasting = not target.odometry
        self._wheels, self._agility = Wheels(), ProcessNoise(coasting.AGILITY)
        if covariance[YAW, YAW] > heading.UNKNOWN:
            self._disorient()
        if self._coasting:
            coasting.start(self.belief, 0j)

    def copy(self, alone: bool = False) -> "Body":
        """Return an independent twin; `alone`, without the states of the sensors."""
        twin = Body.__new__(Body)
        twin.__dict__.update(self.__dict__)
        twin.belief = self.belief.marginal(SIZE) if alone else self.belief.copy()
        twin._wheels, twin._agility = self._wheels.copy(), self._agility.copy()
        return twin

    @property
    def position(self) -> complex:
        return complex(self.belief.mean.item(X), self.belief.mean.item(Y))

    @property
    def variance(self) -> float:
        """The expected squared error of the position."""
        return float(self.belief.cov.item(X, X) + self.belief.cov.item(Y, Y))

    def variances(self, direction: complex) -> tuple[float, float]:
        """Return the variances of the position along a unit direction, and across it."""
        cov, cos, sin = self.belief.cov.item, direction.real, direction.imag
        xx, yy = cov(X, X), cov(Y, Y)
        along = xx * cos * cos + 2 * cov(X, Y) * cos * sin + yy * sin * sin
        return along, max(xx + yy - along, 0.0)

    def advance(self, mileage: Mileage) -> float:
        """Move on to `mileage`. Return the way covered in m, a turn counted as some way too."""
        belief, before, self.mileage = self.belief, self.mileage, mileage
        span, blind = mileage.time - before.time, mileage.blind - before.blind
        distance, turn = mileage.distance - before.distance, mileage.turn - before.turn
        way = 0.0
        if span - blind > _INSTANT or abs(distance) + abs(turn) > _ROUNDING:
            self._coasting = False
            way += self._wheels.step(belief, before, mileage, self.oriented)
        if blind > _ROUNDING:
            if not self._coasting:
                self._coasting = True
                coasting.start(belief, self._wheels.velocity)
            way += coasting.step(belief, self._agility, blind, self.oriented)
            if not self.oriented and heading.has_hint(belief):  # it may have turned unseen
                self._disorient()
        if self.oriented and belief.cov.item(YAW, YAW) > heading.UNKNOWN:
            self._disorient()
        return way

    def locate(self, arm: complex) -> tuple[complex, list[tuple[int, complex]]]:
        """Return where a point of the body is, and its derivatives by states other than the position."""
        if not arm:
            return self.position, []
        turned = arm * cmath.rect(1.0, self.belief.mean.item(YAW))
        if self.oriented:
            return self.position + turned, [(YAW, 1j * turned)]
        scale = heading.scale(self.belief)
        return self.position + scale * turned, [
            (YAW, 1j * scale * turned),
            (SCALE, turned),
            (CRAB, 1j * turned),
        ]

    def correct(self, PHt: Floats, innovation: float, S: float, learns: bool, held: float = 0.0) -> complex:
        """Do a `Gaussian.update` and return the position's shift. If it `learns`, adapt the process noise."""
        shift = complex(PHt.item(X), PHt.item(Y)) * (innovation / S)
        self.belief.update(PHt, innovation, S, held)
        if self._coasting:
            if learns:
                coasting.learn(self.belief, self._agility, PHt, innovation, S)
        elif self.oriented:
            self._wheels.corrected += shift
            if learns:
                self._wheels.learn(self.belief, PHt, innovation, S)
        elif heading.direction_variance(self.belief) < heading.KNOWN:
            heading.settle(self.belief)
            self.oriented = True
        return shift

    def absorb(self, shift: Floats, reduction: Floats) -> None:
        """Take the change of mean and covariance that others' readings bring."""
        self.belief.mean += shift
        self.belief.cov -= (reduction + reduction.T) / 2
        if self._coasting:
            return
        if self.oriented:
            self._wheels.absorb(self.belief, shift, reduction)
        elif heading.direction_variance(self.belief) < heading.KNOWN:
            heading.settle(self.belief)
            self.oriented = True

    def face(self, yaw: float) -> None:
        """Take a rough heading from outside, in place of an unknown one."""
        heading.assume(self.belief, yaw)
        self.oriented = True

    def loosen(self) -> None:
        """Allow for a shove and a turn that the wheels did not notice, or for turns that they miscount."""
        self.belief.widen(np.full(2, _SHOVE**2))
        self.belief.cov[TURN_SCALE, TURN_SCALE] += _MISCOUNT**2
        self._disorient()

    def pose(self) -> tuple[Pose, Floats]:
        """Return the pose and its (3, 3) covariance."""
        x, y, yaw = self.belief.mean[:3].tolist()
        (xx, xy, xa), (_, yy, ya), (_, _, aa) = self.belief.cov[:3, :3].tolist()
        if not self.oriented:
            yaw += cmath.phase(heading.scale(self.belief))
            variance = heading.direction_variance(self.belief) + aa
            xa, ya, aa = 0.0, 0.0, min(variance, UNKNOWN_YAW_VARIANCE)
        return Pose(x, y, wrap(yaw)), np.array((xx, xy, xa, xy, yy, ya, xa, ya, aa)).reshape(3, 3)

    def rates(self, speeds: tuple[complex, float] | None) -> tuple[Point, float, Point3]:
        """Return an `Estimate`'s velocity, yaw rate and growth, given odometry's speeds if there are any."""
        if speeds is None:
            return coasting.rates(self.belief, self._agility)
        return self._wheels.rates(self.belief, *speeds, self.oriented)

    def mirror(self, point: complex, direction: complex) -> None:
        """Reflect position and velocity in the line through `point` along the unit `direction`."""
        twice = direction * direction
        reflection = (twice.real, twice.imag), (twice.imag, -twice.real)
        jacobian = IDENTITY.copy()
        jacobian[:YAW, :YAW] = jacobian[VX:SCALE, VX:SCALE] = reflection
        jacobian[YAW, YAW] = -1.0
        mean = self.belief.mean
        mean[:YAW] -= point.real, point.imag
        mean[:SIZE] = jacobian @ mean[:SIZE]
        mean[:VX] += point.real, point.imag, cmath.phase(twice)
        self.belief.transform(jacobian)
        self._wheels.corrected = 0j
        if not self.oriented:
            self._disorient()

    def _disorient(self) -> None:
        self.oriented, self._wheels.corrected = False, 0j
        heading.forget(self.belief)
