"""The constants that calibration may learn, as changes to what a scenario says, and their priors.

Each has two priors: a narrow one for what sound hardware and a careful tape leave, and a wide one for a
mistake. `_selection` decides between them.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from foa_ros.calibration._data import places
from foa_ros.core.geometry import Floats, Ints, wrap
from foa_ros.scenario import Scenario

_SENSOR = ("x", "y", "z", "yaw", "offset", "scale", "delay", "step")
_TARGET = ("mount_x", "mount_y", "mount_z", "tag_offset", "speed", "turn", "veer", "spin")
_COMMON = ("all_offsets", "all_scales", "all_delays")
TAPE = 0.03  # m, the error of a stated position
_BIAS = 0.5  # of its sigma, the offset of a sound sensor
_ABSENT = 1e-4  # a narrow prior for what sound hardware does not have at all
_FREE = 100.0  # m, a prior that only keeps the equations solvable


class Group(NamedTuple):
    """Parameters that are wrong together, or not at all."""

    name: str
    owner: int  # a sensor or a target; -1 for the site
    columns: list[int]
    wide: float
    odds: float  # logarithm of the odds against the mistake


@dataclass(frozen=True, eq=False)
class Parameters:
    """The layout of the vector of parameters for one site."""

    site: Scenario
    index: dict[str, Ints]  # by name: the column for each sensor or target, or the one for the site
    narrow: Floats  # the standard deviation of each
    groups: list[Group]

    @classmethod
    def of(cls, site: Scenario) -> "Parameters":
        """Lay them out. An unsurveyed sensor is free, and it takes three taped ones to overrule one."""
        counts = (
            dict.fromkeys(_SENSOR, len(site.sensors))
            | dict.fromkeys(_TARGET, len(site.targets))
            | dict.fromkeys(_COMMON, 1)
        )
        ends = np.cumsum(list(counts.values()))
        index = {
            name: np.arange(end - count, end) for (name, count), end in zip(counts.items(), ends, strict=True)
        }
        narrow, groups = np.full(ends[-1], _ABSENT), []

        def declare(names: str, owner: int, sound: float, wide: float = 0.0, odds: float = 0.0) -> None:
            columns = [int(index[name][owner]) for name in names.split()]
            narrow[columns] = sound
            if wide:
                groups.append(Group(names.split()[0], owner, columns, wide, odds))

        span = max(float(site.floor.size.max()) / 4, 1.0)
        taped = len({s.position[:2] for s in site.sensors if s.surveyed and not s.carrier}) + len(
            site.landmarks
        )
        sigma = float(np.median([s.sigma_range for s in site.sensors]))
        for s, sensor in enumerate(site.sensors):
            declare(
                "x y",
                s,
                *((TAPE, 0.3 if sensor.carrier else span * (taped > 2), 5) if sensor.surveyed else (_FREE,)),
            )
            declare("delay", s, _ABSENT, 0.5, 10)
            if sensor.measures_bearing:
                known = sensor.carrier or (sensor.surveyed and sensor.has_yaw)
                declare(
                    "yaw", s, *((max(_BIAS * sensor.sigma_bearing, 0.005), 0.7, 5) if known else (_FREE,))
                )
            if sensor.measures_range:
                declare("z", s, TAPE / 2, 1.0, 6)
                declare("offset", s, _BIAS * sensor.sigma_range, max(1.0, 5 * sensor.sigma_range), 5)
                declare("scale", s, 0.002, 0.1, 7)
                declare("step", s, _ABSENT, max(0.5, 3 * sensor.sigma_range), 7)
        for k in range(len(site.targets)):
            declare("mount_x mount_y", k, 0.01, 0.4, 4)
            declare("mount_z", k, TAPE / 2, 1.0, 5)
            declare("tag_offset", k, _BIAS * sigma / 2)
            declare("speed", k, 0.015, 0.3, 4)
            declare("turn", k, 0.03, 0.3, 4)
            declare("veer", k, 0.02)  # rad/m
            declare("spin", k, 0.003)  # rad/s
        declare("all_offsets", -1, _ABSENT, 3 * sigma, 1)
        declare("all_scales", -1, _ABSENT, 0.1 * (taped > 1 or any(t.odometry for t in site.targets)), 1)
        declare("all_delays", -1, _ABSENT, 0.5, 4)
        return cls(site, index, narrow, groups)

    def sigmas(self, wide: list[Group]) -> Floats:
        """Return the prior's standard deviations if these groups are wrong."""
        sigmas = self.narrow.copy()
        for group in wide:
            sigmas[group.columns] = group.wide
        return sigmas

    def toward(self, start: Scenario) -> Floats:
        """Return the parameters that put the sensors where `start` has them, with its common delay."""
        values, shifts = np.zeros(len(self.narrow)), places(start) - places(self.site)
        values[self.index["x"]], values[self.index["y"]] = shifts.real, shifts.imag
        values[self.index["yaw"]] = [
            wrap(a.yaw - b.yaw) for a, b in zip(start.sensors, self.site.sensors, strict=True)
        ]
        values[self.index["all_delays"]] = start.sensors[0].delay - self.site.sensors[0].delay
        return values

    def applied(self, values: Floats, wide: list[Group]) -> Scenario:
        """Return the site with what was free or wrong changed. The rest is left as it was stated."""
        kept = np.where(self.sigmas(wide) > np.minimum(self.narrow, _FREE / 2), values, 0.0)
        v = {name: kept[columns].tolist() for name, columns in self.index.items()}
        sensors = []
        for s, sensor in enumerate(self.site.sensors):
            x, y, z = sensor.position
            sensor = replace(
                sensor,
                position=(x + v["x"][s], y + v["y"][s], z + v["z"][s]),
                yaw=wrap(sensor.yaw + v["yaw"][s]) if v["yaw"][s] else sensor.yaw,
                delay=sensor.delay + v["delay"][s] + v["all_delays"][0],
                surveyed=True,
            )
            if sensor.measures_range:
                offset = sensor.offset + sensor.scale * (v["offset"][s] + v["all_offsets"][0])
                sensor = replace(
                    sensor, offset=offset, scale=sensor.scale * (1 + v["scale"][s] + v["all_scales"][0])
                )
            sensors.append(sensor)
        targets = [
            replace(
                t,
                mount=(
                    t.mount[0] + v["mount_x"][k],
                    t.mount[1] + v["mount_y"][k],
                    t.mount[2] + v["mount_z"][k],
                ),
                odometry_scale=(
                    t.odometry_scale[0] * (1 + v["speed"][k]),
                    t.odometry_scale[1] * (1 + v["turn"][k]),
                ),
            )
            for k, t in enumerate(self.site.targets)
        ]
        return replace(self.site, sensors=tuple(sensors), targets=tuple(targets))
