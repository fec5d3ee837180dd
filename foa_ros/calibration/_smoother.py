"""The batch smoother: robust Gauss-Newton over all paths and parameters, with noise levels that it learns."""

from collections.abc import Callable, Mapping

import numpy as np

from foa_ros.calibration._data import Observations, Odometry
from foa_ros.calibration._factors import Factor, Readings, motion_factors
from foa_ros.calibration._linear import LinearSystem, jacobian
from foa_ros.calibration._parameters import Parameters
from foa_ros.calibration._paths import Paths
from foa_ros.core.geometry import Floats

_Key = tuple[str, int]  # the name of a noise, and its target

# The least, the first and the greatest level of each noise. Those of motion are in the filter's units.
_LEVELS = {
    "readings": (0.02, 1.0, 1e4),  # of the stated variance
    "slip": (2e-5, 2e-3, 0.1),  # m² per m
    "skid": (1e-5, 3e-3, 0.3),  # rad² per m or rad
    "agility": (0.005, 1.0, 50.0),  # m²/s³
    "start": (1.0, 1.0, 1.0),
}
_TAILS = 4.0  # degrees of freedom of the Student t loss
_CONVERGED = 0.5  # of the loss, a log-likelihood, that a step must gain
_HALVINGS = 6  # of a step that does not gain
_KEY = "readings", 0


class Smoother:
    """`states` and `values` are the present answer. `trust` is each reading's worth, 1 for a fresh one."""

    def __init__(
        self,
        parameters: Parameters,
        paths: Paths,
        seen: Observations,
        odometry: Mapping[int, Odometry],
        progress: Callable[[], object],
    ) -> None:
        self.parameters, self.paths, self.odometry, self._progress = parameters, paths, odometry, progress
        self.readings = Readings(parameters, paths, seen)
        self.leniency = 1.0  # the worth of a range that reads long, over that of one that reads short
        self.restart(np.zeros(paths.size), np.zeros(len(parameters.narrow)))
        self._rng = np.random.default_rng(0)
        self.system: LinearSystem  # at the last linearization
        self.residuals: Floats  # of the readings, in m or rad

    def restart(self, states: Floats, values: Floats) -> None:
        """Go to an answer, and forget what was learned of the noise."""
        self.states, self.values = states, values
        self.trust = np.ones(len(self.readings.sigmas))
        self._levels: dict[_Key, float] = {}
        self._by_kind = np.ones(2)  # the level of bearings, and of ranges

    @property
    def noise(self) -> Floats:
        """The learned standard deviation of each reading."""
        return np.sqrt(self._by_kind)[1 * self.readings.seen.is_range] * self.readings.sigmas

    def fit(self, sigmas: Floats, steps: int, learn: bool = False) -> None:
        """Improve the answer under a prior with these `sigmas`. If it should `learn`, adapt the noise too."""
        factors = self._factors(self.states, self.values)
        for _ in range(steps):
            self._linearize(factors)
            before, (of_states, of_values) = (
                self._loss(factors, self.values, sigmas),
                self.system.step(self.values, sigmas),
            )
            gain = 0.0
            for share in 0.5 ** np.arange(_HALVINGS):
                states, values = self.states + share * of_states, self.values + share * of_values
                trial = self._factors(states, values)
                if (gain := before - self._loss(trial, values, sigmas)) > 0:
                    self.states, self.values, factors = states, values, trial
                    break
            settled = not learn or self._learn(factors, sigmas)
            self._progress()
            if settled and not gain > _CONVERGED + 2e-5 * len(self.trust):
                break
        self.residuals = factors[_KEY].residuals
        self._linearize(factors)

    def loss(self, sigmas: Floats) -> float:
        """Return the negative log-posterior of the present answer, up to a constant."""
        return self._loss(self._factors(self.states, self.values), self.values, sigmas)

    def _factors(self, states: Floats, values: Floats) -> dict[_Key, Factor]:
        return {
            _KEY: self.readings(states, values),
            **motion_factors(self.parameters, self.paths, self.odometry, states, values),
        }

    def _sigma(self, key: _Key, factor: Factor) -> Floats:
        if key == _KEY:
            return self.noise
        return np.sqrt(
            self._levels.setdefault(key, _LEVELS[key[0]][1]) * factor.unit * np.ones(len(factor.residuals))
        )

    def _worth(self, key: _Key, factor: Factor) -> Floats | float:
        if key != _KEY:
            return 1.0
        return self.trust * np.where(self.readings.seen.is_range & (factor.residuals > 0), self.leniency, 1.0)

    def _loss(self, factors: Mapping[_Key, Factor], values: Floats, sigmas: Floats) -> float:
        loss = np.sum((values / sigmas) ** 2) / 2
        for key, factor in factors.items():
            squares = (factor.residuals / self._sigma(key, factor)) ** 2
            loss += np.sum(self._worth(key, factor) * (_TAILS + 1) / 2 * np.log1p(squares / _TAILS))
        return float(loss)

    def _roots(self, key: _Key, factor: Factor) -> Floats:
        """Return the square roots of the rows' weights, in iteratively reweighted least squares."""
        weights = (_TAILS + 1) / (_TAILS * self._sigma(key, factor) ** 2 + factor.residuals**2)
        return np.sqrt(weights * self._worth(key, factor))

    def _linearize(self, factors: Mapping[_Key, Factor]) -> None:
        rows = [(factor, self._roots(key, factor)) for key, factor in factors.items()]
        self.system = None  # type: ignore[assignment]  # frees its memory for the next
        self.system = LinearSystem(
            jacobian([(factor.by_states, roots) for factor, roots in rows], self.paths.size),
            jacobian([(factor.by_parameters, roots) for factor, roots in rows], len(self.values)),
            np.concatenate([factor.residuals * roots for factor, roots in rows]),
        )

    def _learn(self, factors: Mapping[_Key, Factor], sigmas: Floats) -> bool:
        """Estimate the variance components: each sum of squares over its redundancy. Tell if they settled."""
        ends = np.cumsum([len(factor.residuals) for factor in factors.values()])
        leverages = np.mean(
            [self.system.leverages(sigmas, self._rng) for _ in range(1 + 20_000 // (ends[-1] + 2000))], axis=0
        )
        changes = []
        for (key, factor), own in zip(factors.items(), np.split(leverages, ends[:-1]), strict=True):
            squares, (least, _, most) = (factor.residuals * self._roots(key, factor)) ** 2, _LEVELS[key[0]]
            if key != _KEY:
                before = self._levels[key]
                self._levels[key] = float(
                    np.clip(before * _ratio(squares.sum(), len(own) - own.sum()), least, most)
                )
                changes.append(self._levels[key] / before)
                continue
            for kind in np.unique(1 * self.readings.seen.is_range):
                rows, before = self.readings.seen.is_range == kind, self._by_kind[kind]
                ratio = _ratio(squares[rows].sum(), self.trust[rows].sum() - own[rows].sum())
                self._by_kind[kind] = np.clip(before * ratio, least, most)
                changes.append(self._by_kind[kind] / before)
        return bool(np.mean(np.abs(np.log(changes))) < 0.1)


def _ratio(squares: float, redundancy: float) -> float:
    """Return the factor on a variance. One sample of the old level steadies it where data are few."""
    return float(np.clip((squares + 1) / (max(redundancy, 0) + 1), 0.1, 10))
