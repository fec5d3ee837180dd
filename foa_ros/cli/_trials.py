"""Run one site, simulated or recorded, under several algorithms and budgets."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from foa_ros.core.errors import InputError
from foa_ros.core.geometry import Floats
from foa_ros.recording.model import Recording
from foa_ros.recording.replay import Feed, replay
from foa_ros.report._presence import on_site
from foa_ros.report.scores import SETTLING_TIME, Score, compare_with_truth, errors, score
from foa_ros.scenario import Scenario
from foa_ros.scenario.settings.allocation import AllocationSettings
from foa_ros.simulation.loop import simulate

SHARES = (1 / 8, 1 / 4, 1 / 2, 1)  # of the largest of the usual budgets

_AMPLE = 8.0  # readings a second for each target, which is that largest budget


@dataclass(frozen=True, eq=False)
class Trial:
    """What is kept of one run."""

    score: Score
    errors: Floats  # m, of each estimate that counts


class Trials:
    """Makes each run once, on the same motion and noise. Without truth, the run of `all` stands in for it."""

    def __init__(self, scenario: Scenario, source: Recording | int) -> None:
        """`source` is the recording to replay, or how many cycles to simulate."""
        self.scenario, self._source = scenario, source
        self.is_recorded = isinstance(source, Recording)
        self.steps = source if isinstance(source, int) else Feed(source)._count
        self.has_truth = isinstance(source, int) or any(map(len, source.truth.values()))
        self.progress: Callable[[int], object] | None = None  # is called with 1 after each cycle
        self._done: dict[tuple[str, float], Trial] = {}
        self._present = 0.0

    def run(self, algorithm: str, budget: float = math.inf) -> Trial:
        """Return the outcome of one run."""
        if not self.has_truth and algorithm != "all":
            self.run("all")
        if (algorithm, budget) not in self._done:
            self._done[algorithm, budget] = self._run(algorithm, budget)
        return self._done[algorithm, budget]

    def present(self) -> float:
        """Return how many targets are on the site at once, on average."""
        self.run("all")
        return self._present

    def usual_budgets(self) -> list[float]:
        """Return budgets about the scenario's own, or else from thin to ample for its targets."""
        largest = 2 * self.scenario.allocation.budget
        if math.isinf(largest):
            everything = self.run("all").score.readings_per_second or 0
            largest = float(f"{min(_AMPLE * max(round(self.present()), 1), everything):.3g}")
        return sorted({max(share * largest, AllocationSettings.specs()["budget"].low) for share in SHARES})

    def _run(self, algorithm: str, budget: float) -> Trial:
        scenario = self.scenario.with_settings("allocation", algorithm=algorithm, budget=budget)
        if isinstance(self._source, int):
            log, cure = simulate(scenario, self._source, self.progress), "raise --steps"
        else:
            log = replay(replace(self._source, scenario=scenario), self.progress)
            cure = "give a recording that, with its truth if it has any, goes on for longer"
        result, distances = score(log), errors(np.concatenate(list(compare_with_truth(log).values())))
        if algorithm == "all":
            present = on_site(log)
            self._present = round(sum(int(rows.sum()) for rows in present.values()) / self.steps, 1)
            if isinstance(self._source, Recording) and not self.has_truth:
                truth = {name: rows[present[name], :3] for name, rows in log.estimates().items()}
                self._source = replace(self._source, truth=truth)
                return Trial(result, distances)
        if not result.samples:
            raise InputError(f"errors count from {SETTLING_TIME:g} s after the first reading; {cure}")
        # Two estimates from the same readings err alike, so their distance says nothing of a covariance.
        return Trial(result if self.has_truth else replace(result, nees=None), distances)
