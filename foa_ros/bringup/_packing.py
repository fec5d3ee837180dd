"""Choose the processes of a run for the cores of this machine."""

import math
import os
from collections.abc import Sequence
from dataclasses import replace

from foa_ros.bringup.graph import NodeSpec

_ESTIMATES_PER_CORE = 400  # in a second; with the rest of a simulated site they take some two thirds of it
_SITE_WORK = 0.45  # of all other nodes of a simulated site, to that of its estimators
_JOINED = ("world", "site", "sensors", "evaluator")  # images, markers and Gazebo would hold the others up


def packed(nodes: Sequence[NodeSpec], rate: float, cores: int | None = None) -> list[NodeSpec]:
    """Regroup the nodes of `plan_nodes`, for a scenario of this `rate`.

    Within a process records pass almost for free, so a simulation or a replay takes one, and another only
    when its estimators need another core. A real site keeps its process for each kind of node, so that
    adapters never wait for the allocator and each kind restarts alone.
    """
    estimators = [node.name for node in nodes if node.process == "estimators"]
    together = any(node.executable == "evaluator" for node in nodes)
    speed = max(float(node.parameters.get("real_time_factor", 1.0)) for node in nodes)
    wanted = math.ceil(len(estimators) * rate * speed / _ESTIMATES_PER_CORE)
    count = max(1, min(wanted, cores or len(os.sched_getaffinity(0)), len(estimators)))

    # Lay the work end to end, in units of one estimator's, and cut it into equal parts.
    others = _SITE_WORK * len(estimators) if together else 0.0
    if count > 1:  # they cannot be cut
        others = min(others, len(estimators) / (count - 1))
    names = ["site"] if together else []
    names += ["estimators", *(f"estimators_{number}" for number in range(2, count + 1))]
    process = {
        name: names[int((others + k + 0.5) * count / (others + len(estimators)))]
        for k, name in enumerate(estimators)
    }
    process.update({node.name: "site" for node in nodes if together and node.process in _JOINED})
    return [replace(node, process=process.get(node.name, node.process)) for node in nodes]
