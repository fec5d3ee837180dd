"""Find the mistakes that no small step can undo: units, swapped ids, signs, clocks, and misplaced sensors.

Each is tried on the snapshots, and the one that helps most is kept, until none helps.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from itertools import combinations

import numpy as np

from foa_ros.calibration._geometry import TAILS, Geometry, with_sensors
from foa_ros.calibration._snapshots import Snapshots
from foa_ros.calibration._survey import Evidence, relocated
from foa_ros.core.geometry import Floats
from foa_ros.scenario import Area, Scenario, Sensor

UNITS = {
    "millimetres": 1000.0,
    "centimetres": 100.0,
    "inches": 1 / 0.0254,
    "feet": 1 / 0.3048,
}  # to the metre
_ROUGH_SCALES = (0.5, 0.7, 0.8, 0.9, 1.1, 1.25, 1.5, 2.0)  # of all ranges; the smoother finds the rest
_GAIN = 0.08  # of the mean loss, that a mistake has to explain
_FREEDOM = 0.3  # share of any misfit, an obstruction's too, that moving one sensor at will can take up
_TIE = 0.05  # of the mean loss, within which odometry and simplicity decide
_SUSPECTS = 4  # sensors that fit worst
_MOST = 6  # mistakes
_PLAUSIBLE_SPEED = 0.7, 1.4  # factors of odometry that the smoother finds by itself
_PLAUSIBLE_TURN = 0.8, 1.25
_LONGEST_ARM = 10.0  # m; a mount that is farther from its robot is in the site's unit
_COHERENT = 0.7  # from which a match of odometry means something


@dataclass(frozen=True)
class Guess:
    """A site after some corrections."""

    believed: Scenario  # the stated one, in the right units and with the right ids and signs
    start: Scenario  # the same, with misplaced sensors about where they are, and about the right delay
    unit: str = ""  # of the site file, if it was not the metre
    swaps: tuple[tuple[str, str], ...] = field(default=())


def without_gross_mistakes(site: Scenario, evidence: Evidence, placed: list[int]) -> Guess:
    """Correct a site whose `placed` sensors have a stated pose."""
    sample = evidence.sample.only(placed)
    sample = sample.rows(np.isfinite(sample.values).sum(axis=1) >= 3)
    guess = Guess(site, site)
    for _ in range(_MOST if sample.time.size > 10 else 0):
        geometry = Geometry(guess.start, sample)
        points = geometry.fixes()
        cost, misfits = geometry.cost(points), np.abs(geometry.residuals(points)[0])
        if np.mean(misfits[geometry.heard]) < 1:
            break
        worst = sample.sensor[np.argsort(-misfits.sum(axis=0) / np.maximum(geometry.heard.sum(axis=0), 1))]
        suspects = list(dict.fromkeys(s for s in worst.tolist() if s in placed))[:_SUSPECTS]
        tried = [
            (_cost(other.start, sample) + penalty, other)
            for penalty, other in _corrections(guess, sample, placed, suspects, misfits[geometry.heard])
        ]
        least = min(own for own, _ in tried)
        if least > cost - _GAIN:
            break
        close = [(own, other) for own, other in tried if own < least + _TIE]
        guess = min(
            close,
            key=lambda item: item[0] + _TIE * (len(close) > 1 and _is_mirrored(item[1].start, evidence)),
        )[1]
    return guess


def with_clocks_matched(guess: Guess, evidence: Evidence) -> Guess:
    """Start from the delay at which the odometry follows the fixes best."""
    late = evidence.lag(guess.start)
    sensors = tuple(replace(sensor, delay=sensor.delay + late) for sensor in guess.start.sensors)
    return replace(guess, start=replace(guess.start, sensors=sensors))


def with_wheels_matched(guess: Guess, evidence: Evidence) -> Guess:
    """Correct odometry that is far off. Cameras alone show a site in other units only by the odometry."""
    matches = {k: m for k, m in evidence.matches(guess.start, None).items() if m.coherence > _COHERENT}
    unit = unit_of(1 / float(np.median([found.speed for found in matches.values()] or [1])))
    if unit and not evidence.snapshots.is_range.any() and not guess.unit:
        mounts = any(max(map(abs, target.mount)) > _LONGEST_ARM for target in guess.start.targets)
        return with_wheels_matched(_in_metres(guess, unit, mounts), evidence)
    targets = list(guess.start.targets)
    for k, found in matches.items():
        speed = 1.0 if _PLAUSIBLE_SPEED[0] < found.speed < _PLAUSIBLE_SPEED[1] else found.speed
        turn = (
            np.sign(found.turn) if _PLAUSIBLE_TURN[0] < abs(found.turn) < _PLAUSIBLE_TURN[1] else found.turn
        )
        before = targets[k].odometry_scale
        targets[k] = replace(targets[k], odometry_scale=(before[0] * float(speed), before[1] * float(turn)))
    return replace(
        guess,
        believed=replace(guess.believed, targets=tuple(targets)),
        start=replace(guess.start, targets=tuple(targets)),
    )


def unit_of(factor: float) -> str:
    """Return the unit of which about so many make a metre, or ""."""
    return next((name for name, count in UNITS.items() if 0.88 < factor / count < 1.12), "")


def _cost(site: Scenario, sample: Snapshots) -> float:
    geometry = Geometry(site, sample)
    points = geometry.fixes()
    outside = (
        0.0
        if site.area is None
        else np.mean(~site.area.contains(np.column_stack([points.real, points.imag]), -1.0))
    )
    return geometry.cost(points) + _TIE * float(outside)


def _is_mirrored(site: Scenario, evidence: Evidence) -> bool:
    return any(found.turn < 0 for found in evidence.matches(site, 1).values())


def _corrections(
    guess: Guess, sample: Snapshots, placed: list[int], suspects: list[int], misfits: Floats
) -> Iterator[tuple[float, Guess]]:
    """Yield each single correction, with a penalty for those that have freedom to fit anything."""
    sensors = guess.start.sensors
    anchors = [s for s in placed if sensors[s].measures_range]
    cameras = [s for s in placed if sensors[s].measures_bearing]
    for unit, count in UNITS.items() if anchors else ():
        for mounts in (False, True) if not guess.unit else ():
            yield 0.0, _in_metres(guess, unit, mounts)
        for group in (anchors, *([s] for s in suspects if s in anchors)):
            yield 0.0, _scaled(guess, group, "scale", count)
    for factor in _ROUGH_SCALES if anchors else ():
        yield _TIE / 2, _scaled(guess, anchors, "scale", factor)
    for group in (cameras, *([s] for s in cameras)) if cameras else ():
        yield 0.0, _scaled(guess, group, "sign", -1)
    for a, b in combinations(placed, 2):
        if sensors[a].kind == sensors[b].kind and (len(placed) <= 8 or {a, b} & set(suspects)):
            names = (*guess.swaps, (sensors[a].id, sensors[b].id))
            yield 0.0, Guess(_swapped(guess.believed, a, b), _swapped(guess.start, a, b), guess.unit, names)
    freedom = _FREEDOM * float(np.mean(np.log1p(misfits**2 / TAILS))) / 2
    for s in suspects if len(placed) > 3 else ():
        yield _TIE + freedom, replace(guess, start=relocated(guess.start, sample, s))
        if s in cameras:
            flipped = _scaled(guess, [s], "sign", -1)
            yield 2 * _TIE + freedom, replace(flipped, start=relocated(flipped.start, sample, s))


def _scaled(guess: Guess, group: list[int], key: str, factor: float) -> Guess:
    def changed(site: Scenario) -> Scenario:
        return with_sensors(
            site,
            {s: replace(site.sensors[s], **{key: getattr(site.sensors[s], key) * factor}) for s in group},
        )

    return replace(guess, believed=changed(guess.believed), start=changed(guess.start))


def _swapped(site: Scenario, a: int, b: int) -> Scenario:
    def at(sensor: Sensor, other: Sensor) -> Sensor:
        return replace(sensor, position=other.position, yaw=other.yaw)

    return with_sensors(
        site, {a: at(site.sensors[a], site.sensors[b]), b: at(site.sensors[b], site.sensors[a])}
    )


def _in_metres(guess: Guess, unit: str, mounts: bool) -> Guess:
    """Convert every length of the site. Those on a robot are often in metres all the same."""
    count = UNITS[unit]

    def metres(point: tuple[float, ...], convert: bool = True) -> tuple:
        return tuple(value / count if convert else value for value in point)

    def convert(site: Scenario) -> Scenario:
        sensors = [
            replace(
                s,
                position=metres(s.position, mounts or not s.carrier),
                min_range=s.min_range / count,
                max_range=s.max_range / count,
                sigma_range=s.sigma_range / count
                if s.sigma_range / count >= 0.01 and count > 10
                else s.sigma_range,
            )
            for s in site.sensors
        ]
        return replace(
            site,
            sensors=tuple(sensors),
            targets=tuple(
                replace(t, position=t.position and metres(t.position), mount=metres(t.mount, mounts))
                for t in site.targets
            ),
            landmarks=tuple(replace(mark, position=metres(mark.position)) for mark in site.landmarks),
            walls=tuple(
                replace(w, start=metres(w.start), end=metres(w.end), thickness=w.thickness / count)
                for w in site.walls
            ),
            area=site.area and Area(metres(site.area.low), metres(site.area.high), site.area.round),
        )

    return Guess(convert(guess.believed), convert(guess.start), unit, guess.swaps)
