"""Priors for errors that are either absent or sizeable, which one Gaussian describes badly.

The filter holds a Gaussian stand-in for such a prior. Now and then the stand-in is divided out, the true
mixture is multiplied in, and a new stand-in is fitted to the result (expectation propagation).
"""

from collections.abc import Sequence
from itertools import product
from typing import NamedTuple

import numpy as np

from foa_ros.core.geometry import Floats
from foa_ros.estimation.models._gaussian import Gaussian

_NEWS = 0.05  # of a state's variance, by which that or its squared mean must have changed for a refit


class Prior(NamedTuple):
    """A mixture of k Gaussians over n states, and its stand-in."""

    precisions: Floats  # (k, n, n)
    shifts: Floats  # (k, n), precision times mean
    heights: Floats  # (k,), the logarithm of each part's density at zero
    widest: Floats  # (n,), each state's largest standard deviation in any part
    precision: Floats  # (n, n), of the stand-in
    shift: Floats  # (n,)
    fitted: tuple[tuple[float, float], ...] = ()  # each state's mean and variance after the last refit

    def narrowed(self) -> "Prior":
        """Return it with the stand-in of errors that are absent. The next refit corrects that."""
        return self._replace(precision=self.precisions[0], shift=self.shifts[0])

    def refit(self, belief: Gaussian, indices: list[int]) -> "Prior":
        """Give the states the moments that they have under the mixture, and return the new stand-in."""
        if self.fitted and all(map(_alike, self.fitted, _moments(belief, indices))):
            return self
        known = np.linalg.inv(belief.cov[indices][:, indices])
        precision, shift = known - self.precision, known @ belief.mean[indices] - self.shift  # by readings
        covariances = np.linalg.inv(self.precisions + precision)
        volumes, shifts = np.linalg.det(covariances), self.shifts + shift
        if volumes.min() <= 0:  # rounding has eaten what the readings said
            return self
        means = np.einsum("kij,kj->ki", covariances, shifts)
        evidence = self.heights + (np.log(volumes) + np.einsum("ki,ki->k", means, shifts)) / 2
        weights = np.exp(evidence - evidence.max())
        weights /= weights.sum()
        mean = weights @ means
        apart = means - mean
        covariance = np.einsum("k,kij->ij", weights, covariances) + apart.T * weights @ apart
        # A stand-in that is wider than every part would let the states run away until the next refit.
        units = np.outer(self.widest, self.widest)
        values, axes = np.linalg.eigh((np.linalg.inv(covariance) - precision) * units)
        stand_in = axes * np.maximum(values, 1.0) @ axes.T / units
        belief.impose(indices, mean, np.linalg.inv(precision + stand_in))
        shift = (precision + stand_in) @ mean - shift
        return self._replace(precision=stand_in, shift=shift, fitted=_moments(belief, indices))


def _moments(belief: Gaussian, indices: list[int]) -> tuple[tuple[float, float], ...]:
    return tuple((belief.mean.item(index), belief.cov.item(index, index)) for index in indices)


def _alike(then: tuple[float, float], now: tuple[float, float]) -> bool:
    """Tell whether a state has learned too little for a refit to change anything."""
    return (now[0] - then[0]) ** 2 + abs(now[1] - then[1]) < _NEWS * now[1]


def mixture(*states: Sequence[tuple[float, float, float]]) -> Prior:
    """Return the prior of independent states, each given as parts of weight, mean and standard deviation.

    States that can pass for each other need one prior: refitted in turn, the first would take all the blame.
    The first stand-in is diagonal and centred on zero.
    """
    weights, means, sigmas = np.moveaxis(np.array(list(product(*states))), -1, 0)
    precisions = np.eye(len(states)) / sigmas[:, None] ** 2
    heights = np.sum(np.log(weights / sigmas) - (means / sigmas) ** 2 / 2, axis=1)
    variances = weights.prod(axis=1) @ (means**2 + sigmas**2)
    stand_in = np.diag(1 / variances), np.zeros(len(states))
    return Prior(precisions, means / sigmas**2, heights, sigmas.max(axis=0), *stand_in)
