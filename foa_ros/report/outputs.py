"""Write a run's results into a folder: CSV tables, TUM trajectories for evo, and pictures."""

from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from foa_ros.core.geometry import Floats
from foa_ros.core.names import ros_name
from foa_ros.files.atomic import prepare_folder, replacing, write_csv
from foa_ros.report.scores import compare_with_truth
from foa_ros.team.log import RunLog


def write_outputs(log: RunLog, folder: Path, animate: bool = False) -> None:
    """Write every result file, each whole or not at all. Times are on the recording's own clock."""
    folder = Path(folder)
    prepare_folder(folder)
    estimates = log.estimates()
    _write_estimates(folder, estimates, log.origin)
    write_csv(folder / "assignments.csv", ("time", "target", "sensor_a", "sensor_b"), _pair_rows(log))
    _write_readings(log, folder / "readings.csv")
    _write_grants(log, folder / "grants.csv")
    for target, compared in compare_with_truth(log).items():
        stem = ros_name(target)
        _write_tum(folder / f"{stem}_estimate.tum", estimates[target][:, :4], log.origin)
        # Truth at exactly the estimates that count, so that evo finds the same pairs and the same RMSE.
        poses = np.column_stack([compared[:, [0, 7, 8]], np.zeros(len(compared))])
        _write_tum(folder / f"{stem}_truth.tum", poses, log.origin)

    from foa_ros.report.figures.run import save_animation, save_tracks  # Matplotlib is slow to import

    save_tracks(log, folder / "tracks.png")
    if animate:
        save_animation(log, folder / "pairs.gif")


def _write_estimates(folder: Path, estimates: dict[str, Floats], origin: float) -> None:
    columns = ("time", "target", "x", "y", "var_x", "cov_xy", "var_y")
    write_csv(folder / "estimates.csv", columns, _estimate_rows(estimates, origin))


def _stamp(time: float) -> str:
    return f"{time:.6f}".rstrip("0").rstrip(".")


def _estimate_rows(estimates: dict[str, Floats], origin: float) -> Iterator[Sequence[str]]:
    names = [name for name, track in estimates.items() for _ in range(len(track))]
    rows = np.concatenate([np.empty((0, 7)), *estimates.values()])
    for index in np.argsort(rows[:, 0], kind="stable"):
        time, x, y, _, *covariance = rows[index].tolist()
        yield _stamp(origin + time), names[index], f"{x:.6f}", f"{y:.6f}", *(f"{c:.9g}" for c in covariance)


def _pair_rows(log: RunLog) -> Iterator[Sequence[str]]:
    """List the pairs in force at every cycle, and at every change between cycles."""
    times, pairs = log.pairs()
    cycles = max(log.estimates().values(), key=len, default=np.empty((0, 1)))[:, 0]
    times = times.round(6)
    sensors = list(log.scenario.sensor_by_id)
    for time in np.union1d(times, cycles.round(6)):
        if (plan := np.searchsorted(times, time, side="right") - 1) >= 0:
            stamp = _stamp(log.origin + time)
            for target, (a, b) in zip(log.scenario.target_by_id, pairs[plan].tolist(), strict=True):
                if a >= 0:
                    yield stamp, target, sensors[a], sensors[b]


def _write_readings(log: RunLog, path: Path) -> None:
    sensors, targets = list(log.scenario.sensor_by_id), list(log.scenario.target_by_id)
    rows = (
        (_stamp(log.origin + time), sensors[s], targets[k])
        for time, s, k in zip(*log.readings(), strict=True)
    )
    write_csv(path, ("time", "observer", "subject"), rows)


def _write_grants(log: RunLog, path: Path) -> None:
    """Write the grants, answered or not. Without any, remove the file of an earlier run."""
    times, grants = log.grants()
    if not len(grants):
        path.unlink(missing_ok=True)
        return
    sensors, targets = list(log.scenario.sensor_by_id), list(log.scenario.target_by_id)
    rows = ((_stamp(log.origin + times[plan]), sensors[s], targets[k]) for plan, k, s in grants)
    write_csv(path, ("time", "sensor", "target"), rows)


def _write_tum(path: Path, poses: Floats, origin: float) -> None:
    """Write (n, 4) rows of time, x, y, yaw. Without any, remove the file of an earlier run."""
    if not len(poses):
        path.unlink(missing_ok=True)
        return
    time, x, y, yaw = poses.T
    table = np.column_stack([origin + time, x, y, np.sin(yaw / 2), np.cos(yaw / 2)])
    with replacing(path) as scratch:
        np.savetxt(scratch, table, fmt="%.6f %.6f %.6f 0 0 0 %.9f %.9f")
