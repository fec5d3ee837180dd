"""Compare tracks: with the readings, and with each other."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from foa_ros.core.geometry import Floats, wrap
from foa_ros.estimation.kalman._hypothesis import Track

RECENT = 1.2  # s for which a reading has a say
_DOUBT = 0.25  # s for which several links must contradict a proven track
_LONE_DOUBT = 0.55  # s, the same for one link while no other is heard
_MOST = 5  # tracks
_PRUNED = 12.0  # log-likelihood by which a track may trail the best
_RIVAL = 4.5  # and by which it has to for the best to count as certain


class Votes(NamedTuple):
    """What the recent readings say of a track. A link is one sensor's channels of one subject."""

    agreeing: int  # channels, heard since the trouble began if there is any
    against: int = 0  # channels
    links: int = 0  # that those against belong to
    began: float = math.inf  # when the first of them turned
    lasted: float = 0.0  # s

    def contradict(self, proven: bool) -> bool:
        """Tell whether the track is more likely wrong than the readings are."""
        if self.against < max(self.agreeing, 1):
            return False
        if not proven:
            return True
        return self.lasted >= _DOUBT if self.links > 1 else self.lasted >= _LONE_DOUBT and not self.agreeing


def votes(track: Track, now: float) -> Votes:
    """Count the recent channels that agree with a track, and those at odds with it."""
    recent = {channel: fit for channel, fit in track.fits.items() if fit.time > now - RECENT}
    against = {channel: fit for channel, fit in recent.items() if fit.misses}
    if not against:
        return Votes(len(recent))
    turned = sorted(fit.since for fit in against.values())
    agreeing = sum(not fit.misses and fit.time >= turned[(len(turned) - 1) // 2] for fit in recent.values())
    lasted = max(fit.time for fit in against.values()) - turned[0]
    return Votes(agreeing, len(against), len({channel[:2] for channel in against}), turned[0], lasted)


def survivors(tracks: Sequence[Track]) -> list[Track]:
    """Return the distinct tracks that may still be right, the best first."""
    ranked = sorted(tracks, key=lambda track: -track.score)
    kept: list[Track] = []
    for track in ranked:
        if track.score > ranked[0].score - _PRUNED and not any(_same(track, other) for other in kept):
            kept.append(track)
    return kept[:_MOST]


def is_ambiguous(tracks: Sequence[Track]) -> bool:
    """Tell whether the first of these tracks has a close rival elsewhere."""
    return any(track.score > tracks[0].score - _RIVAL and _apart(tracks[0], track) for track in tracks[1:])


def scatter(tracks: Sequence[Track]) -> Floats:
    """Return the (2, 2) second moment of the tracks' positions about the first, weighted by likelihood."""
    weights = np.exp([track.score - tracks[0].score for track in tracks])
    offsets = np.array([track.body.position - tracks[0].body.position for track in tracks])
    apart = np.array([offsets.real, offsets.imag])
    return np.asarray((apart * weights / weights.sum()) @ apart.T)


def _apart(first: Track, second: Track) -> bool:
    """Tell whether two tracks are more than two standard deviations from each other."""
    gap = first.body.position - second.body.position
    (xx, xy), (_, yy) = (first.body.belief.cov[:2, :2] + second.body.belief.cov[:2, :2]).tolist()
    return bool(yy * gap.real**2 - 2 * xy * gap.real * gap.imag + xx * gap.imag**2 > 4 * (xx * yy - xy * xy))


def _same(first: Track, second: Track) -> bool:
    """Tell whether two tracks will go the same way, so that one is enough."""
    if first.body.oriented != second.body.oriented or _apart(first, second):
        return False
    (pose, covariance), (other, others) = first.body.pose(), second.body.pose()
    return bool(wrap(pose.yaw - other.yaw) ** 2 < 4 * (covariance[2, 2] + others[2, 2]))
