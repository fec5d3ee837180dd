"""Whether a channel's readings are off by more than its noise, as a hidden Markov chain of sound and faulty.

An obstruction makes ranges long, never short, and for seconds. So one reading that is a little long proves
nothing, but after one that was plainly long it is likely the same fault. Sizes are in stated sigmas.
"""

import math
from typing import NamedTuple

_SIZE = 4.0  # the scale of a fault: a body or a wall adds some decimetres
_LEAST = 1.5  # a fault that has dwindled to this is half over
_LONG = 0.9  # share of the faults of ranges that lengthen them
_STAY = 0.5, 0.97  # chance that the next reading is faulty too: after a short range, and otherwise
_DURATION = 4.0  # s in which that chance fades while the channel is not heard
_SAME = 0.95  # share of those that are about as far off as the last
_WANDER = 0.15  # of its size, by which a fault changes in a second


class Fault(NamedTuple):
    """What a channel's readings so far say."""

    chance: float = 0.0  # that the latest one was faulty
    size: float = 0.0  # of the fault, if it was
    variance: float = 1.0  # of that size

    def after(
        self, innovation: float, S: float, span: float, onset: float, is_range: bool
    ) -> tuple["Fault", float]:
        """Take an innovation with the variance `S`, `span` seconds later. Return its likelihood too.

        `onset` is the chance that a sound channel turns faulty with one reading.
        """
        chance, size, variance = self
        staying = chance * _STAY[size > 0 or not is_range] * math.exp(-span / _DURATION)
        staying *= size**4 / (size**4 + _LEAST**4)
        variance += (_WANDER * size) ** 2 * span
        side = 0.5 if not is_range else _LONG if innovation > 0 else 1 - _LONG
        anywhere = side * _SIZE * math.hypot(innovation, 0.1) / math.hypot(_SIZE, innovation) ** 3

        sound = (1 - staying) * (1 - onset) * _normal(innovation, S)
        new = ((1 - staying) * onset + staying * (1 - _SAME)) * anywhere
        same = staying * _SAME * _normal(innovation - size, S + variance)
        gain = (new + same * variance / (S + variance)) / (new + same)
        total = sound + new + same
        return Fault((new + same) / total, size + gain * (innovation - size), gain * S), total


def _normal(value: float, variance: float) -> float:
    return math.exp(-0.5 * value * value / variance) / math.sqrt(math.tau * variance)
