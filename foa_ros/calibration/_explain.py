"""Fit the smoother in stages, to tell apart noise, what changes with time, and constant mistakes."""

import numpy as np

from foa_ros.calibration._parameters import Group
from foa_ros.calibration._residuals import correlation_length, obstructed, step_time
from foa_ros.calibration._selection import select
from foa_ros.calibration._smoother import Smoother
from foa_ros.core.geometry import Bools

_USUAL = ("all_offsets", "all_scales", "all_delays", "mount_x", "speed", "turn")  # these are set free first
_CLEAR = 0.02  # share of the readings that may be obstructed without bending the fit
_LENIENCY = 0.2  # makes a fit follow the shortest ranges, as an obstruction only lengthens them
_UNTRUSTED = 1e-3  # the worth of an obstructed range
_SUSPECT = 0.3  # and of the others on such a site, some of which are obstructed too little to show
_ROUNDS = 4  # at most, of each stage
_SETTLED = 0.005  # share of the readings that may still change sides between obstructed and not


def explain(smoother: Smoother) -> tuple[list[Group], Bools]:
    """Return the mistakes that explain the readings best, and which readings were obstructed."""
    parameters, seen, start = smoother.parameters, smoother.readings.seen, (smoother.states, smoother.values)
    moved = [
        g
        for g in parameters.groups
        if g.name in ("x", "yaw", "all_delays") and smoother.values[g.columns].any()
    ]
    smoother.fit(parameters.sigmas(moved), 2)
    smoother.fit(parameters.sigmas(moved + [g for g in parameters.groups if g.name in _USUAL]), 6, learn=True)
    smoother.readings.step_time = step_time(seen, smoother.residuals / smoother.noise)
    # With everything free, the residuals hold only noise and obstructions. Bearings have no scale of their
    # own, though, so a free site of cameras would shrink to make its paths smoother.
    has_scale = seen.is_range.any() or smoother.odometry
    free = [group for group in parameters.groups if has_scale or group.name != "x" or group in moved]
    smoother.fit(parameters.sigmas(free), 6, learn=True)
    if _distrust_obstructed(smoother).mean() > _CLEAR:
        smoother.restart(*start)
        return _explain_obstructed(smoother, moved)
    blocked = _weigh(smoother, free, 1.0)
    # Evidence is linearized, which favours the answer at hand. So approach from both sides, and compare.
    answers = [_approach(smoother, select(parameters, smoother.system, smoother.values, moved))]
    if answers[0][1]:
        answers.append(_approach(smoother, moved))
    _, wide, smoother.states, smoother.values = max(answers, key=lambda answer: answer[0])
    smoother.fit(parameters.sigmas(wide), 1)
    return wide, blocked


def _explain_obstructed(smoother: Smoother, moved: list[Group]) -> tuple[list[Group], Bools]:
    """Free parameters would bend to fit the obstructions, so find those first, and free few."""
    parameters, wide, blocked = smoother.parameters, moved, np.zeros(len(smoother.trust), dtype=bool)
    smoother.readings.step_time, smoother.leniency = np.inf, _LENIENCY
    for _ in range(_ROUNDS):  # each round, the path yields less to the long ranges
        smoother.fit(parameters.sigmas(moved + [g for g in parameters.groups if g.name == "all_offsets"]), 6)
        before, blocked = blocked, _distrust_obstructed(smoother)
        if np.mean(before != blocked) < _SETTLED:
            break
    smoother.leniency = 1.0
    for _ in range(2):
        smoother.fit(parameters.sigmas(wide), _ROUNDS)
        blocked = _weigh(smoother, wide, _SUSPECT)
        wide = _approach(smoother, wide)[1]
    return wide, blocked


def _distrust_obstructed(smoother: Smoother) -> Bools:
    blocked = obstructed(smoother.readings.seen, smoother.residuals, smoother.readings.sigmas)
    smoother.trust = np.where(blocked, _UNTRUSTED, 1.0)
    return blocked


def _weigh(smoother: Smoother, wide: list[Group], worth: float) -> Bools:
    """Give each reading its share of an independent sample, and learn the noise. Return the obstructed."""
    blocked = _distrust_obstructed(smoother)
    smoother.trust /= correlation_length(
        smoother.readings.seen, smoother.residuals / smoother.noise, ~blocked
    )
    smoother.fit(smoother.parameters.sigmas(wide), _ROUNDS, learn=True)
    smoother.trust *= worth
    return blocked


def _approach(smoother: Smoother, wide: list[Group]) -> tuple[float, list[Group], np.ndarray, np.ndarray]:
    """Fit and select in turn. Return the evidence (by Laplace), the mistakes, and the answer."""
    parameters = smoother.parameters
    for remaining in reversed(range(_ROUNDS)):
        smoother.fit(sigmas := parameters.sigmas(wide), 8)
        if not remaining or sorted(
            chosen := select(parameters, smoother.system, smoother.values, wide)
        ) == sorted(wide):
            break
        wide = chosen
    volume = smoother.system.volume(sigmas)
    return (
        -smoother.loss(sigmas) - volume / 2 - sum(group.odds for group in wide),
        wide,
        smoother.states,
        smoother.values,
    )
