"""Compare hypotheses: with the readings, and with each other."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from foa_ros.core.geometry import Floats, wrap
from foa_ros.estimation.kalman._channels import RECENT
from foa_ros.estimation.kalman._hypothesis import Hypothesis

_DOUBT = 0.25  # s for which several links must contradict a proven hypothesis: three cycles
_LONE_DOUBT = 0.55  # s, the same for one link while no other is heard, since one alone may be blocked
_MOST = 5  # hypotheses: the four fixes of a search, and the one that they challenge
_PRUNED = 12.0  # log-likelihood by which one may trail the best: more than one outlier costs
_CERTAIN = 4.5  # and by which it has to for the best to count as certain: odds of 1 in 90
_YOUNG = 3.0  # s that one with other offsets is given to go its own way
_LARGEST_STEP = 12.0  # sigmas; a range that is shorter than this allows has no wrong offset
_SAME = 2.0**2  # squared standard deviations within which two hypotheses are one


class Votes(NamedTuple):
    """What the recent readings say of a hypothesis. A link is one sensor's channels of one subject."""

    agreeing: int  # channels, heard since the trouble began if there is any
    against: int = 0  # channels
    links: int = 0  # that those against belong to
    began: float = math.inf  # when the first of them turned
    lasted: float = 0.0  # s
    bearings: int = 0  # among the channels against
    short: int = 0  # ranges among them that have twice been short by as much as an offset may be

    def contradict(self, proven: bool) -> bool:
        """Tell whether the hypothesis is more likely wrong than the readings are."""
        if self.against < max(self.agreeing, 1):
            return False
        if not proven:
            return True
        return self.lasted >= _DOUBT if self.links > 1 else self.lasted >= _LONE_DOUBT and not self.agreeing


def votes(hypothesis: Hypothesis, now: float) -> Votes:
    """Count the recent channels that agree with a hypothesis, and those at odds with it."""
    since = now - RECENT
    recent = [fit for fit in hypothesis.fits.values() if fit.time > since]
    against = {key: fit for key, fit in hypothesis.rejected.items() if fit.time > since}
    if not against:
        return Votes(len(recent))
    turned = sorted(fit.since for fit in against.values())
    agreeing = sum(not fit.rejections and fit.time >= turned[(len(turned) - 1) // 2] for fit in recent)
    lasted = now - turned[0]
    links, bearings = len({key[:2] for key in against}), sum(not key.is_range for key in against)
    short = sum(
        key.is_range and fit.rejections > 1 and -_LARGEST_STEP < fit.fault.size < 0
        for key, fit in against.items()
    )
    return Votes(agreeing, len(against), links, turned[0], lasted, bearings, short)


def survivors(hypotheses: Sequence[Hypothesis]) -> list[Hypothesis]:
    """Return the distinct hypotheses that may still be right, the best first."""
    ranked = sorted(hypotheses, key=lambda hypothesis: -hypothesis.log_likelihood)
    kept: list[Hypothesis] = []
    for hypothesis in ranked:
        if hypothesis.log_likelihood > ranked[0].log_likelihood - _PRUNED and not any(
            _same(hypothesis, other) for other in kept
        ):
            kept.append(hypothesis)
    return kept[:_MOST]


def is_ambiguous(hypotheses: Sequence[Hypothesis]) -> bool:
    """Tell whether the first of these hypotheses has a close competitor elsewhere."""
    return any(
        hypothesis.log_likelihood > hypotheses[0].log_likelihood - _CERTAIN
        and _apart(hypotheses[0], hypothesis)
        for hypothesis in hypotheses[1:]
    )


def scatter(hypotheses: Sequence[Hypothesis]) -> Floats:
    """Return the (2, 2) second moment of their positions about the first, weighted by likelihood."""
    weights = np.exp([hypothesis.log_likelihood - hypotheses[0].log_likelihood for hypothesis in hypotheses])
    offsets = np.array([hypothesis.body.position - hypotheses[0].body.position for hypothesis in hypotheses])
    apart = np.array([offsets.real, offsets.imag])
    return np.asarray((apart * weights / weights.sum()) @ apart.T)


def _apart(first: Hypothesis, second: Hypothesis) -> bool:
    """Tell whether two hypotheses are in different places."""
    gap = first.body.position - second.body.position
    (xx, xy), (_, yy) = (first.body.belief.cov[:2, :2] + second.body.belief.cov[:2, :2]).tolist()
    return bool(
        yy * gap.real**2 - 2 * xy * gap.real * gap.imag + xx * gap.imag**2 > _SAME * (xx * yy - xy * xy)
    )


def _same(first: Hypothesis, second: Hypothesis) -> bool:
    """Tell whether two hypotheses will go the same way, so that one is enough."""
    if first.body.mileage.time - max(first.born, second.born) < _YOUNG:
        return False
    if first.body.oriented != second.body.oriented or _apart(first, second):
        return False
    (pose, covariance), (other, others) = first.body.pose(), second.body.pose()
    return bool(wrap(pose.yaw - other.yaw) ** 2 < _SAME * (covariance[2, 2] + others[2, 2]))
