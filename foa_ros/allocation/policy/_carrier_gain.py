"""What a sensor on a robot is worth to the robot that carries it.

An unsure robot gains more by looking at a sure teammate than that teammate does.
"""

import numpy as np

from foa_ros.allocation._site import carrier_rows
from foa_ros.allocation.outlook import Outlook
from foa_ros.core.geometry import Floats

_NEAREST = 0.3  # m, as for the covariance cost


def carriers_gain(outlook: Outlook) -> Floats:
    """Return the (T, S) position variance, in m², that each reading takes off its sensor's carrier.

    It is that of a Kalman update in which the teammate's error counts as noise. It is 0 for fixed sensors.
    """
    site = outlook.scenario
    gains = np.zeros((len(site.targets), len(site.sensors)))
    if not (columns := [s for s, sensor in enumerate(site.sensors) if sensor.carrier]):
        return gains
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
