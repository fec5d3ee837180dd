"""Learn variances that nobody states, from the size of the filter's innovations."""

from typing import NamedTuple

_LARGEST_NIS = 9.0  # an innovation counts as three sigmas at most, so that one outlier teaches little
_EVIDENCE = 0.1, 2.0  # the least and most that a sample adds: a small one hardly bounds a variance from below
_TURNOVER = 1.5  # variances of a state that its corrections must add up to, to be nearly independent of it


class LearnedVariance(NamedTuple):
    """A variance, learned by Fisher scoring of its logarithm."""

    value: float
    low: float
    high: float
    memory: float  # the most evidence that is kept, in independent samples
    evidence: float = 2.0  # in the same samples; at first few, so that readings soon outweigh the guess

    def learn(self, nis: float, share: float, weight: float = 1.0) -> "LearnedVariance":
        """Take a normalized innovation squared, of whose variance this one makes up `share`."""
        value, low, high, memory, evidence = self
        # This runs several times for each reading, and conditions cost a fraction of `min` and `max`.
        sample = _EVIDENCE[0] + nis
        evidence += weight * share * share * (sample if sample < _EVIDENCE[1] else _EVIDENCE[1])
        evidence = evidence if evidence < memory else memory
        value *= 1 + weight * share * ((nis if nis < _LARGEST_NIS else _LARGEST_NIS) - 1) / evidence
        value = low if value < low else high if value > high else value
        return LearnedVariance(value, low, high, memory, evidence)


class ProcessNoise:
    """The noise that drives a state, matched to the corrections which that state needs.

    Summed over longer than the filter remembers, corrections equal the true noise whatever the sensors'
    errors are. So a sum is judged each time that its expected square outgrows the state's variance.
    """

    __slots__ = ("_added", "_expected", "_known", "_sum", "level")

    def __init__(self, level: LearnedVariance) -> None:
        self.level, self._known = level, 0.0
        self._sum, self._expected, self._added = 0j, 0.0, 0.0

    def copy(self) -> "ProcessNoise":
        """Return an independent twin."""
        twin = ProcessNoise(self.level)
        twin._sum, twin._expected, twin._added = self._sum, self._expected, self._added
        twin._known = self._known
        return twin

    def rest_on(self, known: float) -> None:
        """Change the part of the level that is known otherwise, and keep what was learned on top of it."""
        value, low, high, memory, evidence = self.level
        self.level = LearnedVariance(max(value + known - self._known, low), low, high, memory, evidence)
        self._known = known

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
