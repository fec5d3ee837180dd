"""The cost of one cycle: the error of a pair, and what the allocator adds to it."""

from dataclasses import dataclass, replace

import numpy as np

from foa_ros.allocation._site import arrays_of
from foa_ros.allocation.costs import geometric_cost
from foa_ros.allocation.costs._team_gain import team_gain
from foa_ros.allocation.costs.covariance import CovarianceCost, LinkErrors
from foa_ros.allocation.costs.particles import ParticleSheets
from foa_ros.allocation.outlook import CostMaker, Outlook, definite
from foa_ros.allocation.policy._estimates import LatestEstimates
from foa_ros.allocation.policy._pointing import Pointing
from foa_ros.allocation.policy._settings import OWN_ALGORITHMS
from foa_ros.allocation.policy._view import View
from foa_ros.allocation.problem import Cost
from foa_ros.allocation.solvers._work import units_for
from foa_ros.core.geometry import Bools, Floats, Ints
from foa_ros.scenario import Scenario
from foa_ros.scenario.settings.allocation import AllocationSettings

_STAY = 0.5  # s for which a sensor that pans to a target is expected to stay with it
_OLD = 10.0  # s after which a pair gets no easier to replace
_NO_EFFORT = 0.001  # share of the switching cost for a sensor that changes targets at once: it breaks ties
_GROWTH = 0.3  # share by which a variance grows while looking ahead; a filter has forgotten what lies further
_LIKELY = 0.25  # a link with less chance counts as down for costs that know no chances


@dataclass(frozen=True, eq=False)
class CycleCosts:
    """What a cycle's pairs are chosen by."""

    error: Cost  # the cost as the user named it, which is thresholded and reported
    cost: Cost  # what the algorithm minimizes; infinite past the threshold
    visible: Bools  # (T, S)


def cycle_costs(
    settings: AllocationSettings,
    maker: CostMaker | None,
    outlook: Outlook,
    view: View,
    latest: LatestEstimates,
    pointing: Pointing,
    draft: bool,
) -> CycleCosts:
    """Build the costs for concrete `settings`, or by the `maker` if there is one.

    The pairs of a `draft` are as cheap to change as those of sensors that switch at once.
    """
    own = settings.algorithm in OWN_ALGORITHMS
    worth = _worth(settings.switch_cost, view, pointing, draft) if own else np.ones(view.chance.shape)
    if maker is None and settings.cost == "covariance":
        error, cost = _by_covariance(settings, outlook, view, latest, worth)
        up, visible = view.chance > 0, view.visible
    else:
        error = maker(outlook) if maker else _geometric(settings.cost, outlook)
        cost = _discounted(error, worth) if own else error
        up = view.visible & (view.chance >= np.minimum(_LIKELY, view.chance.max(axis=1, keepdims=True)))
        up &= view.chance > 0
        # One live sensor with a silent partner beats no reading at all.
        visible = np.where(up.sum(axis=1, keepdims=True) == 1, view.visible, up)
    if settings.algorithm == "static":  # its pairs do not follow the links
        up = visible = view.visible
    if (visible & ~up).any():
        cost = _with_one_up(cost, up)
    if settings.threshold < np.inf:
        cost = _within(cost, error, settings.threshold)
    return CycleCosts(error, cost, visible)


def _worth(switch_cost: float, view: View, pointing: Pointing, draft: bool) -> Floats:
    """Return the (T, S) share of each link's information that counts, after repeating, switching and panning.

    The cost of a switch falls as the pair ages. Unlike a fixed one, that keeps some targets from dithering
    while others hold on to a poor pair for good.
    """
    own = pointing.serving
    must_change = (own & (view.chance * view.sound < _LIKELY)).any(axis=1)
    reluctance = ~must_change * (switch_cost / np.minimum(np.maximum(pointing.ages, 1e-3), _OLD))
    if draft:
        reluctance = np.minimum(reluctance, _NO_EFFORT)
    # A radio changes targets between two readings. A cost of the user's own choice holds for it too.
    free = view.overhears | (pointing.prompt & (switch_cost in (0, AllocationSettings.switch_cost)))
    effort = ~own * np.where(free, _NO_EFFORT, 1)
    worth = np.where(free, view.novelty, 1) * view.sound / (1 + reluctance[:, None] * effort)
    return worth * (_STAY / (_STAY + pointing.delays())) if pointing.longest_pan.any() else worth


def _by_covariance(
    settings: AllocationSettings, outlook: Outlook, view: View, latest: LatestEstimates, worth: Floats
) -> tuple[Cost, Cost]:
    links = LinkErrors(outlook, latest.beliefs)
    gained, chance = links.information(outlook.precisions, view.readings), view.chance * view.due
    error = CovarianceCost(outlook, gained, chance)
    if settings.algorithm not in OWN_ALGORITHMS:
        return error, error
    # Where switching is free, a pair is chosen for just one cycle.
    limits = settings.lookahead * ~(view.overhears & (view.chance > 0)).any(axis=1)
    if limits.any():
        outlook, seconds = _look_ahead(outlook, limits)
        cycles = 1 + seconds[:, None] * outlook.scenario.rate
        gained = links.information(outlook.precisions, view.readings * cycles)
    gained = gained * worth
    if settings.objective == "max":
        return error, CovarianceCost(outlook, gained, chance)
    # A target without a pair keeps its variance. Counting what each pair takes off it, and not what it
    # leaves, makes no difference while all are served, and otherwise serves those who gain most. What
    # its teammates gain counts too. Gains enter as a handicap on the others, since costs are positive.
    before = outlook.covariances[:, :1, 0] + outlook.covariances[:, 1:, 1]
    priorities = arrays_of(outlook.scenario).priorities[:, None]
    stakes = priorities * (before / 2 + team_gain(outlook, gained) * chance)
    handicap = np.maximum(stakes[latest.tracked].max(initial=0) - stakes, 0) / priorities
    return error, CovarianceCost(outlook, gained, chance, handicap)


def _look_ahead(outlook: Outlook, limits: Floats) -> tuple[Outlook, Floats]:
    """Let each covariance grow unobserved, for up to (T,) `limits` seconds. Return the seconds taken too."""
    growth = np.array([estimate.growth for estimate in outlook.estimates]).reshape(-1, 3)
    variance = np.trace(outlook.covariances, axis1=1, axis2=2)
    seconds = np.minimum(_GROWTH * variance / np.maximum(growth[:, 0] + growth[:, 2], 1e-12), limits)
    grown = outlook.covariances + (growth[:, [0, 1, 1, 2]] * seconds[:, None]).reshape(-1, 2, 2)
    return replace(outlook, covariances=definite(grown)), seconds


class ParticleMaker:
    """The `CostMaker` of the cost `particles`. It does half as much work in a cycle as the algorithm."""

    def __init__(self, site: Scenario) -> None:
        self._sheets, self._period = ParticleSheets(site.sensors), 1 / site.rate
        self._heights = arrays_of(site).tag_heights

    def __call__(self, outlook: Outlook) -> Cost:
        units = units_for(self._period) / 2
        return self._sheets.cost(outlook.sensors, outlook.estimates, self._heights, self._period, units)


def _geometric(name: str, outlook: Outlook) -> Cost:
    site = outlook.scenario
    return geometric_cost(name, outlook.sensors[:, :2], outlook.targets, [s.kind for s in site.sensors])


def _discounted(error: Cost, worth: Floats) -> Cost:
    """Treat `error` as a standard deviation, which goes with the inverse root of both sensors' worth."""
    factor = worth**-0.25
    return lambda a, b, k: error(a, b, k) * (factor[k, a] * factor[k, b])


def _with_one_up(cost: Cost, up: Bools) -> Cost:
    return lambda a, b, k: np.where(up[k, a] | up[k, b], cost(a, b, k), np.inf)


def _within(cost: Cost, error: Cost, threshold: float) -> Cost:
    def limited(a: Ints, b: Ints, k: Ints) -> Floats:
        errors = error(a, b, k)
        return np.where(errors <= threshold, errors if cost is error else cost(a, b, k), np.inf)

    return limited
