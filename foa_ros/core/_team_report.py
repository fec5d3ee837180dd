"""What one robot tells its teammates in each cycle, beyond its estimate."""

from dataclasses import dataclass, replace
from functools import cache, cached_property
from typing import NamedTuple

import numpy as np
from scipy.linalg.blas import dnrm2
from scipy.linalg.lapack import dposv, dpotrf

from foa_ros.core.geometry import Floats, Ints

_INSTANT = 1e-5  # s; epoch stamps as floats are only good to a microsecond
_ROUNDING = 1e-7  # of an inverse, relative
_LARGEST = 1e9  # of any number, so that products do not overflow


def same_time(first: float, second: float) -> bool:
    """Tell whether two stamps are of one cycle."""
    return abs(first - second) < _INSTANT


def rows_of(members: tuple[str, ...], chosen: tuple[str, ...], size: int = 0) -> Ints:
    """Return where the poses of some members are, and the offsets if `size` is that of all shared states."""
    poses = [3 * members.index(name) + axis for name in chosen for axis in range(3)]
    return np.array([*poses, *range(3 * len(members), size)], dtype=np.intp)


@cache
def identity(size: int) -> Floats:
    """Return an identity matrix that must not be changed."""
    return np.eye(size)


class Factor(NamedTuple):
    """A likelihood of shared states x in information form, and the sender's new pose: F x + offset ± Q."""

    information: Floats | None  # None if the sender has learned nothing of them
    shift: Floats
    F: Floats
    offset: Floats
    Q: Floats

    def among(self, rows: Ints, size: int) -> "Factor":
        """Return the same factor over `size` states, of which x are these `rows`."""
        pick = identity(size)[rows]
        information = None if self.information is None else pick.T @ self.information @ pick
        return Factor(information, self.shift @ pick, self.F @ pick, self.offset, self.Q)


@dataclass(frozen=True, eq=False)
class TeamReport:
    """The shared states, as one robot believed them before and after a cycle of its own.

    They are the poses (x, y, yaw) of n `members` at the time `since`, then the offsets of c fixed sensors.
    """

    since: float
    members: tuple[str, ...]  # sorted; none in a robot's first report
    prior_mean: Floats  # (3n + c,)
    prior_covariance: Floats
    mean: Floats  # (3n + c + 3,); the sender's pose at the time of its estimate comes last
    covariance: Floats
    independent: bool  # the sender's error has nothing in common with any teammate's

    def of(self, members: tuple[str, ...]) -> "TeamReport":
        """Return the marginal of some members and the offsets."""
        old = rows_of(self.members, members, len(self.prior_mean))
        new = [*old, -3, -2, -1]
        return replace(
            self,
            members=members,
            prior_mean=self.prior_mean[old],
            prior_covariance=self.prior_covariance[old][:, old],
            mean=self.mean[new],
            covariance=self.covariance[new][:, new],
        )

    @cached_property
    def is_sound(self) -> bool:
        """Whether the shapes fit, the numbers are finite and the covariances are covariances."""
        size = max(self.prior_mean.size, 3 * len(self.members))
        parts = self.prior_mean, self.prior_covariance, self.mean, self.covariance
        if [part.shape for part in parts] != [(size,), (size, size), (size + 3,), (size + 3, size + 3)]:
            return False
        numbers = np.concatenate(parts, axis=None)
        if not dnrm2(numbers) < _LARGEST or min(self.covariance.diagonal().tolist()) <= 0:
            return False
        padded = self.covariance + identity(size + 3) / _LARGEST  # the sender may not have moved
        return not (dpotrf(self.prior_covariance)[1] or dpotrf(padded)[1])  # Cholesky's factors exist

    @cached_property
    def factor(self) -> Factor | None:
        """The posterior over the prior, or None if they are singular."""
        old, marginal, cross = self.mean[:-3], self.covariance[:-3, :-3], self.covariance[-3:, :-3]
        _, after, singular = dposv(marginal, identity(len(old)))
        if singular:
            return None
        F, information, shift = cross.dot(after), None, after.dot(old - self.prior_mean)
        if shift.any() or (marginal != self.prior_covariance).any():
            before = dposv(self.prior_covariance, identity(len(old)))[1]
            information = after - before
            # A sender may also widen its belief. If several did at once, their sum would be no covariance.
            if dpotrf(information + _ROUNDING * before)[1]:
                values, axes = np.linalg.eigh(information)
                information = (axes * np.maximum(values, 0.0)).dot(axes.T)
            shift += information.dot(self.prior_mean)
        Q = self.covariance[-3:, -3:] - F.dot(cross.T)
        return Factor(information, shift, F, self.mean[-3:] - F.dot(old), Q)
