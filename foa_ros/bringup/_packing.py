"""Choose the processes of a run for the cores of this machine."""

import math
import os
from collections.abc import Sequence
from dataclasses import replace

from foa_ros.bringup.graph import NodeSpec

_ESTIMATES_PER_CORE = 400  # in a second; with the rest of a simulated site they take over half of it
_JOINED = ("world", "site", "sensors", "evaluator")  # images, markers and Gazebo would hold the others up


def packed(nodes: Sequence[NodeSpec], rate: float, cores: int | None = None) -> list[NodeSpec]:
    """Regroup the nodes of `plan_nodes`, for a scenario of this `rate`.

    Within a process records pass almost for free, so a simulation or a replay takes one, until its estimators
    need the other cores. A real site keeps its process for each kind of node, so that adapters never wait
    for the allocator and each kind restarts alone.
    """
    estimators = [node.name for node in nodes if node.process == "estimators"]
    speed = max(float(node.parameters.get("real_time_factor", 1.0)) for node in nodes)
    wanted = math.ceil(len(estimators) * rate * speed / _ESTIMATES_PER_CORE)
    count = min(wanted, (cores or len(os.sched_getaffinity(0))) - 1, len(estimators))
    names = ["estimators", *(f"estimators_{number}" for number in range(2, count + 1))]
    process = {name: names[k % len(names)] for k, name in enumerate(estimators)}
    if any(node.executable == "evaluator" for node in nodes):  # a real site has none
        process.update({node.name: "site" for node in nodes if node.process in _JOINED})
        if wanted == 1 or not count:
            process.update(dict.fromkeys(estimators, "site"))
    return [replace(node, process=process.get(node.name, node.process)) for node in nodes]
