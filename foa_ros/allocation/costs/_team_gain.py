"""What a reading is worth to the teammates of its target.

Robots that measure each other share an error. Only a fixed sensor lowers it, and then for all of them. A
sensor on a robot lowers what its carrier has beyond that: an unsure robot gains by looking at a sure one.
"""

import numpy as np

from foa_ros.allocation._site import carrier_rows
from foa_ros.allocation.costs.covariance import _total_variance
from foa_ros.allocation.outlook import Outlook
from foa_ros.core.geometry import Floats

_NEAREST = 0.3  # m, as for the covariance cost


def team_gain(outlook: Outlook, information: Floats) -> Floats:
    """Return the (T, S) position variance, in m², that each link's (3, T, S) `information` takes off others.

    Estimates carry no cross-covariances, so the shared error is taken to be that of the surest robot.
    """
    carriers = carrier_rows(outlook.scenario)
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
    site = outlook.scenario
    gains = np.zeros((len(site.targets), len(site.sensors)))
    columns = [s for s, sensor in enumerate(site.sensors) if sensor.carrier]
    sensors = [site.sensors[s] for s in columns]
    carriers = carrier_rows(site)[columns]

    poses = np.array([outlook.estimates[k].covariance for k in carriers])
    offset = outlook.targets[:, None] - outlook.sensors[columns, :2]
    distance = np.maximum(np.linalg.norm(offset, axis=-1, keepdims=True), _NEAREST)
    # Ranges and bearings stack along the first axis. The gradients are by the carrier's x, y and yaw.
    gradients = np.zeros((2, *offset.shape[:2], 3))
    gradients[0, ..., :2] = offset / distance
    gradients[1, ..., :2], gradients[1, ..., 2] = offset[..., ::-1] * (-1, 1) / distance**2, 1
    noises = np.array([(s.sigma_range, s.sigma_bearing) for s in sensors]).T[:, None] ** 2
    measures = np.array([(s.measures_range, s.measures_bearing) for s in sensors]).T[:, None]
    cross_covariance = np.einsum("sij,mksj->mksi", poses, gradients)  # P Hᵀ
    own = np.maximum(np.sum(cross_covariance * gradients, axis=-1), 1e-12)
    theirs = np.einsum("mksi,kij,mksj->mks", gradients[..., :2], outlook.covariances, gradients[..., :2])
    explained = np.sum(cross_covariance[..., :2] ** 2, axis=-1) / (own + theirs + noises)
    gains[:, columns] = np.sum(measures * explained, axis=0)
    priorities = np.array([target.priority for target in site.targets])
    gains[:, columns] *= priorities[carriers] / priorities[:, None]  # the solver weighs by the target's
    return gains
