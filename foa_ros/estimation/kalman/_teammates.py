"""What a reading between teammates is worth, given that their errors may be each other's come back.

Two rules keep information from being counted twice:

- Over time. A teammate's error lasts, so all readings within one drift length share its worth.
- In loops. Readings are fused only downhill, from a better localized robot to a worse one, and never make
  the heading surer than the teammate's. The best of a group that has no outside reference is therefore
  never made surer, and the others never much surer than it.

These rules have no proof of consistency.
"""

from foa_ros.core.geometry import Floats
from foa_ros.estimation.models._body import Body
from foa_ros.estimation.models._states import POSE

_CAUTION = 2.0  # the mean of a Gauss-Markov error gains one independent sample per two correlation lengths
_NOVELTY = 1e-3, 0.5  # correlation lengths that a reading counts as, at least and at most
_ARM = 1.0  # m at which an error of heading is compared with one of position


def repeats(novelty: float) -> float:
    """Return how many readings make one independent look at a teammate, if `novelty` drift lengths apart."""
    return _CAUTION / min(max(novelty, _NOVELTY[0]), _NOVELTY[1])


def is_downhill(body: Body, H: Floats, shared: float, theirs: Floats) -> bool:
    """Tell whether a teammate knows better, both as a whole and about one reading.

    The reading has the derivatives `H`, and gets the variance `shared` from their (3, 3) covariance.
    """
    own = body.belief.cov[POSE, POSE]
    if body.oriented and _size(own) <= _size(theirs):
        return False
    return bool(H[POSE].dot(own).dot(H[POSE]) > shared)


def _size(covariance: Floats) -> float:
    return float(covariance.item(0, 0) + covariance.item(1, 1) + _ARM**2 * covariance.item(2, 2))
