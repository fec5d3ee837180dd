"""Which sensor is likely to get readings of which target, by geometry and by the links that are alive."""

from dataclasses import dataclass

import numpy as np

from foa_ros.allocation._site import carrier_rows, sees_all
from foa_ros.allocation.outlook import Outlook
from foa_ros.allocation.policy._estimates import LatestEstimates
from foa_ros.allocation.policy._health import Health
from foa_ros.allocation.policy._liveness import Liveness
from foa_ros.core.geometry import Bools, Floats
from foa_ros.scenario import Scenario
from foa_ros.scenario.sight import in_sight

_MARGIN = 0.1  # m around a target, beyond twice its standard deviation, that must be in sight to be sure
_DOUBT = 0.05  # the chance given to a link that is allowed but unpromising
_LASTING = 0.9  # share of a link's error that its next reading repeats, if that comes at once
_CORRELATION_TIME = 1.0  # s in which that share falls to 1/e, as on indoor UWB recordings
_RECOVERED = 0.2  # the chance that a link whose last reading was rejected gives a sound one next
_AROUND = np.array([(0, 0), (1, 0), (-1, 0), (0, 1), (0, -1)])


@dataclass(frozen=True, eq=False)
class Sight:
    """What geometry alone says of the links, as (T, S) tables."""

    placed: Bools  # the sensor is fixed, or rides on another target that is tracked
    seen: Bools  # it sees the target's expected place
    share: Floats  # of the places around that one which it sees


@dataclass(frozen=True, eq=False)
class View:
    """Tables of the links for the next cycle, (T, S) unless stated."""

    allowed: Bools  # the sensor works, knows where it is, and does not ride on the target
    visible: Bools  # allowed, and in sight or heard: the others are blind
    chance: Floats  # that a visible link is up; 0 if it is known to be silent
    due: Floats  # the chance that a link that is up reports in this cycle; under 1 for slow ones
    ripe: Bools  # a grant is as well spent on it now as later
    readings: Floats  # how many it then gives
    novelty: Floats  # the share of a reading's information that its link's last reading did not hold
    sound: Floats  # the chance that the estimator accepts the reading
    overhears: Bools  # (S,) the sensor reads every target anyway, so choosing it changes nothing at its end


class Sights:
    """Tells which sensors have which targets in sight."""

    def __init__(self, site: Scenario) -> None:
        self._site, self._carriers = site, carrier_rows(site)
        self._elsewhere = self._carriers != np.arange(len(site.targets))[:, None]
        shape = self._elsewhere.shape
        self._clear = (np.ones(shape, dtype=bool), np.ones(shape)) if sees_all(site) else None

    def of(self, outlook: Outlook, tracked: Bools) -> Sight:
        """Return the sight in the next cycle."""
        placed = np.concatenate([tracked, [True]])[self._carriers] & self._elsewhere
        if self._clear:
            return Sight(placed, *self._clear)
        reach = 2 * np.sqrt(np.diagonal(outlook.covariances, axis1=1, axis2=2)) + _MARGIN
        places = (outlook.targets + _AROUND[:, None] * reach).reshape(-1, 2)
        seen = in_sight(self._site.sensors, outlook.sensors, places, self._site.wall_faces)
        seen = seen.reshape(len(_AROUND), *placed.shape)
        return Sight(placed, seen[0], seen.mean(axis=0))


def view_of(time: float, sight: Sight, latest: LatestEstimates, links: Liveness, health: Health) -> View:
    """Tell what to expect of each link in the next cycle."""
    allowed = sight.placed & health.usable(time)
    visible = allowed & (sight.seen | (links.alive > 0))
    chance = np.where(links.reports, links.alive, np.maximum(sight.share, links.alive))
    # Where sensors of its kind report their links, one that has never been heard is likely out of reach.
    unproven = links.unheard_of() & np.isinf(latest.heard).all(axis=0)
    chance *= visible * np.where(health.avoided(time) | unproven, _DOUBT, 1.0)
    novelty = _novelty(time, latest)
    # Only another link can tell whether the sensor or the estimate is to blame for a rejected reading.
    sound = np.where(latest.bad_for > 0, _RECOVERED, 1)
    return View(
        allowed, visible, chance, links.due, links.ripe, links.readings, novelty, sound, links.reports
    )


def _novelty(time: float, latest: LatestEstimates) -> Floats:
    """Discount the links that were read lately.

    Readings whose errors have the correlation ρ each add (1 − ρ) / (1 + ρ) of an independent one. The filter
    learns part of that, but not from sparse readings.
    """
    correlation = _LASTING * np.exp(np.minimum(latest.heard - time, 0) / _CORRELATION_TIME)
    return (1 - correlation) / (1 + correlation)
