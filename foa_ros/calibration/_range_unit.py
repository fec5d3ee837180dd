"""Find the unit of the ranges where no stated distance shows it: a range changes as fast as its tag moves."""

from dataclasses import replace

import numpy as np

from foa_ros.calibration._mistakes import UNITS
from foa_ros.calibration._survey import Evidence
from foa_ros.core.errors import InputError
from foa_ros.scenario import Scenario

_STRIDE = 8  # snapshots, about two seconds, in which a change stands out of the noise
_SHARE = 0.6, 1.3  # of the way driven, by which the range that changes most does change
_FASTEST = 20.0  # m/s


def with_range_unit(site: Scenario, evidence: Evidence) -> Scenario:
    """Scale ranges in another unit to the odometry. Raises InputError if none tells which unit."""
    snapshots, rates, ratios = evidence.snapshots, [0.0], []
    scales = np.array([sensor.scale for sensor in site.sensors])[snapshots.sensor]
    for k, target in enumerate(site.targets):
        own = snapshots.rows(np.flatnonzero(snapshots.target == k)[::_STRIDE])
        changes = np.abs(np.diff(own.values / scales, axis=0))[:, own.is_range]
        changes = np.nan_to_num(changes).max(axis=1, initial=0)
        if len(changes) < 3 or not changes.any():
            continue
        rates.append(float(np.median(changes / np.diff(own.time))))
        if k in evidence.odometry:
            way = np.abs(evidence.odometry[k].steps(own.time, target.odometry_scale)[0])
            driving = way > way.max() / 2
            ratios += (changes[driving] / way[driving]).tolist()
    ratio = np.median(ratios or [1.0])
    for count in UNITS.values():
        if _SHARE[0] < ratio / count < _SHARE[1]:
            sensors = (replace(s, scale=s.scale * count) if s.measures_range else s for s in site.sensors)
            return replace(site, sensors=tuple(sensors))
    if max(rates) > _FASTEST:
        raise InputError(
            f"{site.source}: the ranges change by {max(rates):.0f} a second, so they are not in metres; "
            "set the driver's unit, or give the sensors a 'scale', such as 1000 for millimetres"
        )
    return site
