"""The recordings and the made-up site that several benchmarks use."""

import math
import os
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
DATA = Path(os.environ.get("FOA_DATA", ROOT.parent / "shared" / "data"))


def ring_yaml(robots: int, sensors: int) -> str:
    """Return the `circle` scenario for another team, with as much floor for each robot."""
    radius = 10 * math.sqrt(robots / 8)
    return (
        f"sensors: [{{id: a, kind: range, ring: {{radius: {radius}, count: {sensors}}}, sigma: 0.1}}]\n"
        f"targets: [{{id: robot, odometry: true, ring: {{radius: {radius / 2}, count: {robots}}}}}]\n"
        f"area: {{radius: {radius - 0.5}}}\n"
    )
