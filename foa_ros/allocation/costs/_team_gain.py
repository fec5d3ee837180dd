"""What a reading is worth to the teammates of its target.

Robots that measure each other share an error. Only a fixed sensor lowers it, and then for all of them. A
sensor on a robot lowers what its carrier has beyond that: an unsure robot gains by looking at a sure one.
"""

import numpy as np

from foa_ros.allocation._site import arrays_of
from foa_ros.allocation.costs.covariance import _total_variance
from foa_ros.allocation.outlook import Outlook
from foa_ros.core.geometry import Floats

_NEAREST = 0.3  # m, as for the covariance cost


def team_gain(outlook: Outlook, information: Floats) -> Floats:
    """Return the (T, S) position variance, in m², that each link's (3, T, S) `information` takes off others.

    Estimates carry no cross-covariances, so the shared error is taken to be that of the surest robot.
    """
    carriers = arrays_of(outlook.scenario).carriers
    if not (robots := len(set(carriers[carriers >= 0].tolist()))):
        return np.zeros(information.shape[1:])
    known = outlook.precisions.reshape(-1, 4).T[[0, 1, 3], :, None]
    before, after = _total_variance(*known), _total_variance(*known + information)
    shared = before.min() / before
    by_fixed = (robots - 1) * shared**2 * (before - after)
    return np.where(carriers < 0, by_fixed, (1 - shared[carriers, 0]) ** 2 * _carriers_gain(outlook))


def _carriers_gain(outlook: Outlook) -> Floats:
    """Return the (T, S) position variance, in m², that each reading would take off its sensor's carrier.

    It is that of a Kalman update in which the teammate's error counts as noise. It is 0 for fixed sensors.
    """
    site = arrays_of(outlook.scenario)
    gains, columns = np.zeros((len(outlook.targets), len(outlook.sensors))), site.carried
    carriers = site.carriers[columns]

    poses = np.array([outlook.estimates[k].covariance for k in carriers.tolist()])
    offset = outlook.targets[:, None] - outlook.sensors[columns, :2]
    distance = np.maximum(np.hypot(offset[..., :1], offset[..., 1:]), _NEAREST)
    # Ranges and bearings stack along the first axis. The gradients are by the carrier's x, y and yaw.
    gradients = np.zeros((2, *offset.shape[:2], 3))
    gradients[0, ..., :2] = offset / distance
    gradients[1, ..., :2], gradients[1, ..., 2] = offset[..., ::-1] * (-1, 1) / distance**2, 1
    cross_covariance = np.einsum("sij,mksj->mksi", poses, gradients)  # P Hᵀ
    own = np.maximum((cross_covariance * gradients).sum(axis=-1), 1e-12)
    theirs = np.einsum("mksi,kij,mksj->mks", gradients[..., :2], outlook.covariances, gradients[..., :2])
    explained = (cross_covariance[..., :2] ** 2).sum(axis=-1) / (
        own + theirs + site.variances[:, None, columns]
    )
    weights = site.priorities[carriers] / site.priorities[:, None]  # the solver weighs by the target's
    gains[:, columns] = (site.measures[:, None, columns] * explained).sum(axis=0) * weights
    return gains
