"""What happened in a run, kept on disk until it is scored."""

import math
import zipfile
from collections import Counter
from pathlib import Path

import numpy as np

from foa_ros.core.errors import InputError
from foa_ros.core.estimate import Estimate
from foa_ros.core.geometry import Bools, Floats, Ints
from foa_ros.core.records import Plan, Reading
from foa_ros.files._spool import BLOCK, Spool, grouped
from foa_ros.files.atomic import replacing
from foa_ros.scenario import Scenario


class RunLog:
    """Collects the estimates, plans, readings and truth of a run, in any order, in constant memory.

    Records of ids that the scenario lacks are ignored. Of two records for one time, the later counts.
    """

    def __init__(self, scenario: Scenario) -> None:
        self.scenario = scenario
        self.origin = 0.0  # added to every time that is written out
        self.first_reading = math.inf
        self.algorithms: Counter[str] = Counter()  # how many plans each one made
        self.counts: dict[str, int] = {}  # of the marker detectors, if any ran
        self.warnings: list[str] = []  # of a replay, or of nodes that were overloaded
        self._targets = {name: index for index, name in enumerate(scenario.target_by_id)}
        self._sensors = {name: index for index, name in enumerate(scenario.sensor_by_id)}
        # A plan's row is target, time and two sensors; a grant has one, and an absent target none.
        widths = {"estimates": 8, "truth": 4, "plans": 4, "readings": 3}
        self._spools = {name: Spool(width, in_memory=1) for name, width in widths.items()}

    def add_estimate(self, estimate: Estimate) -> None:
        """Log one target's estimate."""
        if (target := self._targets.get(estimate.target)) is not None:
            p = estimate.covariance
            self._spools["estimates"].add(target, estimate.time, *estimate.pose, p[0, 0], p[0, 1], p[1, 1])

    def add_truth(self, time: float, target: str, x: float, y: float) -> None:
        """Log where a target really was."""
        if target in self._targets:
            self._spools["truth"].add(self._targets[target], time, x, y)

    def _add_track(self, target: str, track: Floats) -> None:
        """Log (n, 3) rows of truth: time, x, y."""
        for start in range(0, len(track), BLOCK) if target in self._targets else ():
            rows = np.insert(track[start : start + BLOCK], 0, self._targets[target], axis=1)
            self._spools["truth"].extend(rows)

    def add_plan(self, plan: Plan) -> None:
        """Log a plan. It stays in force until the next, so repeats may be left out."""
        self.algorithms[plan.algorithm] += 1
        self._spools["plans"].add(-1, plan.time, -1, -1)  # opens a plan, which may have no pairs
        for pair in plan.assignments:
            a, b = (self._sensors.get(sensor) for sensor in pair.sensors)
            if pair.target in self._targets and a is not None and b is not None:
                self._spools["plans"].add(self._targets[pair.target], plan.time, a, b)
        for grant in plan.grants or ():
            if grant.target in self._targets and grant.sensor in self._sensors:
                self._spools["plans"].add(
                    self._targets[grant.target], plan.time, self._sensors[grant.sensor], -1
                )
        for target in plan.absent:
            if target in self._targets:
                self._spools["plans"].add(self._targets[target], plan.time, -1, -1)

    def add_reading(self, reading: Reading) -> None:
        """Log a reading that reached an estimator, once. A landmark's is not allocated, so not listed."""
        if math.isfinite(reading.time) and self.scenario.concerned(reading.observer, reading.subject):
            self.add_reading_time(reading.time)
            if (target := self._targets.get(reading.subject)) is not None:
                self._spools["readings"].add(reading.time, self._sensors[reading.observer], target)

    def add_reading_time(self, time: float) -> None:
        """Note that there was a reading. Only the first matters: scoring counts from it."""
        self.first_reading = min(self.first_reading, time)

    def estimates(self) -> dict[str, Floats]:
        """Return each target's (n, 7) rows, sorted: time, x, y, yaw, var_x, cov_xy, var_y."""
        return self._by_target("estimates")

    def truth(self) -> dict[str, Floats]:
        """Return each target's (n, 3) rows, sorted: time, x, y."""
        return self._by_target("truth")

    def pairs(self) -> tuple[Floats, Ints]:
        """Return the plans' sorted times, (n,), and their sensor indices, (n, targets, 2); -1 for none."""
        times, entries = self._plans()
        entries = entries[entries[:, 3] >= 0]
        pairs = np.full((len(times), len(self._targets), 2), -1, dtype=np.intp)
        pairs[entries[:, 0], entries[:, 1]] = entries[:, 2:]
        return times, pairs

    def grants(self) -> tuple[Floats, Ints]:
        """Return the plans' sorted times, and (n, 3) indices for their grants: plan, target, sensor."""
        times, entries = self._plans()
        return times, entries[(entries[:, 2] >= 0) & (entries[:, 3] < 0), :3]

    def links(self) -> tuple[Floats, Ints]:
        """Return what `grants` does, for every link that was granted or paired."""
        times, entries = self._plans()
        links = entries[:, [0, 1, 2, 0, 1, 3]].reshape(-1, 3)
        return times, links[links[:, 2] >= 0]

    def absent(self) -> tuple[Floats, Bools]:
        """Return the plans' sorted times, (n,), and whom each held to be off the site, (n, targets)."""
        times, entries = self._plans()
        entries = entries[entries[:, 2] < 0]
        absent = np.zeros((len(times), len(self._targets)), dtype=bool)
        absent[entries[:, 0], entries[:, 1]] = True
        return times, absent

    def readings(self) -> tuple[Floats, Ints, Ints]:
        """Return the allocated readings' sorted times, and the indices of their sensors and targets."""
        rows = self._spools["readings"].rows()
        times, sensors, targets = rows[np.argsort(rows[:, 0], kind="stable")].T
        return times, sensors.astype(np.intp), targets.astype(np.intp)

    def save(self, path: Path) -> None:
        """Write the log for `load`, to hand it to another process."""
        with replacing(Path(path)) as scratch, scratch.open("wb") as file:
            np.savez(
                file,
                clock=[self.origin, self.first_reading],
                algorithms=np.array(list(self.algorithms), dtype=str),
                uses=list(self.algorithms.values()),
                counted=np.array(list(self.counts), dtype=str),
                counts=list(self.counts.values()),
                warnings=np.array(self.warnings, dtype=str),
                **{name: spool.rows() for name, spool in self._spools.items()},  # type: ignore[arg-type]
            )

    @classmethod
    def load(cls, path: Path, scenario: Scenario) -> "RunLog":
        """Read what `save` wrote for the same scenario."""
        log = cls(scenario)
        try:
            with np.load(path) as saved:
                log.origin, log.first_reading = saved["clock"].tolist()
                log.algorithms.update(
                    dict(zip(saved["algorithms"].tolist(), saved["uses"].tolist(), strict=True))
                )
                if "counts" in saved:  # earlier releases saved none
                    log.counts = dict(zip(saved["counted"].tolist(), saved["counts"].tolist(), strict=True))
                log.warnings = saved["warnings"].tolist() if "warnings" in saved else []
                for name, spool in log._spools.items():
                    if name != "readings" or name in saved:  # earlier releases saved none
                        spool.extend(saved[name])
        except (OSError, EOFError, KeyError, ValueError, zipfile.BadZipFile) as error:
            raise InputError(f"{path}: not the log of a finished run ({error}); run again") from None
        return log

    def _plans(self) -> tuple[Floats, Ints]:
        """Return the plans' sorted times, and (n, 4) entries in that order: plan, target, two sensors."""
        rows = self._spools["plans"].rows()
        opens = rows[:, 0] < 0
        order = _latest(rows[opens, 1])
        places = np.full(opens.sum(), -1)
        places[order] = np.arange(len(order))
        entries = np.column_stack([places[np.cumsum(opens) - 1], rows[:, [0, 2, 3]]]).astype(np.intp)
        entries = entries[~opens & (entries[:, 0] >= 0)]
        return rows[opens, 1][order], entries[np.argsort(entries[:, 0], kind="stable")]

    def _reading_counts(self) -> Ints:
        """Return how many of `readings` each target has."""
        counts = np.zeros(len(self._targets), dtype=np.intp)
        for _, rows in self._spools["readings"].blocks():
            counts += np.bincount(rows[:, 2].astype(np.intp), minlength=len(counts))
        return counts

    def _by_target(self, name: str) -> dict[str, Floats]:
        spool = self._spools[name]
        found = grouped((rows[np.isfinite(rows[:, :4]).all(axis=1)] for _, rows in spool.blocks()), 0)
        tracks = {target: found.get(k, np.empty((0, spool.width - 1))) for target, k in self._targets.items()}
        for target, track in tracks.items():
            if (track[1:, 0] <= track[:-1, 0]).any():
                tracks[target] = track[_latest(track[:, 0])]
        return tracks


def _latest(times: Floats) -> Ints:
    """Return the indices that sort `times`, with only the last of equal ones."""
    return len(times) - 1 - np.unique(times[::-1], return_index=True)[1]
