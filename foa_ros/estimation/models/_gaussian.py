"""A Gaussian over a fixed block of states, followed by named ones that come and go."""

from collections.abc import Hashable, Iterable

import numpy as np

from foa_ros.core.geometry import Floats

_BLOCK = 4  # slots added at a time, so that the matrix is seldom copied


class Gaussian:
    """`mean` and `cov` are changed in place. A free slot is all zeros, so it takes no part in anything."""

    def __init__(self, mean: Floats, cov: Floats) -> None:
        self.mean, self.cov = mean, cov
        self.slots: dict[Hashable, int] = {}
        self._fading = np.zeros(len(mean))  # the variance that a state reverts to; 0 if it lasts
        self._lasting = np.zeros(len(mean))  # 1 for a named state that does not fade
        self._free: list[int] = []

    def copy(self) -> "Gaussian":
        """Return an independent twin."""
        twin = Gaussian.__new__(Gaussian)
        twin.mean, twin.cov, twin._fading = self.mean.copy(), self.cov.copy(), self._fading.copy()
        twin.slots, twin._free, twin._lasting = self.slots.copy(), self._free.copy(), self._lasting.copy()
        return twin

    def slot(self, key: Hashable, variance: float, fades: bool = False) -> int:
        """Return the index of a named state. A new one has mean zero and this variance."""
        index = self.slots.get(key)
        if index is None:
            if not self._free:
                self._grow()
            index = self.slots[key] = self._free.pop()
            self.cov[index, index], self._lasting[index] = variance, not fades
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

    def widen(self, variances: Floats) -> None:
        """Add independent noise to the first states."""
        step = len(self.mean) + 1
        self.cov.reshape(-1)[: step * len(variances) : step] += variances

    def transform(self, jacobian: Floats) -> None:
        """Carry the covariance through a map of the first states, whose derivative is (k, k)."""
        count = len(jacobian)
        self.cov[:count] = jacobian.dot(self.cov[:count])
        self.cov[:, :count] = self.cov[:, :count].dot(jacobian.T)

    def fade(self, kept: float) -> None:
        """Step the fading states, which are first-order Gauss-Markov processes with this correlation."""
        factors = np.where(self._fading, kept, 1.0)
        self.mean *= factors
        self.cov *= factors[:, None].dot(factors[None])
        self.widen(self._fading * (1 - kept * kept))

    def update(self, PHt: Floats, innovation: float, S: float, held: float = 0.0) -> None:
        """Do the Kalman update of one scalar reading, whose innovation has the variance `S`.

        The constants among the named states take only 1 - `held` of their update, and keep the uncertainty
        that goes with that: the partial-update Schmidt filter (Brink 2017).
        """
        K = PHt / S
        self.mean += K * innovation
        self.cov -= K[:, None].dot(PHt[None])
        if held:
            withheld = held * self._lasting * K
            self.mean -= withheld * innovation
            self.cov += withheld[:, None].dot(withheld[None] * S)

    def impose(self, indices: list[int], mean: Floats, covariance: Floats) -> None:
        """Set the marginal of some states. The others follow as far as they are correlated with these."""
        rows = self.cov[indices]
        slopes = np.linalg.solve(rows[:, indices], rows)
        self.mean += (mean - self.mean[indices]) @ slopes
        self.cov += slopes.T @ (covariance - rows[:, indices]) @ slopes

    def symmetrize(self) -> None:
        """Remove what rounding has done to the covariance."""
        self.cov = (self.cov + self.cov.T) / 2

    def _grow(self) -> None:
        size = len(self.mean)
        cov = np.zeros((size + _BLOCK, size + _BLOCK))
        cov[:size, :size] = self.cov
        self.cov = cov
        vectors = self.mean, self._fading, self._lasting
        self.mean, self._fading, self._lasting = (np.append(old, np.zeros(_BLOCK)) for old in vectors)
        self._free = list(range(size + _BLOCK - 1, size - 1, -1))
