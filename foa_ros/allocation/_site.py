"""What a scenario says of its S sensors, for the allocator and for snapshots."""

import numpy as np

from foa_ros.core.geometry import Ints
from foa_ros.scenario import Scenario


def carrier_rows(site: Scenario) -> Ints:
    """Return the (S,) index of the target that carries each sensor, or -1 for a fixed one."""
    row = {target.id: k for k, target in enumerate(site.targets)}
    return np.array([row.get(sensor.carrier or "", -1) for sensor in site.sensors], np.intp)


def sees_all(site: Scenario) -> bool:
    """Tell whether no wall, range or field of view limits any sensor."""
    return not site.walls and all(
        s.min_range == 0 and s.max_range == np.inf and s.fov >= 2 * np.pi for s in site.sensors
    )
