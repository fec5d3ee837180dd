"""Score a run against truth. Every figure is defined here, once, for all commands."""

import math
from dataclasses import dataclass, field, replace

import numpy as np

from foa_ros.core.geometry import Bools, Floats, Ints
from foa_ros.team.log import RunLog

SETTLING_TIME = 2.0  # s after the first reading from which every target counts, whatever its status
_ARRIVAL_TIME = 1.0  # s after its truth begins, or resumes, from which a target that comes and goes counts
TRUTH_GAP = 0.5  # s; truth is not interpolated across more, unless it is that sparse throughout
LOST_DISTANCE = 1.0  # m
LOST_DURATION = 2.0  # s

_SKIPPED = 1.9  # usual intervals of sparse truth from which a sample is missing
_TICK = 1e-6  # s; closer times are the same


@dataclass(frozen=True)
class Score:
    """The figures of one target or of all. Those that need truth are None without it."""

    rmse: float | None  # m, of the position
    p95: float | None  # m; 95 % of the errors are smaller
    nees: float | None  # mean squared error in units of the stated covariance; 2 is honest
    reassignments: int  # times that a target got a sensor that it lacked when it was last served
    lost_tracks: int | None  # times that an error stayed over LOST_DISTANCE for LOST_DURATION
    samples: int  # estimates that were compared with truth
    targets: dict[str, "Score"] = field(default_factory=dict)
    readings_per_second: float | None = None  # allocated ones that reached an estimator, over the whole run


def score(log: RunLog) -> Score:
    """Pool the errors of all targets, and give each target's own figures too."""
    times, links = log.links()
    start, estimates, truth = scoring_start(log), log.estimates(), log.truth()
    compared = _compared(estimates, truth, start)
    readings, duration = log._reading_counts(), _duration(times, estimates)
    targets = {}
    for k, (name, rows) in enumerate(compared.items()):
        counted = truth[name][np.searchsorted(truth[name][:, 0], start) :, 0]
        never_estimated = len(counted) and np.ptp(counted) >= LOST_DURATION and not len(rows)
        lost = _lost_tracks(rows) if len(rows) else 1 if never_estimated else None
        targets[name] = replace(
            _figures(rows, _reassignments(times, links[links[:, 1] == k], start), lost),
            readings_per_second=int(readings[k]) / duration if duration else None,
        )
    losses = [own.lost_tracks for own in targets.values() if own.lost_tracks is not None]
    total = _figures(
        np.concatenate([np.empty((0, 9)), *compared.values()]),
        sum(own.reassignments for own in targets.values()),
        sum(losses) if losses else None,
    )
    return replace(
        total, targets=targets, readings_per_second=int(readings.sum()) / duration if duration else None
    )


def compare_with_truth(log: RunLog) -> dict[str, Floats]:
    """Return each target's estimates that count, as (n, 9): `RunLog.estimates`, then true x and y."""
    return _compared(log.estimates(), log.truth(), scoring_start(log))


def interpolate_truth(track: Floats, times: Floats) -> Floats:
    """Return (n, 2) positions along a (m, 3) track of time, x, y; NaN outside it and in its gaps."""
    if not len(track):
        return np.full((len(times), 2), np.nan)
    known = track[:, 0]
    last = np.searchsorted(known, times + _TICK, side="right") - 1
    following = np.searchsorted(known, times - _TICK)
    before = np.where(last >= 0, known[last], -np.inf)
    after = np.where(following < len(known), known[following % len(known)], np.inf)
    points = np.column_stack([np.interp(times, known, track[:, axis]) for axis in (1, 2)])
    points[after - before > _longest_gap(known)] = np.nan
    return points


def errors(compared: Floats) -> Floats:
    """Return the distance from truth of each row from `compare_with_truth`."""
    return np.hypot(compared[:, 1] - compared[:, 7], compared[:, 2] - compared[:, 8])


def scoring_start(log: RunLog) -> float:
    """Return the time from which everything counts. A run without readings is scored too, to show it."""
    first = log.first_reading
    if math.isinf(first):
        first = min((rows[0, 0] for rows in log.estimates().values() if len(rows)), default=math.inf)
    return first + SETTLING_TIME - _TICK


def _compared(estimates: dict[str, Floats], truth: dict[str, Floats], start: float) -> dict[str, Floats]:
    compared = {}
    for name, rows in estimates.items():
        rows = np.column_stack([rows, interpolate_truth(truth[name], rows[:, 0])])
        settled = (rows[:, 0] >= start) & _has_arrived(truth[name][:, 0], rows[:, 0])
        compared[name] = rows[settled & ~np.isnan(rows[:, 7])]
    return compared


def _duration(plans: Floats, estimates: dict[str, Floats]) -> float:
    """Return the time from the first plan or estimate to the last."""
    times = np.concatenate([plans, *(rows[:, 0] for rows in estimates.values())])
    return float(np.ptp(times)) if len(times) else 0.0


def _longest_gap(known: Floats) -> float:
    """Return the longest time between two samples of truth over which a target counts as present."""
    usual = float(np.median(np.diff(known), overwrite_input=True)) if len(known) > 2 else 0.0
    return max(TRUTH_GAP, _SKIPPED * usual) + _TICK


def _has_arrived(known: Floats, times: Floats) -> Bools:
    """Tell for each of the `times` whether truth at the times `known` has gone on for long enough."""
    arrivals = np.append(-np.inf, known[np.diff(known, prepend=-np.inf) > _longest_gap(known)])
    latest = arrivals[np.searchsorted(arrivals, times + _TICK, side="right") - 1]
    return np.asarray(times - latest >= _ARRIVAL_TIME - _TICK)


def _figures(compared: Floats, reassignments: int, lost_tracks: int | None) -> Score:
    if not len(compared):
        return Score(None, None, None, reassignments, lost_tracks, 0)
    _, x, y, _, var_x, cov_xy, var_y, true_x, true_y = compared.T
    dx, dy, distance = x - true_x, y - true_y, errors(compared)
    with np.errstate(all="ignore"):  # a singular covariance has no NEES
        nees = np.mean((var_y * dx**2 - 2 * cov_xy * dx * dy + var_x * dy**2) / (var_x * var_y - cov_xy**2))
    return Score(
        rmse=float(np.sqrt(np.mean(distance**2))),
        p95=float(np.percentile(distance, 95)),
        nees=float(nees) if np.isfinite(nees) else None,
        reassignments=reassignments,
        lost_tracks=lost_tracks,
        samples=len(compared),
    )


def _reassignments(times: Floats, links: Ints, start: float) -> int:
    """Count the plans that give a target, whose rows of `RunLog.links` these are, a new sensor."""
    plans, turn = np.unique(links[:, 0], return_inverse=True)
    held = np.zeros((len(plans), links[:, 2].max(initial=0) + 1), dtype=bool)
    held[turn, links[:, 2]] = True
    return int(np.sum((held[1:] & ~held[:-1]).any(axis=1) & (times[plans[1:]] >= start)))


def _lost_tracks(compared: Floats) -> int:
    edges = np.flatnonzero(np.diff(errors(compared) > LOST_DISTANCE, prepend=False, append=False))
    durations = compared[edges[1::2] - 1, 0] - compared[edges[::2], 0]
    return int(np.sum(durations >= LOST_DURATION - _TICK))
