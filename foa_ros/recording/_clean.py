"""Turn raw rows, from CSV files or a bag, into a Recording: drop and count the bad ones, sort, re-base."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from foa_ros.core.errors import InputError
from foa_ros.core.geometry import Bools, Floats
from foa_ros.core.records import Motion, Reading
from foa_ros.recording.model import Dropped, Recording
from foa_ros.scenario import Scenario

MAX_DURATION = 24 * 3600.0  # s
STRAY_GAP = 600.0  # s between a few wrong stamps and the rest

_MAX_VALUE = 1e7  # in any unit; a larger one is a marker for "no value"
_MAX_BEARING = 7.0  # rad: one turn either way, and some noise
_FAR = 15.0  # diagonals of the floor; from there, ranges could hardly place a target


@dataclass
class Rows:
    """One stream as a table whose first column is time. Ids are indices, -1 if unknown.

    Readings: time, sensor, subject (targets, then landmarks), range, bearing; NaN if absent.
    Odometry: time, target, v, omega, vy. Truth: time, target, x, y.
    """

    name: str
    values: Floats
    place: Callable[[int], str]  # describes a row for a message
    dropped: list[Dropped] = field(default_factory=list)
    kept: Bools = field(init=False)

    def __post_init__(self) -> None:
        self.kept = np.ones(len(self.values), dtype=bool)

    def note(self, bad: Bools, reason: str) -> None:
        """Count the rows, among those still kept, that have a fault."""
        if (found := np.flatnonzero(bad & self.kept)).size:
            self.dropped.append(Dropped(f"{self.name}: {reason}", len(found), self.place(int(found[0]))))

    def drop(self, bad: Bools, reason: str) -> None:
        """Count the rows that have a fault, and leave them out."""
        self.note(bad, reason)
        self.kept &= ~bad

    @property
    def times(self) -> Floats:
        return self.values[self.kept, 0]


def subjects(scenario: Scenario) -> list[str]:
    """Return the ids that the subject column of readings counts through."""
    return [*scenario.target_by_id, *scenario.landmark_by_id]


def assemble(
    scenario: Scenario, readings: Rows, odometry: Rows, truth: Rows, any_unit: bool = False
) -> Recording:
    """Validate three streams. The result depends neither on the order of rows nor on the clock's zero."""
    for rows in (readings, odometry, truth):
        rows.drop(~np.isfinite(rows.values[:, 0]), "no time")
    _check_readings(readings, scenario, any_unit)
    for rows in (odometry, truth):
        rows.drop(rows.values[:, 1] < 0, "unknown target")
        rows.drop(~(np.abs(rows.values[:, 2:]) < _MAX_VALUE).all(axis=1), "missing or absurd value")
    has_odometry = np.array([target.odometry for target in scenario.targets] + [False])
    odometry.drop(~has_odometry[odometry.values[:, 1].astype(int)], "target lacks 'odometry: true'")
    for rows in (readings, odometry):
        _drop_strays(rows)
    _check_times(readings, odometry, truth)

    origin = float(np.concatenate([readings.times, odometry.times]).min())
    sensors, names = list(scenario.sensor_by_id), subjects(scenario)
    seen, driven, places = (_ordered(rows, origin) for rows in (readings, odometry, truth))
    return Recording(
        scenario,
        [
            Reading(time, sensors[int(sensor)], names[int(subject)], _given(distance), _given(bearing))
            for time, sensor, subject, distance, bearing in map(np.ndarray.tolist, seen)
        ],
        [Motion(time, names[int(k)], *speeds) for time, k, *speeds in map(np.ndarray.tolist, driven)],
        {names[int(k)]: places[places[:, 1] == k][:, [0, 2, 3]] for k in np.unique(places[:, 1])},
        origin,
        (*readings.dropped, *odometry.dropped, *truth.dropped),
    )


def _given(value: float) -> float | None:
    return None if math.isnan(value) else value


def _check_readings(rows: Rows, scenario: Scenario, any_unit: bool) -> None:
    sensor, subject = rows.values[:, 1:3].astype(int).T
    distance, bearing = rows.values[:, 3], rows.values[:, 4]  # views, so that one value of two can go
    rows.drop(sensor < 0, "unknown observer")
    rows.drop(subject < 0, "unknown subject")
    index = {name: k for k, name in enumerate(scenario.target_by_id)}
    traits = [
        (s.measures_range, s.measures_bearing, index.get(s.carrier or "", -1)) for s in scenario.sensors
    ]
    ranges, bears, carrier = np.array([*traits, (0, 0, -1)], dtype=int)[sensor].T
    rows.drop(carrier == subject, "sensor reads its own carrier")
    rows.drop((carrier < 0) & (subject >= len(index)), "fixed sensor reads a landmark")
    rows.drop(np.isnan(distance) & np.isnan(bearing), "no value")
    for values, measured, kind in ((distance, ranges, "range"), (bearing, bears, "bearing")):
        rows.note((measured == 0) & ~np.isnan(values), f"{kind} from a sensor of another kind")
        values[measured == 0] = np.nan

    _check_units(rows, scenario, any_unit)
    for values, bad, reason in (
        (distance, (distance <= 0) | (distance > _MAX_VALUE), "range is not positive and finite"),
        (bearing, np.abs(bearing) > _MAX_BEARING, "bearing is no angle"),
    ):
        rows.note(bad, reason)
        values[bad] = np.nan
    rows.kept &= ~(np.isnan(distance) & np.isnan(bearing))


def _check_units(rows: Rows, scenario: Scenario, any_unit: bool) -> None:
    """Refuse readings in another unit, which the estimators would gate one by one without saying why."""
    sensor, distance, size = rows.values[:, 1].astype(int), rows.values[:, 3], np.abs(rows.values[:, 4])
    angles = rows.kept & (size <= 360)
    if 10 * (wide := angles & (size > _MAX_BEARING)).sum() > angles.sum():
        raise InputError(
            f"{rows.place(int(np.argmax(wide)))}: the bearings look like degrees; give radians within one "
            "turn, or name the column 'bearing (deg)'"
        )
    anchors = [
        k
        for k, own in enumerate(scenario.sensors)
        if own.kind == "range" and not own.carrier and own.scale == 1
    ]
    ranges = rows.kept & np.isin(sensor, anchors) & (distance > 0) & (distance < _MAX_VALUE)
    across = math.hypot(*scenario.floor.size)
    if (
        not any_unit
        and len(anchors) > 1
        and (far := ranges & (distance > _FAR * across)).sum() > 0.8 * ranges.sum()
    ):
        raise InputError(
            f"{rows.place(int(np.argmax(far)))}: the ranges look like mm or cm, on a site {across:.1f} m "
            "across; give metres, name the column 'range (mm)', run `foa calibrate`, or give a larger 'area'"
        )


def _drop_strays(rows: Rows) -> None:
    """Drop the odd zero or far-future stamp, which would stretch the run to years."""
    times = np.sort(rows.times)
    runs = np.split(times, np.flatnonzero(np.diff(times) > STRAY_GAP) + 1)
    if real := [run for run in runs if len(run) > 0.05 * len(times)]:
        stamps = rows.values[:, 0]
        rows.drop((stamps < real[0][0]) | (stamps > real[-1][-1]), "time far from all others")


def _check_times(readings: Rows, *others: Rows) -> None:
    if not readings.kept.any():
        if not readings.dropped:
            raise InputError(f"{readings.name}: holds no readings; there is nothing to replay")
        worst = max(readings.dropped, key=lambda dropped: dropped.count)
        raise InputError(f"{worst.first}: no reading can be used ({worst.reason}); match it to the scenario")
    first, last = readings.times.min(), readings.times.max()
    for rows in others:
        if rows.kept.any() and (rows.times.min() > last + 1 or rows.times.max() < first - 1):
            raise InputError(
                f"{rows.place(int(np.argmax(rows.kept)))}: its times, {rows.times.min():.1f} to "
                f"{rows.times.max():.1f} s, miss those of the readings, {first:.1f} to {last:.1f} s; use one "
                "clock, unit and time zone throughout"
            )
    for rows in (readings, others[0]):
        if rows.kept.any() and np.ptp(rows.times) > MAX_DURATION:
            raise InputError(
                f"{rows.place(int(np.argmax(rows.values[:, 0] == rows.times.max())))}: the times span "
                f"{np.ptp(rows.times):.0f} s, over the limit of {MAX_DURATION / 3600:.0f} hours; split the "
                "recording, or state the unit, as in 'time (ms)'"
            )


def _ordered(rows: Rows, origin: float) -> Floats:
    """Return the kept rows, sorted and without copies, with times from `origin`."""
    values = rows.values.copy()
    with np.errstate(over="ignore"):
        values[:, 0] = np.round(values[:, 0] - origin, 6)  # finer digits of an epoch time are rounding noise
    order = np.lexsort(values.T[::-1])
    order = order[rows.kept[order]]
    later, earlier = values[order[1:]], values[order[:-1]]
    repeated = ((later == earlier) | (np.isnan(later) & np.isnan(earlier))).all(axis=1)
    return np.concatenate([values[order[:1]], later[~repeated]])
