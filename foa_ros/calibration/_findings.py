"""Say what was wrong, by comparing the calibrated site with the stated one."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from foa_ros.calibration._data import Odometry
from foa_ros.calibration._mistakes import Guess, unit_of
from foa_ros.calibration._parameters import Group
from foa_ros.calibration._residuals import lasting
from foa_ros.calibration._smoother import Smoother
from foa_ros.calibration._survey import Evidence, is_mirrorable
from foa_ros.core.geometry import Bools, wrap
from foa_ros.scenario import Scenario, Sensor, Target

# What is smaller is corrected without a word: the filter would have learned it.
_PLACE = 0.12  # m
_ANGLE = math.radians(2)
_OFFSET = 1.5  # sigmas
_RANGE_SCALE, _ODOMETRY_SCALE = 0.02, 0.1
_DELAY = 0.08  # s

_OBSTRUCTED = 0.04  # share of a sensor's ranges
_MISFIT = 2.0  # sigmas, of the typical residual
_WILD = 5.0, 0.1  # sigmas, and the share of the readings that may be beyond
_SHORTEST = 10.0, 0.3  # s of a drive, and m of its standard deviation across its main direction
_UNSURE_PLACE = 0.3  # m, or three sigmas if that is more
_STEADY = 0.1, 0.05  # standard deviations: of the speed as a share of it, and of the turn rate in rad/s
_DRIVE = "drive for a minute in loops to both sides, all over the floor, with stops and changes of speed"


@dataclass(frozen=True)
class Finding:
    """One thing that is wrong."""

    cause: str
    subjects: tuple[str, ...]  # ids
    message: str  # its size, and the cure


def diagnose(
    stated: Scenario,
    guess: Guess,
    found: Scenario,
    smoother: Smoother,
    wide: list[Group],
    blocked: Bools,
    evidence: Evidence,
) -> list[Finding]:
    """Return the findings, the gravest first."""
    findings = []
    if guess.unit:
        message = f"the site file is in {guess.unit}; use the calibrated scenario, which is in metres"
        findings.append(Finding("units", tuple(stated.sensor_by_id), message))
    for a, b in guess.swaps:
        message = (
            f"{a} and {b} have each other's position; use the calibrated scenario, or exchange the two units"
        )
        findings.append(Finding("swapped_ids", (a, b), message))
    by_sensor = zip(stated.sensors, guess.believed.sensors, found.sensors, strict=True)
    by_target = zip(stated.targets, guess.believed.targets, found.targets, strict=True)
    findings += _merged([(own[0].id, *item) for own in by_sensor for item in _of_sensor(*own)])
    findings += _merged([(own[0].id, *item) for own in by_target for item in _of_target(*own)])
    findings += _of_starts(smoother)
    return [*findings, *_of_time(smoother, wide, blocked), *_unobservable(stated, smoother, wide, evidence)]


def _of_sensor(stated: Sensor, believed: Sensor, found: Sensor) -> Iterator[tuple[str, str, str]]:
    """Yield the cause, the size and the cure of each of a sensor's mistakes."""
    if found.sign != stated.sign:
        yield (
            "bearing_sign",
            "bearings run the wrong way round",
            "check for a mirrored or upside-down image, or keep its 'sign'",
        )
    moved, raised = (
        math.dist(found.position[:2], believed.position[:2]),
        found.position[2] - believed.position[2],
    )
    if stated.surveyed and moved > _PLACE:
        yield (
            "sensor_pose",
            f"stands {moved:.2f} m from its stated place, "
            f"at ({found.position[0]:.2f}, {found.position[1]:.2f})",
            "measure it again, or keep that position",
        )
    if abs(raised) > _PLACE:
        yield (
            "sensor_pose",
            f"is {found.position[2]:.2f} m high, not {believed.position[2]:.2f} m",
            "measure its height again",
        )
    turned = wrap(found.yaw - believed.yaw)
    if (stated.carrier or (stated.surveyed and stated.has_yaw)) and abs(turned) > _ANGLE:
        yield (
            "sensor_pose",
            f"is turned by {math.degrees(turned):+.1f}°",
            "turn it back, or keep the calibrated 'yaw'",
        )
    scale, offset = found.scale / stated.scale, (found.offset - stated.offset) / found.scale
    if unit := unit_of(scale):
        yield "units", f"ranges are in {unit}", "set the driver's unit, or keep the calibrated 'scale'"
    elif abs(scale - 1) > _RANGE_SCALE:
        yield (
            "range_scale",
            f"ranges read {_more(100 * (scale - 1), '.1f', '%')}",
            "keep the calibrated 'scale'",
        )
    if abs(offset) > _OFFSET * found.sigma_range:
        yield (
            "range_offset",
            f"ranges read {_more(offset, '.2f', 'm')}",
            "set the antenna delay, or keep the calibrated 'offset'",
        )
    if abs(late := found.delay - stated.delay) > _DELAY:
        yield (
            "delay",
            f"stamps are {abs(late):.2f} s {'late' if late > 0 else 'early'}",
            "synchronize the clocks and stamp at the time of measuring, or keep the calibrated 'delay'",
        )


def _of_target(stated: Target, believed: Target, found: Target) -> Iterator[tuple[str, str, str]]:
    keep = "or keep the calibrated 'odometry_scale'"
    for name, old, new in zip(
        ("speed", "turn rate"), stated.odometry_scale, found.odometry_scale, strict=True
    ):
        factor = abs(new / old)
        unit = unit_of(factor) if name == "speed" else "degrees" if 0.88 < math.radians(factor) < 1.12 else ""
        if new / old < 0:
            yield (
                "odometry_sign",
                f"odometry's {name} has the wrong sign, unless the site is stated as its mirror image",
                f"make a turn to the left positive, {keep}",
            )
        if unit:
            yield "units", f"odometry's {name} is in {unit} a second", f"send SI units, {keep}"
        elif abs(math.log(factor)) > _ODOMETRY_SCALE:
            yield (
                "odometry_scale",
                f"odometry reports {factor:.2f} times the true {name}",
                f"check the wheels' radius and separation, {keep}",
            )
    if (moved := math.dist(found.mount, believed.mount)) > _PLACE:
        where = "({:.2f}, {:.2f}, {:.2f})".format(*found.mount)
        also = ", or the sensors' heights" * (abs(found.mount[2] - believed.mount[2]) > _PLACE)
        yield (
            "mount",
            f"the tag is {moved:.2f} m from its stated mount, at {where}",
            f"measure it again{also}, or keep the calibrated 'mount'",
        )


def _merged(items: Sequence[tuple[str, str, str, str]]) -> list[Finding]:
    """Make one finding of those that say the same of several subjects."""
    subjects: dict[tuple[str, str, str], list[str]] = {}
    for name, cause, size, cure in items:
        subjects.setdefault((cause, size, cure), []).append(name)
    return [
        Finding(cause, tuple(names), f"{_listed(names)}: {size}; {cure}")
        for (cause, size, cure), names in subjects.items()
    ]


def _of_starts(smoother: Smoother) -> Iterator[Finding]:
    """A speed of the wrong sign looks like a robot that faces backwards. Only a stated yaw shows it."""
    yaws = smoother.paths.poses(smoother.states)[1]
    for k, target in enumerate(smoother.parameters.site.targets):
        own = yaws[smoother.paths.knots(k)]
        if (
            target.yaw is not None
            and k in smoother.odometry
            and len(own)
            and abs(wrap(own[0] - target.yaw)) > 2.6
        ):
            message = (
                "it drives against its stated yaw; correct the yaw, or make the first 'odometry_scale' "
                "negative"
            )
            yield Finding("odometry_sign", (target.id,), f"{target.id}: {message}")


def _of_time(smoother: Smoother, wide: list[Group], blocked: Bools) -> Iterator[Finding]:
    """Find what no constant explains."""
    sensors, seen, sigmas = smoother.parameters.site.sensors, smoother.readings.seen, smoother.readings.sigmas
    steps = {g.owner: smoother.values[g.columns[0]] for g in wide if g.name == "step"}
    if steps := {
        s: size for s, size in sorted(steps.items()) if abs(size) > _OFFSET * sensors[s].sigma_range
    }:
        sizes = ", ".join(f"{sensors[s].id} {_more(size, '.2f', 'm')}" for s, size in steps.items())
        message = (
            f"{smoother.readings.step_time:.0f} s into the recording the offsets change, and ranges read: "
            f"{sizes}; find what changed then, such as a restart or a knock, and calibrate on a new recording"
        )
        yield Finding("range_offset", tuple(sensors[s].id for s in steps), message)
    counts = np.maximum(np.bincount(seen.sensor), 1)
    shares = np.bincount(seen.sensor, blocked) / counts
    if len(hidden := np.flatnonzero(shares > _OBSTRUCTED)):
        size = np.median(lasting(seen, smoother.residuals)[blocked & np.isin(seen.sensor, hidden)])
        names = [sensors[s].id for s in hidden]
        message = (
            f"ranges read about {size:.2f} m long for up to {shares.max():.0%} of the time, as when "
            "something is in the way; mount the tag and these sensors higher, in clear sight of each other"
        )
        yield Finding("obstruction", tuple(names), f"{_listed(names)}: {message}")
    misfits = {}
    for s in np.unique(seen.sensor[~blocked]):
        own = np.abs(smoother.residuals / sigmas)[(seen.sensor == s) & ~blocked]
        if (typical := 1.48 * np.median(own)) > _MISFIT or np.mean(own > _WILD[0]) > _WILD[1]:
            misfits[sensors[s].id] = max(typical, float(np.percentile(own, 90)) / 1.64)
    if misfits:
        message = (
            f"readings are up to {max(misfits.values()):.1f} times as far off as 'sigma' says, and no single "
            "mistake explains it; look at the residuals in the picture, check for loose mounts and "
            "reflections, or raise 'sigma'"
        )
        yield Finding("unexplained", tuple(misfits), f"{_listed(list(misfits))}: {message}")


def _unobservable(
    stated: Scenario, smoother: Smoother, wide: list[Group], evidence: Evidence
) -> Iterator[Finding]:
    """Find what this drive cannot tell."""
    parameters, paths, seen = smoother.parameters, smoother.paths, smoother.readings.seen
    sensors, points = stated.sensors, paths.poses(smoother.states)[0]
    if silent := [sensor.id for s, sensor in enumerate(sensors) if s not in seen.sensor]:
        yield Finding(
            "unobservable",
            tuple(silent),
            f"{_listed(silent)}: never heard; check the id, or drive where it sees a target",
        )
    across = math.sqrt(max(np.linalg.eigvalsh(np.cov(points.real, points.imag))[0], 0))
    if np.ptp(seen.time) < _SHORTEST[0] or across < _SHORTEST[1]:
        message = (
            f"the drive lasts {np.ptp(seen.time):.0f} s and strays {across:.2f} m from one straight line, "
            f"which is too little to check the site; {_DRIVE}"
        )
        yield Finding("unobservable", tuple(stated.sensor_by_id), message)
        return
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
            "bearings cannot tell the size of the site, so it is arbitrary; record odometry, or state two positions",
        )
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
        yield Finding("unobservable", tuple(unsure), f"{_listed(unsure)}: {message}")
    if robots := [stated.targets[k].id for k, wheels in smoother.odometry.items() if _is_steady(wheels)]:
        message = f"at a constant speed and turn rate, a delay cannot be told from a wrong mount; {_DRIVE}"
        yield Finding("unobservable", tuple(robots), f"{_listed(robots)}: {message}")


def _is_steady(odometry: Odometry) -> bool:
    """Tell whether a robot drives, and from second to second at about the same speed and turn rate."""
    distance, turn, _ = odometry.steps(np.arange(odometry.time[0], odometry.time[-1]), (1, 1))
    return bool(
        len(turn) > 2 and np.std(distance) < _STEADY[0] * abs(np.mean(distance)) and np.std(turn) < _STEADY[1]
    )


def _more(amount: float, layout: str, unit: str) -> str:
    return f"{abs(amount):{layout}} {unit} {'long' if amount > 0 else 'short'}"


def _listed(names: Sequence[str]) -> str:
    return ", ".join(names[:8]) + (f" and {len(names) - 8} more" if len(names) > 8 else "")
