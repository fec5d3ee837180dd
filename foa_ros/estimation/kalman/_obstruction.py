"""Find the place that three or more ranges agree on, if the others read long there.

Two obstructed ranges of five look much like an offset of all and a step aside. A filter that has taken them
for that never finds back by small corrections.
"""

from collections.abc import Container
from itertools import combinations
from typing import NamedTuple

import numpy as np

from foa_ros.estimation.observation import Channel

_AVERAGED = 4  # readings of a channel, which halves their noise
_ALIKE = 3.0  # sigmas within which a reading joins the average, and does not begin a new one
_MOST = 8  # ranges, the shortest first: the triples of more cost time and decide nothing
_UNEXPLAINED = 1.5  # mean square of the sound ranges' excesses from which something needs explaining
_LONG = 2.0  # sigmas from which a range counts as obstructed
_COST = 1.5  # of each obstructed range, in squared sigmas of the others
_ASIDE = 1.5  # sigmas from which a shift leads to another place
_RIDGE = 0.01  # share of one range's information, so that three sensors in a line give a finite shift


class Envelope(NamedTuple):
    """An explanation of the recent ranges."""

    shift: complex  # m, of the position
    obstructions: dict[Channel, float]  # in sigmas; 0 for a sound range


class _Excess(NamedTuple):
    sigmas: float
    gradient: complex  # of the range in sigmas, by the position
    corrected: complex  # `Excesses.corrected` then
    averaged: int  # readings
    time: float

    def at(self, corrected: complex) -> float:
        return self.sigmas - (self.gradient.conjugate() * (corrected - self.corrected)).real


class Excesses:
    """By how much each channel's ranges exceed the distance from a hypothesis, with no offset taken off."""

    def __init__(self) -> None:
        self.corrected = 0j  # the sum of all shifts that readings have given the position
        self._latest: dict[Channel, _Excess] = {}

    def copy(self) -> "Excesses":
        """Return an independent twin."""
        twin = Excesses()
        twin.corrected, twin._latest = self.corrected, self._latest.copy()
        return twin

    def hear(self, channel: Channel, time: float, sigmas: float, gradient: complex) -> None:
        """Enter a range's excess, and its gradient by the position in sigmas."""
        last, count = self._latest.get(channel), 1
        if last and abs(sigmas - (before := last.at(self.corrected))) < _ALIKE:
            count = min(last.averaged + 1, _AVERAGED)
            sigmas = before + (sigmas - before) / count
        self._latest[channel] = _Excess(sigmas, gradient, self.corrected, count, time)

    def lower_envelope(self, since: float, faulty: Container[Channel]) -> Envelope | None:
        """Explain the ranges `since` then by obstruction alone, unless the `faulty` ones do that already."""
        self._latest = latest = {key: excess for key, excess in self._latest.items() if excess.time > since}
        sigmas = {key: excess.at(self.corrected) for key, excess in latest.items()}
        sound = [value * value for key, value in sigmas.items() if value < 0 or key not in faulty]
        if len(latest) < 4 or sum(sound) <= _UNEXPLAINED * len(sound):
            return None
        residuals = np.array(list(sigmas.values()))
        H = np.array([(excess.gradient.real, excess.gradient.imag) for excess in latest.values()])
        steepness = np.mean(H * H) * 2
        triples = np.array(list(combinations(np.argsort(residuals)[:_MOST], 3)))
        transposed = H[triples].swapaxes(1, 2)
        information = transposed @ H[triples] + (_RIDGE * steepness / 2 or 1.0) * np.eye(2)
        shifts = np.linalg.solve(information, transposed @ residuals[triples][..., None])[..., 0]
        left = residuals - shifts @ H.T
        long = left > _LONG
        misfits = np.sum(np.square(left * ~long), axis=1)
        best = np.argmin(misfits + _COST * long.sum(axis=1))
        shift, freedom = complex(*shifts[best]), np.sum(~long[best]) - 2
        if not long[best].any() or misfits[best] > freedom or abs(shift) ** 2 * steepness < _ASIDE**2:
            return None
        return Envelope(shift, dict(zip(latest, (left[best] * long[best]).tolist(), strict=True)))
