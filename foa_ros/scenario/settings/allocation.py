"""The `allocation` section of a scenario, which is also the allocator node's parameters."""

import math
from dataclasses import dataclass

from foa_ros.scenario.settings.fields import Settings, setting

ALGORITHMS = (
    "auto",
    "search",
    "exact",
    "line",
    "line_ptas",
    "circle",
    "greedy_packing",
    "local_packing",
    "static",
    "greedy",
    "all",
    "schedule",
    "turns",
    "nearest",
)
MOST_AT_ONCE = 10_000  # targets of one sensor
COSTS = ("auto", "stereo", "gdop", "triangulation", "covariance", "particles")


@dataclass(frozen=True)
class AllocationSettings(Settings):
    """How the sensors' attention is shared out."""

    algorithm: str = setting("auto", "How pairs or grants are chosen.", choices=ALGORITHMS)
    cost: str = setting("auto", "The error of a pair; auto takes the algorithm's own.", choices=COSTS)
    objective: str = setting("sum", "Minimize the sum of the costs or the worst.", choices=("sum", "max"))
    threshold: float = setting(math.inf, "A pair that costs more cannot serve a target.", low=0)
    epsilon: float = setting(0.5, "Accuracy of line_ptas; smaller is closer and slower.", low=0.001, high=1)
    depth: int = setting(1, "How many triples a move of local_packing may remove.", low=1, high=3)
    time_limit: float = setting(10.0, "When search and exact stop improving.", unit="s", low=0.001, high=1e6)
    switch_cost: float = setting(
        5.0,
        "A new sensor counts half against a pair of this age. The default spares those that switch at once.",
        unit="s",
        low=0,
        high=1000,
    )
    lookahead: float = setting(
        1.0, "How far past one cycle the covariance cost looks at most.", unit="s", low=0, high=10
    )
    max_wait: float = setting(0.5, "How long a target may wait for its turn.", unit="s", low=0)
    budget: float = setting(math.inf, "Readings a second for the whole site.", unit="Hz", low=0.01)
    capacity: int = setting(
        0,
        "Targets at once for every sensor that does not pan; 0 keeps each one's own.",
        low=0,
        high=MOST_AT_ONCE,
    )
