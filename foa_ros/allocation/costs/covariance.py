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
from foa_ros.core.geometry import Floats, Ints, Pose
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
        if chance is not None and np.any(chance < 1):
            self._chance = chance.ravel()
            # What is left if the partner fails. Half of the case that both fail goes to each of them.
            self._alone = (
                chance * _total_variance(*information + prior) + (1 - chance) * _total_variance(*prior) / 2
            ).ravel()

    def __call__(self, a: Ints, b: Ints, k: Ints) -> Floats:
        first, second = k * self._sensors + a, k * self._sensors + b
        both = _total_variance(*(table[first] + table[second] for table in (self._xx, self._xy, self._yy)))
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
    site = outlook.scenario
    dx, dy = (outlook.targets[:, None, axis] - outlook.sensors[:, axis] for axis in (0, 1))
    flat = dx * dx + dy * dy
    total = np.zeros((3, *flat.shape))
    for is_range in (True, False):
        measures = np.array(
            [s.measures_range if is_range else s.measures_bearing for s in site.sensors], bool
        )
        if not measures.any():
            continue
        if is_range:
            dz = np.subtract.outer([t.mount[2] for t in site.targets], [s.position[2] for s in site.sensors])
            scale = 1 / np.sqrt(flat + dz * dz + 1e-12)
            gx, gy = dx * scale, dy * scale
        else:
            scale = 1 / np.maximum(flat, _NEAREST**2)
            gx, gy = -dy * scale, dx * scale
        sigmas = np.array([s.sigma_range if is_range else s.sigma_bearing for s in site.sensors])
        own = beliefs[beliefs["is_range"] == is_range]
        noise, offset = _fresh_errors(own, sigmas**2, len(flat))
        carriers = _carriers_share(outlook, gx, gy, is_range)

        links = own["target"], own["sensor"]
        slope = np.einsum("nij,nj->ni", outlook.precisions[own["target"]], own["offset_covariance"])
        gx[links] += slope[:, 0]
        gy[links] += slope[:, 1]
        noise[links] = np.maximum(own["noise_variance"], 1e-12)
        offset[links] = np.maximum(
            own["offset_variance"] - np.sum(slope * own["offset_covariance"], axis=1), 0
        )

        weight = measures * readings / (noise + readings * (offset + carriers))
        total += weight * gx * gx, weight * gx * gy, weight * gy * gy
    return total


def _fresh_errors(beliefs: NDArray[Any], stated: Floats, targets: int) -> Floats:
    """Return the (2, T, S) variances of noise and offset to expect of links that have no belief.

    Relative to the (S,) `stated` variances they are like the worst of the target's other links, since its
    estimator has learned what such sensors do.
    """
    shares = np.zeros((2, targets))
    for share, name in zip(shares, ("noise_variance", "offset_variance"), strict=True):
        np.maximum.at(share, beliefs["target"], beliefs[name] / np.maximum(stated[beliefs["sensor"]], 1e-12))
    return np.where(shares[0] > 0, shares.clip(1e-3, 1e3), 1.0)[..., None] * stated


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
