"""The `covariance` cost: the position variance that a target's filter has after a pair's readings."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from foa_ros.allocation._site import carrier_rows
from foa_ros.allocation.costs._beliefs import BELIEF
from foa_ros.allocation.outlook import Outlook, predict
from foa_ros.allocation.problem import Cost
from foa_ros.core.estimate import Estimate, Status
from foa_ros.core.geometry import Bools, Floats, Ints, Pose
from foa_ros.scenario import Scenario

_NEAREST = 0.3  # m; a bearing from nearer than this says no more, since the tag has a size
_BROAD = 10.0  # m, standard deviation of a position that is known only roughly


class CovarianceCost:
    """A `Cost`: var x + var y in m², which is the expected squared error. Information adds up:

    P⁺ = (P⁻¹ + Σ g gᵀ)⁻¹, with g = (h + P⁻¹c) / √(r/n + v − cᵀP⁻¹c)

    for n readings with the gradient h, white noise of variance r, and an offset of variance v whose
    covariance with the position is c. The offset does not average out, so a link that has long been used
    is worth less than a fresh one. A carrier's uncertain pose counts as more offset. The correlation
    between two links' offsets is left out.

    Given the (T, S) `chance` that each link reports at all, the cost is the mean over the four outcomes.
    """

    def __init__(self, outlook: Outlook, information: Floats, chance: Floats | None = None) -> None:
        # Each sensor brings half of the prior along, so that a triple takes just one sum.
        prior = outlook.precisions.reshape(-1, 4).T[[0, 1, 3], :, None]
        self._xx, self._xy, self._yy = (information + prior / 2).reshape(3, -1)
        self._sensors = len(outlook.sensors)
        self._chance: Floats | None = None
        if chance is not None and (chance < 1).any():
            self._chance = chance.ravel()
            # What is left if the partner fails. Half of the case that both fail goes to each of them.
            self._alone = (
                chance * _total_variance(*information + prior) + (1 - chance) * _total_variance(*prior) / 2
            ).ravel()

    def __call__(self, a: Ints, b: Ints, k: Ints) -> Floats:
        first, second = k * self._sensors + a, k * self._sensors + b
        xx, xy, yy = self._xx, self._xy, self._yy
        both = _total_variance(xx[first] + xx[second], xy[first] + xy[second], yy[first] + yy[second])
        if self._chance is None:
            return both
        p, q = self._chance[first], self._chance[second]
        return p * q * both + ((1 - q) * self._alone[first] + (1 - p) * self._alone[second])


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
        sensors = outlook.scenario.sensors
        dx, dy = (outlook.targets[:, None, axis] - outlook.sensors[:, axis] for axis in (0, 1))
        self._shape = dx.shape
        self._quantities = [
            _Quantity(outlook, beliefs, dx, dy, is_range, np.array(measures))
            for is_range, measures in (
                (True, [s.measures_range for s in sensors]),
                (False, [s.measures_bearing for s in sensors]),
            )
            if any(measures)
        ]

    def information(self, precisions: Floats, readings: Floats) -> Floats:
        """Return what `information` does, for targets with these (T, 2, 2) precisions."""
        total = np.zeros((3, *self._shape))
        for quantity in self._quantities:
            quantity.add_information(precisions, readings, total)
        return total


class _Quantity:
    """The ranges or the bearings of all links, as (T, S) tables, and the beliefs about them as columns."""

    def __init__(
        self, outlook: Outlook, beliefs: NDArray[Any], dx: Floats, dy: Floats, is_range: bool, measures: Bools
    ) -> None:
        site, flat = outlook.scenario, dx * dx + dy * dy
        if is_range:
            dz = np.subtract.outer([t.mount[2] for t in site.targets], [s.position[2] for s in site.sensors])
            scale = 1 / np.sqrt(flat + dz * dz + 1e-12)
            self._gx, self._gy = dx * scale, dy * scale
        else:
            scale = 1 / np.maximum(flat, _NEAREST**2)
            self._gx, self._gy = -dy * scale, dx * scale
        sigmas = np.array([s.sigma_range if is_range else s.sigma_bearing for s in site.sensors])
        mine = beliefs["is_range"] == is_range
        own = beliefs if mine.all() else beliefs[mine]
        self._measures, self._targets = measures, own["target"].copy()
        self._links = self._targets * len(sigmas) + own["sensor"]
        self._offset_variance = own["offset_variance"]
        self._cx, self._cy = own["offset_covariance"].T.copy()
        self._noise, self._offset = _fresh_errors(own, sigmas**2, len(flat))
        self._noise.ravel()[self._links] = np.maximum(own["noise_variance"], 1e-12)
        self._carriers = _carriers_share(outlook, self._gx, self._gy, is_range)

    def add_information(self, precisions: Floats, readings: Floats, total: Floats) -> None:
        xx, xy, yx, yy = precisions.reshape(-1, 4).T.take(self._targets, axis=1)
        slope_x, slope_y = xx * self._cx + xy * self._cy, yx * self._cx + yy * self._cy
        gx, gy, offset = self._gx.copy(), self._gy.copy(), self._offset.copy()
        gx.ravel()[self._links] += slope_x
        gy.ravel()[self._links] += slope_y
        explained = slope_x * self._cx + slope_y * self._cy
        offset.ravel()[self._links] = np.maximum(self._offset_variance - explained, 0)
        weight = self._measures * readings / (self._noise + readings * (offset + self._carriers))
        weighted = weight * gx
        total[0] += weighted * gx
        total[1] += weighted * gy
        total[2] += weight * gy * gy


def _fresh_errors(beliefs: NDArray[Any], stated: Floats, targets: int) -> Floats:
    """Return the (2, T, S) variances of noise and offset to expect of links that have no belief.

    Relative to the (S,) `stated` variances they are like the worst of the target's other links, since its
    estimator has learned what such sensors do.
    """
    shares = np.zeros((2, targets))
    rows, scale = beliefs["target"].copy(), np.maximum(stated, 1e-12)[beliefs["sensor"]]
    for share, name in zip(shares, ("noise_variance", "offset_variance"), strict=True):
        np.maximum.at(share, rows, beliefs[name] / scale)
    return np.where(shares[0] > 0, np.minimum(np.maximum(shares, 1e-3), 1e3), 1.0)[..., None] * stated


def _carriers_share(outlook: Outlook, gx: Floats, gy: Floats, is_range: bool) -> Floats:
    """Return the (T, S) variance that the carriers' uncertain poses add to readings with these gradients."""
    share = np.zeros_like(gx)
    if columns := [s for s, sensor in enumerate(outlook.scenario.sensors) if sensor.carrier]:
        carriers = [outlook.estimates[k] for k in carrier_rows(outlook.scenario)[columns]]
        arm = outlook.sensors[columns, :2] - [carrier.pose[:2] for carrier in carriers]
        hx, hy = gx[:, columns], gy[:, columns]
        gradient = np.stack([hx, hy, hy * arm[:, 0] - hx * arm[:, 1] + (not is_range)], axis=-1)
        covariances = np.array([carrier.covariance for carrier in carriers])
        share[:, columns] = np.maximum(np.einsum("ksi,sij,ksj->ks", gradient, covariances, gradient), 0)
    return share
