"""Learn noise levels that nobody states, from how large the filter's surprises turn out to be."""

from typing import NamedTuple

_LARGEST_RATIO = 9.0  # one surprise counts as three sigmas at most
_TURNOVER = 1.5  # variances of a state that its corrections must add up to before they are judged


class Level(NamedTuple):
    """A variance, learned by Fisher scoring of its logarithm."""

    value: float
    low: float
    high: float
    memory: float  # the most evidence that is kept, in independent samples
    evidence: float = 2.0

    def learn(self, ratio: float, share: float, weight: float = 1.0) -> "Level":
        """Take a squared surprise over its expected value, of which this variance makes up `share`."""
        value, low, high, memory, evidence = self
        # Small surprises say little of how small the variance is, so they do not slow its descent.
        evidence = min(evidence + weight * share * share * min(0.1 + ratio, 2.0), memory)
        value *= 1 + weight * share * (min(ratio, _LARGEST_RATIO) - 1) / evidence
        return Level(min(max(value, low), high), low, high, memory, evidence)


class ProcessNoise:
    """The noise that drives a state, matched to the corrections which that state needs.

    Summed over longer than the filter remembers, corrections equal the true noise whatever the sensors'
    errors are. So a sum is judged each time that its expected square outgrows the state's variance.
    """

    __slots__ = ("_added", "_expected", "_sum", "level")

    def __init__(self, level: Level) -> None:
        self.level = level
        self._sum, self._expected, self._added = 0j, 0.0, 0.0

    def copy(self) -> "ProcessNoise":
        """Return an independent twin."""
        twin = ProcessNoise(self.level)
        twin._sum, twin._expected, twin._added = self._sum, self._expected, self._added
        return twin

    def spend(self, amount: float) -> float:
        """Return the variance that `amount` of time or way adds."""
        variance = self.level.value * amount
        self._added += variance
        return variance

    def correct(self, step: complex, expected: float, variance: float) -> None:
        """Take a correction, its expected square, and the variance that the state has left."""
        self._sum += step
        self._expected += expected
        if self._expected > _TURNOVER * variance > 0:
            share = min(self._added / self._expected, 1.0)
            self.level = self.level.learn(abs(self._sum) ** 2 / self._expected, share)
            self._sum, self._expected, self._added = 0j, 0.0, 0.0
