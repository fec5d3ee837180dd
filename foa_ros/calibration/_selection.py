"""Decide which parameters are wrong: the set whose wide priors give the data the greatest evidence.

Many mistakes look alike, such as a sensor that is too far away and one that reads short. Evidence charges
for every parameter that is set free, so the simplest explanation wins.
"""

import numpy as np

from foa_ros.calibration._linear import LinearSystem
from foa_ros.calibration._parameters import Group, Parameters
from foa_ros.core.geometry import Floats

_MOST_MOVES = 200


def select(parameters: Parameters, system: LinearSystem, values: Floats, guess: list[Group]) -> list[Group]:
    """Search greedily, from no mistake and from `guess`, then try to do without each one found."""
    shift = system.pull + system.information @ values  # the data's pull where all parameters are zero

    def evidence(wide: list[Group]) -> float:
        sigmas = parameters.sigmas(wide)
        fit = shift @ system.covariance(sigmas) @ shift
        return float(fit - system.volume(sigmas)) / 2 - sum(group.odds for group in wide)

    def climb(wide: list[Group], barred: Group | None = None) -> list[Group]:
        groups = [
            g for g in parameters.groups if g != barred and system.information.diagonal()[g.columns].any()
        ]
        for _ in range(_MOST_MOVES if groups else 0):
            covariance = system.covariance(parameters.sigmas(wide))
            mean = covariance @ shift
            gains = [_gain(parameters, group, group in wide, mean, covariance) for group in groups]
            if not max(gains) > 1e-6:
                break
            best = groups[int(np.argmax(gains))]
            wide = [group for group in wide if group != best] if best in wide else [*wide, best]
        return wide

    best = max(climb([]), climb(guess), key=evidence)
    for group in list(best):
        best = max(best, climb([other for other in best if other != group], group), key=evidence)
    return best


def _gain(parameters: Parameters, group: Group, is_wide: bool, mean: Floats, covariance: Floats) -> float:
    """Return the logarithm of the factor by which the evidence grows if a group changes its prior."""
    narrow = parameters.narrow[group.columns[0]]
    old, new = (group.wide, narrow) if is_wide else (narrow, group.wide)
    change, own = new**-2 - old**-2, mean[group.columns]
    matrix = np.eye(len(own)) + change * covariance[np.ix_(group.columns, group.columns)]
    sign, volume = np.linalg.slogdet(matrix)
    if sign <= 0:  # rounding has eaten the little that the data say
        return -np.inf
    fit = -change * own @ np.linalg.solve(matrix, own) - volume
    return float(fit / 2 + len(own) * np.log(old / new) + (group.odds if is_wide else -group.odds))
