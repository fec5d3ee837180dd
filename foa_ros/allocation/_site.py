"""What a scenario says of its S sensors and T targets, for the allocator and for snapshots."""

import weakref

import numpy as np

from foa_ros.core.geometry import Ints
from foa_ros.scenario import Scenario


class SiteArrays:
    """What does not change from cycle to cycle. A first axis of 2 is for ranges and bearings."""

    def __init__(self, site: Scenario) -> None:
        sensors, targets = site.sensors, site.targets
        self.poses = np.reshape([sensor.pose() for sensor in sensors], (-1, 3))  # on the carrier, if any
        self.carriers = carrier_rows(site)
        self.carried = np.flatnonzero(self.carriers >= 0)  # the sensors that ride on a target
        self.measures = np.array([[s.measures_range for s in sensors], [s.measures_bearing for s in sensors]])
        self.variances = np.square([[s.sigma_range for s in sensors], [s.sigma_bearing for s in sensors]])
        self.heights = np.array([sensor.position[2] for sensor in sensors])
        self.tag_heights = np.array([target.mount[2] for target in targets])
        self.levered = [k for k, target in enumerate(targets) if any(target.mount[:2])]
        self.priorities = np.array([target.priority for target in targets])


_ARRAYS: dict[int, SiteArrays] = {}  # by identity, since hashing a scenario takes as long as making them


def arrays_of(site: Scenario) -> SiteArrays:
    """Return the scenario's arrays, which are shared and must not be changed."""
    if id(site) not in _ARRAYS:
        _ARRAYS[id(site)] = SiteArrays(site)
        weakref.finalize(site, _ARRAYS.pop, id(site), None)
    return _ARRAYS[id(site)]


def carrier_rows(site: Scenario) -> Ints:
    """Return the (S,) index of the target that carries each sensor, or -1 for a fixed one."""
    row = {target.id: k for k, target in enumerate(site.targets)}
    return np.array([row.get(sensor.carrier or "", -1) for sensor in site.sensors], np.intp)


def sees_all(site: Scenario) -> bool:
    """Tell whether no wall, range or field of view limits any sensor."""
    return not site.walls and all(
        s.min_range == 0 and s.max_range == np.inf and s.fov >= 2 * np.pi for s in site.sensors
    )
