"""Least squares over a long chain of states and a few parameters: banded Cholesky, and a Schur complement."""

from collections.abc import Iterator

import numpy as np
from scipy.linalg import cholesky_banded
from scipy.linalg.lapack import dtbtrs
from scipy.sparse import csr_matrix, vstack

from foa_ros.calibration._factors import Entries
from foa_ros.core.geometry import Floats

_RIDGE = 1e-4  # information on every state: a yaw that nothing shows stays where it is


def jacobian(blocks: list[tuple[Entries, Floats]], width: int) -> csr_matrix:
    """Stack the entries of several factors, each row times its weight."""
    parts = []
    for entries, weights in blocks:
        entries = [(columns, values) for columns, values in entries if np.any(values)]
        data, indices = (
            np.empty((len(weights), len(entries))),
            np.empty((len(weights), len(entries)), np.int32),
        )
        for at, (columns, values) in enumerate(entries):
            data[:, at], indices[:, at] = values * weights, columns
        parts.append(
            csr_matrix(
                (data.ravel(), indices.ravel(), np.arange(len(weights) + 1) * len(entries)),
                (len(weights), width),
            )
        )
    matrix = vstack(parts, format="csr")
    matrix.eliminate_zeros()
    return matrix


class LinearSystem:
    """Whitened residuals ≈ A · (step of the states) + B · (step of the parameters).

    `information` and `pull` are the normal equations of the parameters alone, with the states eliminated.
    """

    def __init__(self, A: csr_matrix, B: csr_matrix, residuals: Floats) -> None:
        self._A, self._B, self._residuals = A, B, residuals
        transposed = A.T.tocsr()
        H = (transposed @ A).tocoo()
        lower = H.row >= H.col
        band = np.zeros((int(np.max(H.row - H.col, initial=0)) + 1, A.shape[1]))
        band[(H.row - H.col)[lower], H.col[lower]] = H.data[lower]
        band[0] = band[0] * (1 + 1e-12) + _RIDGE
        self._L = cholesky_banded(band, lower=True, check_finite=False)
        self._used = np.flatnonzero(np.bincount(B.indices, minlength=B.shape[1]))
        self._coupling = self._forward((transposed @ B)[:, self._used].toarray(order="F"))
        self.information = (B.T @ B).toarray()
        self.information[np.ix_(self._used, self._used)] -= self._coupling.T @ self._coupling
        self._whitened, self.pull = self._reduce(residuals)

    def covariance(self, sigmas: Floats) -> Floats:
        """Return the parameters' posterior covariance under a prior with these standard deviations."""
        covariance, own = np.diag(sigmas**2), np.ix_(self._used, self._used)
        covariance[own] = np.linalg.inv(self._scaled(sigmas)) * np.outer(*2 * [sigmas[self._used]])
        return covariance

    def volume(self, sigmas: Floats) -> float:
        """Return the logarithm of the factor by which the data shrink the prior's determinant."""
        return float(np.linalg.slogdet(self._scaled(sigmas))[1])

    def step(self, values: Floats, sigmas: Floats) -> tuple[Floats, Floats]:
        """Return the Gauss-Newton step of states and parameters, whose prior is centred on zero."""
        change = self.covariance(sigmas) @ (self.pull - values / sigmas**2)
        return self._states(self._whitened, change), change

    def leverages(self, sigmas: Floats, rng: np.random.Generator) -> Floats:
        """Return numbers whose sum over many rows is that of their leverages (Hutchinson's estimator)."""
        probe = rng.choice([-1.0, 1.0], len(self._residuals))
        whitened, pull = self._reduce(probe)
        change = self.covariance(sigmas) @ pull
        return np.asarray(probe * (self._A @ self._states(whitened, change) + self._B @ change))

    def draws(self, covariance: Floats, rng: np.random.Generator, count: int) -> Iterator[Floats]:
        """Yield errors of the states, drawn from their posterior."""
        variances, axes = np.linalg.eigh(covariance[np.ix_(self._used, self._used)])
        change = np.zeros(len(covariance))
        for _ in range(count):
            change[self._used] = axes @ rng.normal(0, np.sqrt(np.abs(variances)))
            yield self._states(rng.standard_normal(self._A.shape[1]), change)

    def _scaled(self, sigmas: Floats) -> Floats:
        """Return the posterior information of the parameters that the data touch, in units of the prior."""
        own = sigmas[self._used]
        return self.information[np.ix_(self._used, self._used)] * np.outer(own, own) + np.eye(len(own))

    def _reduce(self, residuals: Floats) -> tuple[Floats, Floats]:
        whitened, pull = self._forward((self._A.T @ residuals)[:, None])[:, 0], self._B.T @ residuals
        pull[self._used] -= whitened @ self._coupling
        return whitened, pull

    def _states(self, whitened: Floats, change: Floats) -> Floats:
        right = whitened - self._coupling @ change[self._used]
        return np.asarray(dtbtrs(self._L, right[:, None], uplo="L", trans="T")[0][:, 0])

    def _forward(self, right: Floats) -> Floats:
        return np.asarray(dtbtrs(self._L, right, uplo="L", overwrite_b=True)[0]) if right.size else right
