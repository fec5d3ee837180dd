"""Turn raw rows, from CSV files or a bag, into a Recording: drop and count the bad ones, sort, re-base."""

import math
from collections.abc import Callable, Iterable, Iterator

import numpy as np

from foa_ros.core.errors import InputError
from foa_ros.core.geometry import Floats
from foa_ros.core.records import Motion, Reading
from foa_ros.files._spool import BLOCK, grouped
from foa_ros.recording._records import collect
from foa_ros.recording._rows import Block, Rows, Tally
from foa_ros.recording._sorting import sorted_parts
from foa_ros.recording.model import Recording
from foa_ros.scenario import Scenario

MAX_DURATION = 24 * 3600.0  # s
STRAY_GAP = 600.0  # s between a few wrong stamps and the rest

_MAX_VALUE = 1e7  # in any unit; a larger one is a marker for "no value"
_MAX_BEARING = 7.0  # rad: one turn either way, and some noise
_FAR = 15.0  # diagonals of the floor; from there, ranges could hardly place a target


def subjects(scenario: Scenario) -> list[str]:
    """Return the ids that the subject column of readings counts through."""
    return [*scenario.target_by_id, *scenario.landmark_by_id]


def assemble(
    scenario: Scenario, streams: tuple[Rows, Rows, Rows], any_unit: bool, progress: Callable[[float], object]
) -> Recording:
    """Validate readings, odometry and truth. The result depends neither on the order of rows nor on the
    clock's zero. `progress` is told the share that is done.
    """
    readings, odometry, truth = streams
    share = 0.0
    for rows in streams:
        rows.on_block = lambda: progress(share)
    _check_readings(readings, scenario, any_unit)
    has_odometry = np.array([target.odometry for target in scenario.targets] + [False])
    for rows in (odometry, truth):
        for block in rows.blocks():
            block.drop(~np.isfinite(block.values[:, 0]), "no time")
            block.drop(block.values[:, 1] < 0, "unknown target")
            block.drop(~(np.abs(block.values[:, 2:]) < _MAX_VALUE).all(axis=1), "missing or absurd value")
            if rows is odometry:
                block.drop(~has_odometry[block.values[:, 1].astype(int)], "target lacks 'odometry: true'")
    for rows in (readings, odometry):
        _drop_strays(rows)
    spans = {rows: _span(rows) for rows in streams if rows.kept.any()}
    _check_times(readings, odometry, spans)
    origin = min(first for rows, (first, _) in spans.items() if rows is not truth)
    dropped = tuple(own for rows in streams for own in rows.dropped())

    counts = {rows: int(np.count_nonzero(rows.kept)) for rows in streams}

    def counted(tables: Iterable[Floats]) -> Iterator[Floats]:
        nonlocal share
        for table in tables:
            progress(share := min(share + len(table) / (2 * sum(counts.values())), 1))
            yield table

    seen, driven, places = (
        counted(sorted_parts(counted(_rebased(rows, origin)), rows.values)) for rows in streams
    )
    names = subjects(scenario)
    return Recording(
        scenario,
        collect(Reading, seen, counts[readings], {"observer": list(scenario.sensor_by_id), "subject": names}),
        collect(Motion, driven, counts[odometry], {"robot": names}),
        {names[k]: track for k, track in grouped(places, 1).items()},
        origin,
        dropped,
    )


def _check_readings(rows: Rows, scenario: Scenario, any_unit: bool) -> None:
    index = {name: k for k, name in enumerate(scenario.target_by_id)}
    traits = [
        (s.measures_range, s.measures_bearing, index.get(s.carrier or "", -1)) for s in scenario.sensors
    ]
    units = _Units(scenario)
    for block in rows.blocks():
        sensor, subject = block.values[:, 1:3].astype(int).T
        distance, bearing = block.values[:, 3], block.values[:, 4]  # views, so that one value of two can go
        block.drop(~np.isfinite(block.values[:, 0]), "no time")
        block.drop(sensor < 0, "unknown observer")
        block.drop(subject < 0, "unknown subject")
        ranges, bears, carrier = np.array([*traits, (0, 0, -1)], dtype=int)[sensor].T
        block.drop(carrier == subject, "sensor reads its own carrier")
        block.drop((carrier < 0) & (subject >= len(index)), "fixed sensor reads a landmark")
        block.drop(np.isnan(distance) & np.isnan(bearing), "no value")
        for values, measured, kind in ((distance, ranges, "range"), (bearing, bears, "bearing")):
            block.note((measured == 0) & ~np.isnan(values), f"{kind} from a sensor of another kind")
            values[measured == 0] = np.nan

        units.count(block)
        for values, bad, reason in (
            (distance, (distance <= 0) | (distance > _MAX_VALUE), "range is not positive and finite"),
            (bearing, np.abs(bearing) > _MAX_BEARING, "bearing is no angle"),
        ):
            block.note(bad, reason)
            values[bad] = np.nan
        block.kept[np.isnan(distance) & np.isnan(bearing)] = False
        rows.values.write(block.start, block.values)
    units.check(rows, any_unit)


class _Units:
    """Refuses readings in another unit, which the estimators would gate one by one without saying why."""

    def __init__(self, scenario: Scenario) -> None:
        self._anchors = [
            k
            for k, own in enumerate(scenario.sensors)
            if own.kind == "range" and not own.carrier and own.scale == 1
        ]
        self._across = math.hypot(*scenario.floor.size)
        self._angles, self._wide, self._ranges, self._far = (Tally() for _ in range(4))

    def count(self, block: Block) -> None:
        sensor, distance, size = block.values[:, 1].astype(int), block.values[:, 3], abs(block.values[:, 4])
        angles = block.kept & (size <= 360)
        self._angles.add(angles, block.start)
        self._wide.add(angles & (size > _MAX_BEARING), block.start)
        ranges = block.kept & np.isin(sensor, self._anchors) & (distance > 0) & (distance < _MAX_VALUE)
        self._ranges.add(ranges, block.start)
        self._far.add(ranges & (distance > _FAR * self._across), block.start)

    def check(self, rows: Rows, any_unit: bool) -> None:
        if 10 * self._wide.count > self._angles.count:
            raise InputError(
                f"{rows.place(self._wide.first)}: the bearings look like degrees; give radians within one "
                "turn, or name the column 'bearing (deg)'"
            )
        if not any_unit and len(self._anchors) > 1 and self._far.count > 0.8 * self._ranges.count:
            raise InputError(
                f"{rows.place(self._far.first)}: the ranges look like mm or cm, on a site "
                f"{self._across:.1f} m across; give metres, name the column 'range (mm)', run "
                "`foa calibrate`, or give a larger 'area'"
            )


def _drop_strays(rows: Rows) -> None:
    """Drop the odd zero or far-future stamp, which would stretch the run to years."""
    times = rows.times()
    times.sort()
    gaps = (
        start + 1 + np.flatnonzero(np.diff(times[start : start + BLOCK + 1]) > STRAY_GAP)
        for start in range(0, len(times), BLOCK)
    )
    edges = np.concatenate([[0], *gaps, [len(times)]])  # of the runs of times without a gap
    real = np.flatnonzero(np.diff(edges) > 0.05 * len(times))
    if real.size and len(edges) > 2:
        first, last = times[edges[real[0]]], times[edges[real[-1] + 1] - 1]
        for block in rows.blocks():
            block.drop((block.values[:, 0] < first) | (block.values[:, 0] > last), "time far from all others")


def _span(rows: Rows) -> tuple[float, float]:
    times = rows.times()
    return float(times.min()), float(times.max())


def _check_times(readings: Rows, odometry: Rows, spans: dict[Rows, tuple[float, float]]) -> None:
    if readings not in spans:
        if not (dropped := readings.dropped()):
            raise InputError(f"{readings.name}: holds no readings; there is nothing to replay")
        worst = max(dropped, key=lambda own: own.count)
        raise InputError(f"{worst.first}: no reading can be used ({worst.reason}); match it to the scenario")
    first, last = spans[readings]
    for rows, (start, end) in spans.items():
        if start > last + 1 or end < first - 1:
            raise InputError(
                f"{rows.place(int(np.argmax(rows.kept)))}: its times, {start:.1f} to {end:.1f} s, miss those "
                f"of the readings, {first:.1f} to {last:.1f} s; use one clock, unit and time zone throughout"
            )
    for rows, (start, end) in spans.items():
        if rows in (readings, odometry) and end - start > MAX_DURATION:
            latest = Tally()
            for block in rows.blocks():
                latest.add(block.values[:, 0] == end, block.start)
            raise InputError(
                f"{rows.place(latest.first)}: the times span {end - start:.0f} s, over the limit of "
                f"{MAX_DURATION / 3600:.0f} hours; split the recording, or state the unit, as in 'time (ms)'"
            )


def _rebased(rows: Rows, origin: float) -> Iterator[Floats]:
    """Yield the kept rows, with times from `origin`."""
    for block in rows.blocks():
        values = block.values[block.kept]
        with np.errstate(over="ignore"):  # finer digits of an epoch time are rounding noise
            values[:, 0] = np.round(values[:, 0] - origin, 6)
        yield values
