"""An allocator's cold start on 100 targets that stand still, for benchmarks/solvers_cycles.py.

It uses only the names of the first release, so that it also runs on a checkout of that.
"""

import json
import sys
from typing import Any

import numpy as np
from foa_ros.errors import InputError
from foa_ros.estimate import Estimate, LinkBelief, Status
from foa_ros.geometry import Pose
from solvers_sites import timed

from foa_ros.allocation.allocator import Allocator
from foa_ros.scenario import parse_scenario

CYCLES = 20  # at 10 Hz

_PATIENCE = 10.0  # s of CPU after which no further cycle is begun
_LAG = 2  # cycles from a plan to its readings. Sensors that answer at once would take turns.


def cold_start(text: str) -> list[dict[str, Any]]:
    """Return the CPU seconds and the pairs of each cycle on a scenario; nothing if that is refused."""
    try:
        site = parse_scenario(text)
        allocator = Allocator(site)
    except InputError:
        return []
    beliefs: dict[str, dict[str, LinkBelief]] = {target.id: {} for target in site.targets}
    covariance, cycles = np.diag([0.01, 0.01, 1e-4]), []

    def step(time: float, estimates: list[Estimate]) -> Any:
        for estimate in estimates:
            allocator.observe(estimate)
        return allocator.step(time)

    while len(cycles) < CYCLES and sum(cycle["seconds"] for cycle in cycles) < _PATIENCE:
        time = (len(cycles) + 1) / site.rate
        for sensor, target in cycles[-_LAG]["links"] if len(cycles) >= _LAG else ():
            beliefs[target][sensor] = LinkBelief(sensor, True, 0.01, 0.01, (0.0, 0.0), time, 0.0)
        estimates = [
            Estimate(t.id, time, Status.TRACKING, Pose(*t.position), covariance, links=(*links.values(),))
            for t, links in zip(site.targets, beliefs.values(), strict=True)
        ]
        plan, seconds = timed(step, time, estimates)
        links = plan.links() if hasattr(plan, "links") else plan.focus().items()
        pairs = {assignment.target: assignment.sensors for assignment in plan.assignments}
        cycles.append({"seconds": seconds, "links": list(links), "pairs": pairs})
    return cycles


if __name__ == "__main__":
    print(json.dumps(cold_start(sys.stdin.read())))
