"""The `covariance` cost: the position variance that a target's filter has after a pair's readings."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from foa_ros.allocation._site import arrays_of
from foa_ros.allocation.costs._beliefs import BELIEF
from foa_ros.allocation.outlook import Outlook, predict
from foa_ros.allocation.problem import Cost
from foa_ros.core.estimate import Estimate, Status
from foa_ros.core.geometry import Floats, Ints, Pose
from foa_ros.scenario import Scenario

_NEAREST = 0.3  # m; a bearing from nearer than this says no more, since the tag has a size
_DISTINCT = np.array([0, 1, 3])  # entries of a symmetric 2 by 2 matrix
_BROAD = 10.0  # m, standard deviation of a position that is known only roughly


class CovarianceCost:
    """A `Cost`: var x + var y in m², which is the expected squared error. Information adds up:

    P⁺ = (P⁻¹ + Σ g gᵀ)⁻¹, with g = (h + P⁻¹c) / √(r/n + v − cᵀP⁻¹c)

    for n readings with the gradient h, white noise of variance r, and an offset of variance v whose
    covariance with the position is c. The offset does not average out, so a link that has long been used
    is worth less than a fresh one. A carrier's uncertain pose counts as more offset. The correlation
    between two links' offsets is left out.

    Given the (T, S) `chance` that each link reports at all, the cost is the mean over the four outcomes.
    Each link of a pair adds its (T, S) `extra`.
    """

    def __init__(
        self, outlook: Outlook, information: Floats, chance: Floats | None = None, extra: Floats | None = None
    ) -> None:
        # Each sensor brings half of the prior along, so that a triple takes just one sum.
        half = outlook.precisions.reshape(-1, 4).T.take(_DISTINCT, axis=0)[..., None] / 2
        shares = information + half
        self._xx, self._xy, self._yy = shares.reshape(3, -1)
        self._sensors = len(outlook.sensors)
        self._extra = None if extra is None else extra.ravel()
        self._chance: Floats | None = None
        if chance is not None and chance.min(initial=1) < 1:
            self._chance = chance.ravel()
            # What is left if the partner fails. Half of the case that both fail goes to each of them.
            neither = (outlook.covariances[:, :1, 0] + outlook.covariances[:, 1:, 1]) / 2
            self._alone = (chance * _total_variance(*shares + half) + (1 - chance) * neither).ravel()

    def __call__(self, a: Ints, b: Ints, k: Ints) -> Floats:
        row = k * self._sensors
        first, second = row + a, row + b
        xx, xy, yy = self._xx, self._xy, self._yy
        cost = _total_variance(xx[first] + xx[second], xy[first] + xy[second], yy[first] + yy[second])
        if self._chance is not None:
            p, q = self._chance[first], self._chance[second]
            cost = p * q * cost + ((1 - q) * self._alone[first] + (1 - p) * self._alone[second])
        return cost if self._extra is None else cost + (self._extra[first] + self._extra[second])


def _total_variance(xx: Floats, xy: Floats, yy: Floats) -> Floats:
    """Return the trace of the inverse of an information matrix."""
    trace = xx + yy
    return trace / np.maximum(xx * yy - xy * xy, 1e-14 * trace * trace)


def covariance_cost(scenario: Scenario, poses: Sequence[Pose]) -> Cost:
    """Return the cost of one reading of each target at its pose, when little was known of it before.

    The carriers of sensors are taken to be where `poses` says, exactly.
    """
    known = [
        Estimate(target.id, 0.0, Status.TRACKING, pose, np.zeros((3, 3)))
        for target, pose in zip(scenario.targets, poses, strict=True)
    ]
    exact = predict(scenario, known)
    outlook = replace(exact, covariances=exact.covariances + _BROAD**2 * np.eye(2))
    readings = np.ones((len(known), len(scenario.sensors)))
    return CovarianceCost(outlook, information(outlook, np.empty(0, BELIEF), readings))


def information(outlook: Outlook, beliefs: NDArray[Any], readings: Floats) -> Floats:
    """Return xx, xy and yy of the information in each link's (T, S) `readings`, as (3, T, S), in 1/m²."""
    return LinkErrors(outlook, beliefs).information(outlook.precisions, readings)


class LinkErrors:
    """The gradients and the errors of all links' readings, which do not depend on how sure a target is."""

    def __init__(self, outlook: Outlook, beliefs: NDArray[Any]) -> None:
        offsets = outlook.targets.T[:, :, None] - outlook.sensors.T[:2, None]
        self._shape = offsets.shape[1:]
        self._quantities = [
            _Quantity(outlook, beliefs, offsets, is_range)
            for is_range, measures in zip(
                (True, False), arrays_of(outlook.scenario).measures.tolist(), strict=True
            )
            if any(measures)
        ]

    def information(self, precisions: Floats, readings: Floats) -> Floats:
        """Return what `information` does, for targets with these (T, 2, 2) precisions."""
        parts = [quantity.information(precisions, readings) for quantity in self._quantities]
        return sum(parts[1:], parts[0]) if parts else np.zeros((3, *self._shape))


class _Quantity:
    """The ranges or the bearings of all links, as (T, S) tables, and the beliefs about them as columns."""

    def __init__(self, outlook: Outlook, beliefs: NDArray[Any], offsets: Floats, is_range: bool) -> None:
        site, (dx, dy) = arrays_of(outlook.scenario), offsets
        flat = dx * dx + dy * dy
        if is_range:
            dz = site.tag_heights[:, None] - site.heights
            self._gradients = offsets / np.sqrt(flat + dz * dz + 1e-12)
        else:
            self._gradients = np.array([-dy, dx]) / np.maximum(flat, _NEAREST**2)
        self._measures, stated = site.measures[1 - is_range], site.variances[1 - is_range]
        mine = beliefs["is_range"] == is_range
        own = beliefs if mine.all() else beliefs[mine]
        self._targets, sensors = own["target"].copy(), own["sensor"].copy()
        self._links = self._targets * len(stated) + sensors
        variances = np.array([own["noise_variance"], own["offset_variance"]])
        self._offset_variance, self._covariance = variances[1], own["offset_covariance"].T.copy()
        self._noise, self._offset = _fresh_errors(variances, self._targets, sensors, stated, len(flat))
        self._noise.put(self._links, np.maximum(variances[0], 1e-12))
        self._carriers = _carriers_share(outlook, self._gradients, is_range) if len(site.carried) else None

    def information(self, precisions: Floats, readings: Floats) -> Floats:
        xx, xy, yx, yy = precisions.reshape(-1, 4).T.take(self._targets, axis=1)
        cx, cy = self._covariance
        slope_x, slope_y = xx * cx + xy * cy, yx * cx + yy * cy
        (gx, gy), offset = self._gradients.copy(), self._offset.copy()
        gx.ravel()[self._links] += slope_x
        gy.ravel()[self._links] += slope_y
        offset.put(self._links, np.maximum(self._offset_variance - (slope_x * cx + slope_y * cy), 0))
        if self._carriers is not None:
            offset += self._carriers
        weight = self._measures / (self._noise / readings + offset)
        weighted = weight * gx
        return np.array([weighted * gx, weighted * gy, weight * gy * gy])


def _fresh_errors(variances: Floats, rows: Ints, sensors: Ints, stated: Floats, targets: int) -> Floats:
    """Return the (2, T, S) variances of noise and offset to expect of links that have no belief.

    Relative to the (S,) `stated` variances they are like the worst of the (2, n) `variances` of the target's
    other links, since its estimator has learned what such sensors do.
    """
    shares = np.zeros((2, targets))
    for share, relative in zip(shares, variances / np.maximum(stated, 1e-12)[sensors], strict=True):
        np.maximum.at(share, rows, relative)
    return np.where(shares[0] > 0, np.minimum(np.maximum(shares, 1e-3), 1e3), 1.0)[..., None] * stated


def _carriers_share(outlook: Outlook, gradients: Floats, is_range: bool) -> Floats:
    """Return the (T, S) variance that the carriers' uncertain poses add to readings with these gradients."""
    site, share = arrays_of(outlook.scenario), np.zeros(gradients.shape[1:])
    carriers = [outlook.estimates[k] for k in site.carriers[site.carried].tolist()]
    arm = outlook.sensors[site.carried, :2] - [carrier.pose[:2] for carrier in carriers]
    hx, hy = gradients[..., site.carried]
    gradient = np.array([hx, hy, hy * arm[:, 0] - hx * arm[:, 1] + (not is_range)])
    covariances = np.array([carrier.covariance for carrier in carriers])
    share[:, site.carried] = np.maximum(np.einsum("iks,sij,jks->ks", gradient, covariances, gradient), 0)
    return share
