"""Say what was wrong, by comparing the calibrated site with the stated one."""

import math
from collections.abc import Iterator, Sequence

from foa_ros.calibration._findings import Finding, listed, more
from foa_ros.calibration._mistakes import Guess, unit_of
from foa_ros.calibration._smoother import Smoother
from foa_ros.core.geometry import wrap
from foa_ros.scenario import Scenario, Sensor, Target
from foa_ros.scenario._roster import DELAYS

# What is smaller is corrected without a word: the filter would have learned it.
_PLACE = 0.12  # m
_ANGLE = math.radians(2)
_OFFSET = 1.5  # sigmas
_RANGE_SCALE, _ODOMETRY_SCALE = 0.02, 0.1
_DELAY = 0.08  # s


def corrections(stated: Scenario, guess: Guess, found: Scenario, smoother: Smoother) -> list[Finding]:
    """Return a finding for each constant mistake, the gravest first."""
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
    return [*findings, *_of_starts(smoother)]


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
    basis = "" if stated.surveyed else " if the odometry's speed or the stated positions are right"
    if unit := unit_of(scale):
        yield "units", f"ranges are in {unit}{basis}", "set the driver's unit, or keep the calibrated 'scale'"
    elif abs(scale - 1) > _RANGE_SCALE:
        yield (
            "range_scale",
            f"ranges read {more(100 * (scale - 1), '.1f', '%')}{basis}",
            "check one distance with a tape, and keep the calibrated 'scale'",
        )
    if abs(offset) > _OFFSET * found.sigma_range:
        yield (
            "range_offset",
            f"ranges read {more(offset, '.2f', 'm')}",
            "check the position, as a shift along the line of sight looks the same; "
            "then set the antenna delay, or keep the calibrated 'offset'",
        )
    if abs(late := found.delay - stated.delay) > _DELAY:
        curable = DELAYS[0] <= found.delay <= DELAYS[1]
        yield (
            "delay",
            f"stamps are {abs(late):.2f} s {'late' if late > 0 else 'early'}",
            "synchronize the clocks and stamp at the time of measuring, "
            + ("or keep the calibrated 'delay'" if curable else "as no 'delay' can make up for so much"),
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
        Finding(cause, tuple(names), f"{listed(names)}: {size}; {cure}")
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
