"""Say what a drive cannot tell, and how to drive so that it can."""

import math
from collections.abc import Iterator, Mapping

import numpy as np

from foa_ros.calibration._data import Observations, Odometry
from foa_ros.calibration._findings import Finding, listed
from foa_ros.calibration._parameters import Group, Parameters
from foa_ros.calibration._smoother import Smoother
from foa_ros.calibration._survey import Evidence, is_mirrorable
from foa_ros.scenario import Scenario

_SHORTEST = 10.0, 0.3  # s of a drive, and m of its standard deviation across its main direction
_UNSURE_PLACE = 0.3  # m, or three sigmas if that is more
_STEADY = 0.1, 0.05  # standard deviations: of the speed as a share of it, and of the turn rate in rad/s
_LEAST_TURN = 1.0  # rad between the extremes of a heading; less can be the drift of odometry
_DRIVE = "drive for a minute in loops to both sides, all over the floor, with stops and changes of speed"


def too_few_sensors(site: Scenario, seen: Observations) -> list[Finding]:
    """Return a finding if the sensors cannot place a target without its mirror image."""
    heard = [site.sensors[s] for s in np.unique(seen.sensor)]
    if any(s.carrier for s in heard) or sum(s.measures_range + 2 * s.measures_bearing for s in heard) >= 3:
        return []
    names = [sensor.id for sensor in heard]
    message = "too few sensors are heard to check each other; it takes three range sensors, or two cameras"
    return [Finding("unobservable", tuple(names), f"{listed(names)}: {message}")]


def observable(parameters: Parameters, odometry: Mapping[int, Odometry]) -> list[Group]:
    """Return the mistakes that can show. The mount and turn scale of a robot that never turns fit noise."""
    turns = {
        k: np.ptp(own.turn / parameters.site.targets[k].odometry_scale[1]) for k, own in odometry.items()
    }
    straight = {(name, k) for k in turns if turns[k] < _LEAST_TURN for name in ("mount_x", "turn")}
    return [group for group in parameters.groups if (group.name, group.owner) not in straight]


def too_little_driving(smoother: Smoother) -> list[Finding]:
    """Return a finding if the drive is too short or too straight."""
    seen, points = smoother.readings.seen, smoother.paths.poses(smoother.states)[0]
    across = math.sqrt(max(np.linalg.eigvalsh(np.cov(points.real, points.imag))[0], 0))
    if np.ptp(seen.time) < _SHORTEST[0] or across < _SHORTEST[1]:
        message = (
            f"the drive lasts {np.ptp(seen.time):.0f} s and strays {across:.2f} m from one straight line, "
            f"which is too little to check the site; {_DRIVE}"
        )
        return [Finding("unobservable", tuple(smoother.parameters.site.sensor_by_id), message)]
    return []


def unobservable(
    stated: Scenario, smoother: Smoother, wide: list[Group], evidence: Evidence
) -> Iterator[Finding]:
    """Find what this drive cannot tell."""
    parameters, paths, seen = smoother.parameters, smoother.paths, smoother.readings.seen
    sensors = stated.sensors
    if silent := [sensor.id for s, sensor in enumerate(sensors) if s not in seen.sensor]:
        yield Finding(
            "unobservable",
            tuple(silent),
            f"{listed(silent)}: never heard; check the id, or drive where it sees a target",
        )
    if unseen := [t.id for k, t in enumerate(stated.targets) if paths.first[k] == paths.first[k + 1]]:
        message = "never heard; check the id and the address, and that the tag is on"
        yield Finding("unobservable", tuple(unseen), f"{listed(unseen)}: {message}")
    free = [sensor.id for sensor in sensors if not sensor.surveyed]
    taped = {sensors[s].position[:2] for s in evidence.heard if sensors[s].surveyed}
    if free and not smoother.odometry and len(taped) < 3 and is_mirrorable(stated, evidence):
        message = (
            "ranges cannot tell the site from its mirror image; compare the picture with the room and "
            "negate every y if it is mirrored, or record odometry, or state three positions"
        )
        yield Finding("unobservable", tuple(free), message)
    if free and not smoother.odometry and len(taped) < 2 and not seen.is_range.any():
        yield Finding(
            "unobservable",
            tuple(free),
            "bearings cannot tell the size of the site, so it is arbitrary; "
            "record odometry, or state two positions",
        )
    if poor := too_little_driving(smoother):
        yield from poor
        return
    errors = np.sqrt(np.abs(smoother.system.covariance(parameters.sigmas(wide)).diagonal()))
    places = np.hypot(errors[parameters.index["x"]], errors[parameters.index["y"]])
    if unsure := [
        s.id
        for s, error in zip(sensors, places, strict=True)
        if not s.surveyed and error > max(_UNSURE_PLACE, 3 * s.sigma_range)
    ]:
        message = (
            f"the position is uncertain by up to {places.max():.2f} m; {_DRIVE}, and pass near these sensors"
        )
        yield Finding("unobservable", tuple(unsure), f"{listed(unsure)}: {message}")
    if robots := [stated.targets[k].id for k, wheels in smoother.odometry.items() if _is_steady(wheels)]:
        message = f"at a constant speed and turn rate, a delay cannot be told from a wrong mount; {_DRIVE}"
        yield Finding("unobservable", tuple(robots), f"{listed(robots)}: {message}")


def _is_steady(odometry: Odometry) -> bool:
    """Tell whether a robot drives, and from second to second at about the same speed and turn rate."""
    distance, turn, _ = odometry.steps(np.arange(odometry.time[0], odometry.time[-1]), (1, 1))
    return bool(
        len(turn) > 2 and np.std(distance) < _STEADY[0] * abs(np.mean(distance)) and np.std(turn) < _STEADY[1]
    )
