"""Cameras on a line: the paper's 2-approximation (§3.2.2), and the geometry that its PTAS shares."""

from dataclasses import dataclass

import numpy as np

from foa_ros.allocation.problem import Solution, no_pairs
from foa_ros.allocation.solvers._greedy import complete
from foa_ros.allocation.solvers._layout import SURVEY_TOLERANCE, FittedLine
from foa_ros.allocation.solvers._objective import Objective
from foa_ros.core.errors import InputError
from foa_ros.core.geometry import Floats, Ints

_ROUNDING = 1e-9


@dataclass(frozen=True, eq=False)
class Row:
    """A problem projected on the line that fits its cameras, cut down to n targets and 2n cameras.

    Moving the left end of a pair left and its right end right never hurts, so some optimum pairs the n
    leftmost cameras with the n rightmost (Lemma 8, for any spacing and with spare cameras).
    """

    left: Ints  # (n,) cameras, from left to right
    right: Ints  # (n,)
    along: Floats  # (S,) each camera's place on the line, m
    targets: Ints  # (n,) by rising load
    loads: Floats  # (n,) priority times depth², so that a target's weight is its load over its baseline
    fidelity: float  # no true stereo cost is less than this share of the projected one

    def error(self, baselines: Floats, measure: str) -> Floats:
        """Return the objective of (..., n) baselines when longer ones get greater loads (Lemma 4)."""
        with np.errstate(divide="ignore"):  # two cameras on one spot
            weights = self.loads / np.sort(baselines, axis=-1)
        return weights.sum(axis=-1) if measure == "sum" else weights.max(axis=-1, initial=0)


def line(objective: Objective) -> Solution:
    """Pair camera i with camera n + i, and give longer baselines to deeper targets. O(n log n).

    With the stereo cost, the sum and the worst are both at most twice the optimum (Theorem 7).
    """
    row = project(objective, "line")
    error = row.error(row.along[row.right] - row.along[row.left], objective.measure)
    return finish(objective, "line", row, row.right, float(error) / 2)


def finish(objective: Objective, algorithm: str, row: Row, partners: Ints, bound: float) -> Solution:
    """Pair `row.left` with `partners` and hand out the pairs. `bound` is on the projected optimum."""
    order = np.argsort(row.along[partners] - row.along[row.left], kind="stable")
    pairs = no_pairs(objective.targets)
    pairs[row.targets] = np.column_stack([row.left, partners])[order]
    pairs = objective.sighted(pairs)
    if objective.cost_is("stereo") and np.sum(pairs[:, 0] >= 0) == objective.most_pairs and row.fidelity:
        return objective.solution(algorithm, pairs, bound * row.fidelity)
    return objective.solution(algorithm, complete(objective, pairs))


def project(objective: Objective, algorithm: str) -> Row:
    """Fit the line, or raise InputError if the cameras are not on one."""
    problem = objective.problem
    fitted = FittedLine(problem.sensors)
    along, aside = fitted.along(problem.sensors), fitted.depth(problem.sensors)
    if aside.max() > SURVEY_TOLERANCE:
        x, y = problem.sensors[aside.argmax()]
        raise InputError(
            f"{algorithm} needs the sensors on one line, within {SURVEY_TOLERANCE} m, and the one at "
            f"({x:.2f}, {y:.2f}) is {aside.max():.2f} m off; correct its position, or use search"
        )
    depths = fitted.depth(problem.targets)
    loads = objective.priorities * depths**2
    cameras = np.argsort(along, kind="stable")
    noise = _ROUNDING * (1 + np.abs(along).max())
    gaps = np.diff(along[cameras])
    crowd = np.diff(np.flatnonzero(np.r_[True, gaps > noise, True])).max()  # the most cameras on one spot
    placeable = np.flatnonzero(depths > noise)
    count = min(len(placeable), len(cameras) // 2, len(cameras) - crowd)
    chosen = placeable[np.lexsort((loads[placeable], -objective.priorities[placeable]))[:count]]
    chosen = chosen[np.argsort(loads[chosen], kind="stable")]
    fidelity = 1.0
    if aside.max() > noise:
        reach = np.abs(fitted.along(problem.targets)) + np.abs(along).max()
        fidelity = _fidelity(aside.max(), gaps.min(), depths, reach)
    return Row(cameras[:count], cameras[len(cameras) - count :], along, chosen, loads[chosen], fidelity)


def _fidelity(offset: float, gap: float, depths: Floats, reach: Floats) -> float:
    """Bound what cameras up to `offset` off the line, and `gap` apart along it, can gain by their tilt.

    A pair's own line has a slope of at most 2 offset / gap, so it passes a target that is `reach` along
    the row at most offset + slope reach nearer. The tilt shortens the depth and lengthens the baseline.
    """
    if gap <= 0 or depths.min() <= 0:
        return 0.0
    slope = 2 * offset / gap
    share = max(0.0, float(np.min(1 - (offset + slope * reach) / depths)))
    return float(share**2 / (1 + slope**2) ** 1.5)
