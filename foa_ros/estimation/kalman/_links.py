"""Describe the errors of all the channels that have lately read a target, at once."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from foa_ros.core import _link_beliefs as columns
from foa_ros.core._link_beliefs import LinkBeliefs
from foa_ros.core.geometry import Floats
from foa_ros.estimation.kalman._channels import JUST_BEGUN, History, latest
from foa_ros.estimation.kalman._hypothesis import Hypothesis
from foa_ros.estimation.models._sensor_errors import COMMON_KEYS
from foa_ros.estimation.models._states import X, Y

_ABSENT = -1  # in place of a state's index


def link_beliefs(histories: Sequence[History], best: Hypothesis | None, trusted: bool) -> LinkBeliefs:
    """Return what `best` knows of these channels. If it is `trusted`, what it rejects counts as bad."""
    channels, heard = [history.seen.channel for history in histories], latest(histories)
    table = np.zeros((columns.COLUMNS, len(channels)))
    table[columns.IS_RANGE], table[columns.HEARD] = heard["is_range"], heard["time"]
    if best is None:
        table[columns.NOISE_VARIANCE] = table[columns.OFFSET_VARIANCE] = heard["variance"]
    else:
        _describe_errors(histories, heard, best, table)
    for row, history in enumerate(histories):
        if history.repeats or not history.valid:
            table[columns.BAD_FOR, row] = history.faulty_for(best.body.position if best else history.place)
    if best and trusted:
        for channel in best.rejected.intersection(channels):
            fit, at = best.fits[channel], (columns.BAD_FOR, channels.index(channel))
            table[at] = max(table[at], fit.time - fit.since, JUST_BEGUN)
    return LinkBeliefs([channel.sensor for channel in channels], table.T)


def _describe_errors(
    histories: Sequence[History], heard: NDArray[Any], best: Hypothesis, table: Floats
) -> None:
    """An offset is a weighted sum of four states: the drift, the sensor's offset, and the common two."""
    belief, slot = best.body.belief, best.body.belief.slots.get
    states = np.empty((6, len(histories)), np.intp)
    states[0] = [slot(history.seen.channel, _ABSENT) for history in histories]
    states[1] = [slot(history.errors.offset_key, _ABSENT) for history in histories]
    states.T[:, 2:] = slot(COMMON_KEYS[0], _ABSENT), slot(COMMON_KEYS[1], _ABSENT), X, Y
    weights = (states[:4] != _ABSENT).astype(float)
    unheld = 1 - weights[0]
    weights[0] *= belief.unit
    weights[2] *= heard["unit"]
    weights[3] *= np.abs(heard["far"] - best.body.position)
    weights[2:] *= heard["is_ranger"]
    covariances = np.einsum("in,ijn->jn", weights, belief.cov[states[:4, None], states])

    white, drift = np.array([(noise.white.value, noise.drift_variance) for noise in best.noise])[
        heard["kind"]
    ].T
    table[columns.NOISE_VARIANCE] = white * heard["variance"]
    table[columns.OFFSET_VARIANCE] = np.einsum("in,in->n", weights, covariances[:4])
    table[columns.OFFSET_VARIANCE] += unheld * drift * heard["unit"] ** 2
    table[columns.WITH_X : columns.WITH_Y + 1] = covariances[4:]
