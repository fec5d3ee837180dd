"""A Gaussian over a fixed block of states, followed by named ones that come and go."""

from collections.abc import Hashable, Iterable

import numpy as np
from scipy.linalg.blas import daxpy, dger

from foa_ros.core.geometry import Floats

_BLOCK = 8  # slots added at a time, so that the matrix is seldom copied
_SMALLEST_UNIT = 0.01  # of the fading states, so that their numbers stay of the size of the others


class Gaussian:
    """`mean` and `cov` are changed in place. A free slot is all zeros, so it takes no part in anything.

    A fading state is held in multiples of `unit`, so that a step of all of them needs no pass over `cov`.
    """

    __slots__ = ("_fading", "_free", "_lasting", "cov", "mean", "slots", "unit")

    def __init__(self, mean: Floats, cov: Floats) -> None:
        self.mean, self.cov = np.ascontiguousarray(mean, float), np.ascontiguousarray(cov, float)
        self.slots: dict[Hashable, int] = {}
        self.unit = 1.0
        self._fading = np.zeros(len(mean))  # the variance that a state reverts to; 0 if it lasts
        self._lasting = np.zeros(len(mean))  # 1 for a named state that does not fade
        self._free: list[int] = []

    def copy(self) -> "Gaussian":
        """Return an independent twin."""
        twin = Gaussian.__new__(Gaussian)
        twin.mean, twin.cov, twin._fading = self.mean.copy(), self.cov.copy(), self._fading.copy()
        twin.slots, twin._free, twin._lasting = self.slots.copy(), self._free.copy(), self._lasting.copy()
        twin.unit = self.unit
        return twin

    def marginal(self, count: int) -> "Gaussian":
        """Return an independent twin of the first states."""
        return Gaussian(self.mean[:count].copy(), self.cov[:count, :count].copy())

    def slot(self, key: Hashable, variance: float, fades: bool = False) -> int:
        """Return the index of a named state. A new one has mean zero and this variance."""
        index = self.slots.get(key)
        if index is None:
            if not self._free:
                self._grow()
            index = self.slots[key] = self._free.pop()
            self.cov[index, index] = variance / self.unit**2 if fades else variance
            self._lasting[index] = not fades
        if fades:
            self._fading[index] = variance
        return index

    def release(self, keys: Iterable[Hashable]) -> None:
        """Marginalize those of the named states that exist."""
        for key in keys:
            if (index := self.slots.pop(key, None)) is not None:
                self.restart(index, 0.0, 0.0)
                self._fading[index] = 0.0
                self._free.append(index)

    def restart(self, index: int, mean: float, variance: float) -> None:
        """Forget all about one state."""
        self.cov[index] = self.cov[:, index] = 0.0
        self.mean[index], self.cov[index, index] = mean, variance

    def widen(self, variances: Floats, factor: float = 1.0) -> None:
        """Add independent noise to the first states: `factor` times these variances."""
        daxpy(variances, self.cov.ravel(), len(variances), factor, 0, 1, 0, len(self.mean) + 1)

    def transform(self, jacobian: Floats) -> None:
        """Carry the covariance through a map of the first k states to the first m, given its Jacobian."""
        (moved, count), cov = jacobian.shape, self.cov
        cov[:moved] = jacobian.dot(cov[:count])
        cov[:, :moved] = cov[:, :count].dot(jacobian.T)

    def fade(self, kept: float) -> None:
        """Step the fading states, which are first-order Gauss-Markov processes with this correlation."""
        self.unit *= kept
        if self.unit < _SMALLEST_UNIT:
            factors, self.unit = np.where(self._fading, self.unit, 1.0), 1.0
            self.mean *= factors
            self.cov *= np.outer(factors, factors)
        self.widen(self._fading, (1 - kept * kept) / self.unit**2)

    def update(self, PHt: Floats, innovation: float, S: float, held: float = 0.0) -> None:
        """Do the Kalman update of one scalar reading, whose innovation has the variance `S`.

        The constants among the named states take only 1 - `held` of their update, and keep the uncertainty
        that goes with that: the partial-update Schmidt filter (Brink 2017).
        """
        self._add(PHt, innovation / S, -1 / S)
        if held:
            self._add(self._lasting * PHt, -held * innovation / S, held * held / S)

    def impose(self, indices: list[int], mean: Floats, covariance: Floats) -> None:
        """Set the marginal of some states. The others follow as far as they are correlated with these."""
        rows = self.cov[indices]
        slopes = np.linalg.solve(rows[:, indices], rows)
        self.mean += (mean - self.mean[indices]) @ slopes
        self.cov += slopes.T @ (covariance - rows[:, indices]) @ slopes

    def symmetrize(self) -> None:
        """Remove what rounding has done to the covariance."""
        self.cov[:] = (self.cov + self.cov.T) / 2

    def _add(self, vector: Floats, to_mean: float, to_cov: float) -> None:
        """Add a multiple of `vector` to the mean, and one of its outer square to the covariance."""
        # NumPy would take several times as long, for its temporary arrays. Both calls work in place.
        daxpy(vector, self.mean, len(vector), to_mean)
        dger(to_cov, vector, vector, 1, 1, self.cov.T, True, True, True)

    def _grow(self) -> None:
        size = len(self.mean)
        cov = np.zeros((size + _BLOCK, size + _BLOCK))
        cov[:size, :size] = self.cov
        self.cov = cov
        vectors, spare = (self.mean, self._fading, self._lasting), np.zeros(_BLOCK)
        self.mean, self._fading, self._lasting = (np.concatenate([old, spare]) for old in vectors)
        self._free = list(range(size + _BLOCK - 1, size - 1, -1))
