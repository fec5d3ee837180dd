"""Break sensors and the network in the closed loop, and time how the allocator copes.

python benchmarks/closed_loop_faults.py
python benchmarks/closed_loop_faults.py --sites warehouse --faults silent stuck --seeds 2
"""

import argparse
import math
from collections import Counter
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace

import numpy as np
from tqdm import tqdm

from foa_ros.cli.report import print_table
from foa_ros.core.estimate import Estimate
from foa_ros.core.geometry import Pose
from foa_ros.core.records import Link, Plan, Reading
from foa_ros.scenario import Scenario, load_scenario
from foa_ros.simulation.loop import Simulation
from foa_ros.simulation.sensing import SensorModel
from foa_ros.team import Team

SETTLING, BROKEN, MENDED = 4.0, 6.0, 8.0  # s that each phase of a run lasts
MISPLACED = 1.5  # m
LOSS = 0.2
HEADER = ("site", "network", "fault", "dropped", "after (s)", "cleared", "after (s)", "others", "RMSE (m)")


class Broken(SensorModel):
    """A sensor whose readings pass through `spoil`."""

    def __init__(self, scenario: Scenario, name: str, spoil: Callable[[Reading], Reading | None]) -> None:
        super().__init__(scenario, name)
        self._spoil = spoil

    def measure(self, time: float, subject_id: str, poses: Mapping[str, Pose]) -> Reading | None:
        reading = super().measure(time, subject_id, poses)
        return reading and self._spoil(reading)


def stuck(site: Scenario, name: str) -> SensorModel:
    first: dict[str, Reading] = {}

    def repeat(reading: Reading) -> Reading:
        return replace(first.setdefault(name, reading), time=reading.time, subject=reading.subject)

    return Broken(site, name, repeat)


def misplaced(site: Scenario, name: str) -> SensorModel:
    sensor = site.sensor_by_id[name]
    x, y, z = sensor.position
    shift = site.floor.center - (x, y)
    dx, dy = MISPLACED * (shift + shift[::-1] * (-1, 1)) / (math.sqrt(2) * np.linalg.norm(shift))
    return SensorModel(replace(site, sensors=(replace(sensor, position=(x + dx, y + dy, z)),)), name)


def invalid(reading: Reading) -> Reading:
    return replace(reading, range=reading.range and -1.0, bearing=reading.bearing and math.nan)


FAULTS: dict[str, Callable[[Scenario, str], SensorModel]] = {
    "none": SensorModel,
    "silent": lambda site, name: Broken(site, name, lambda _: None),
    "invalid": lambda site, name: Broken(site, name, invalid),
    "stuck": stuck,
    "misplaced": misplaced,
}


class LossyTeam(Team):
    """Estimates and plans arrive a cycle late. Of them and of the readings, a share never arrives."""

    def __init__(self, scenario: Scenario) -> None:
        super().__init__(scenario)
        self._rng = np.random.default_rng(scenario.simulation.seed)
        self._estimates: list[Estimate] = []
        self._sent = self._delivered = Plan(0.0, "search")

    def add_reading(self, reading: Reading) -> None:
        if self._rng.random() > LOSS:
            super().add_reading(reading)

    def cycle(self, time: float, links: Iterable[Link] = ()) -> tuple[list[Estimate], Plan]:
        for estimate in self._estimates:
            if self._rng.random() > LOSS:
                self.allocator.observe(estimate)
                for target in self.estimators.keys() - {estimate.target}:
                    self.estimators[target].add_teammate(estimate)
        self._estimates = [estimator.estimate(time) for estimator in self.estimators.values()]
        if self._rng.random() > LOSS:
            self._delivered = self._sent
        self._sent = self.allocator.step(time)
        return self._estimates, self._delivered


def trial(site: Scenario, fault: str, lossy: bool) -> tuple[float, float, int, float]:
    """Break the sensor that has been busiest, then mend it.

    Return the seconds until it was dropped and until it was cleared (infinite if never), how many others
    were dropped at some time, and the mean squared error while it was broken.
    """
    simulation = Simulation(site)
    if lossy:
        simulation.team = LossyTeam(site)
    use: Counter[str] = Counter()
    blamed: set[str] = set()

    def run(seconds: float) -> Iterable[tuple[float, set[str]]]:
        for cycle in range(1, round(seconds * site.rate) + 1):
            simulation.step()
            use.update(reading.observer for reading in simulation.readings)
            dropped = {name for name, reason in simulation.team.allocator.sensor_health().items() if reason}
            blamed.update(dropped)
            yield cycle / site.rate, dropped

    list(run(SETTLING))
    victim = max(simulation.plan.focus(), key=lambda name: use[name])
    simulation.sensors[victim] = FAULTS[fault](site, victim)
    errors, dropped_after = [], math.inf
    for time, dropped in run(BROKEN):
        errors += [math.dist(e.pose[:2], simulation.world.poses[e.target][:2]) for e in simulation.estimates]
        dropped_after = min(dropped_after, time if victim in dropped else math.inf)
    simulation.sensors[victim] = SensorModel(site, victim)
    cleared_after = next((time for time, dropped in run(MENDED) if victim not in dropped), math.inf)
    others = blamed if fault == "none" else blamed - {victim}
    return dropped_after, cleared_after, len(others), float(np.mean(np.square(errors)))


def times(seconds: np.ndarray) -> tuple[str, str]:
    """Format how many of `seconds` are finite, and their median and worst."""
    finite = seconds[np.isfinite(seconds)]
    spread = f"{np.median(finite):.1f} / {finite.max():.1f}" if len(finite) else "-"
    return f"{len(finite)} of {len(seconds)}" if len(seconds) else "-", spread


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--sites", nargs="+", default=["circle", "line"], help="scenario names or files")
    parser.add_argument("--networks", nargs="+", default=["clean", "lossy"], choices=["clean", "lossy"])
    parser.add_argument("--faults", nargs="+", default=list(FAULTS), choices=list(FAULTS))
    parser.add_argument("--seeds", type=int, default=5)
    args = parser.parse_args()
    rows: list[tuple[str, ...]] = [HEADER]
    cases = [
        (site, network, fault) for site in args.sites for network in args.networks for fault in args.faults
    ]
    for name, network, fault in tqdm(cases, disable=None, leave=False):
        sites = [load_scenario(name).with_settings("simulation", seed=seed) for seed in range(args.seeds)]
        dropped, cleared, others, mse = np.array([trial(s, fault, network == "lossy") for s in sites]).T
        cells = (*times(dropped), *times(cleared[np.isfinite(dropped)]))
        rows.append((name, network, fault, *cells, f"{others.sum():.0f}", f"{mse.mean() ** 0.5:.3f}"))
    print_table(rows)


if __name__ == "__main__":
    main()
