"""Describe the errors of all the channels that have lately read a target, at once."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from foa_ros.core import _link_beliefs as columns
from foa_ros.core._link_beliefs import LinkBeliefs
from foa_ros.core.geometry import Floats
from foa_ros.estimation.kalman._channels import JUST_BEGUN, History, latest
from foa_ros.estimation.kalman._hypothesis import Hypothesis
from foa_ros.estimation.models._sensor_errors import COMMON_KEYS
from foa_ros.estimation.models._states import YAW
from foa_ros.estimation.observation import Channel

_NONE = LinkBeliefs.of(())


def link_beliefs(histories: Mapping[Channel, History], best: Hypothesis | None, trusted: bool) -> LinkBeliefs:
    """Return what `best` knows of these channels. If it is `trusted`, what it rejects counts as bad."""
    if not histories:
        return _NONE
    heard, table = latest(histories.values()), np.zeros((columns.COLUMNS, len(histories)))
    table[columns.IS_RANGE], table[columns.HEARD] = heard["is_range"], heard["time"]
    if best is None:
        table[columns.NOISE_VARIANCE] = table[columns.OFFSET_VARIANCE] = heard["variance"]
    else:
        _describe_errors(histories, heard, best, table)
    rejected = best.rejected if best and trusted else {}
    for row, (channel, history) in enumerate(histories.items()):
        if history.repeats or not history.valid:
            table[columns.BAD_FOR, row] = history.faulty_for(best.body.position if best else history.place)
        if rejected and (fit := rejected.get(channel)):
            table[columns.BAD_FOR, row] = max(table[columns.BAD_FOR, row], fit.time - fit.since, JUST_BEGUN)
    return LinkBeliefs([channel.sensor for channel in histories], table.T)


def _describe_errors(
    histories: Mapping[Channel, History], heard: NDArray[Any], best: Hypothesis, table: Floats
) -> None:
    """An offset is a weighted sum of four states: the drift, the sensor's offset, and the common two."""
    belief, slot = best.body.belief, best.body.belief.slots.get
    absent, rows = len(belief.mean), np.arange(len(histories))
    weights = np.zeros((absent + 1, len(rows)))  # the last row takes the states that are not held
    weights[[slot(history.errors.offset_key, absent) for history in histories.values()], rows] = 1.0
    weights[slot(COMMON_KEYS[0], absent)] = heard["unit"] * heard["is_ranger"]
    weights[slot(COMMON_KEYS[1], absent)] = np.abs(heard["far"] - best.body.position) * heard["is_ranger"]
    drifts = [slot(channel, absent) for channel in histories]
    weights[drifts, rows] = belief.unit
    weights = weights[:absent]
    covariances = belief.cov.dot(weights)

    table[columns.WITH_X : columns.WITH_Y + 1] = covariances[:YAW]
    table[columns.OFFSET_VARIANCE] = (weights * covariances).sum(axis=0)
    white = np.array([noise.white.value for noise in best.noise])
    table[columns.NOISE_VARIANCE] = white[heard["kind"]] * heard["variance"]
    if absent in drifts:
        unheld = np.array([noise.drift_variance for noise in best.noise])[heard["kind"]] * heard["unit"] ** 2
        table[columns.OFFSET_VARIANCE] += unheld * np.equal(drifts, absent)
