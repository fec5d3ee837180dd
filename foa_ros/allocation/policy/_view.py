"""Which sensor is likely to get readings of which target, by geometry and by the links that are alive."""

from dataclasses import dataclass

import numpy as np

from foa_ros.allocation.outlook import Outlook
from foa_ros.allocation.policy._estimates import Tracks
from foa_ros.allocation.policy._health import Health
from foa_ros.allocation.policy._liveness import Liveness
from foa_ros.allocation.policy._pointing import Pointing
from foa_ros.core.geometry import Bools, Floats
from foa_ros.scenario.sight import in_sight

_MARGIN = 0.1  # m around a target, beyond twice its standard deviation, that must be in sight to be sure
_DOUBT = 0.05  # the chance given to a link that is allowed but unpromising
_AROUND = np.array([(0, 0), (1, 0), (-1, 0), (0, 1), (0, -1)])


@dataclass(frozen=True, eq=False)
class View:
    """Tables of the links for the next cycle, (T, S) unless stated."""

    allowed: Bools  # the sensor works, knows where it is, and does not ride on the target
    visible: Bools  # allowed, and in sight or heard: the others are blind
    chance: Floats  # that a visible link is up; 0 if it is known to be silent
    due: Floats  # the chance that a link that is up reports in this cycle; under 1 for slow ones
    readings: Floats  # how many it then gives
    overhears: Bools  # (S,) the sensor reads every target anyway, so choosing it changes nothing at its end


def view_of(
    time: float, outlook: Outlook, tracks: Tracks, links: Liveness, health: Health, pointing: Pointing
) -> View:
    """Let `health` judge the last cycle by what was in sight, then tell what to expect of the next."""
    seen, share = _sight(outlook)
    allowed = _placed(outlook, tracks)
    owing = np.where(pointing.settled(time) & ~links.reports, pointing.focus, -1)
    health.judge_silence(time, tracks, links, owing, allowed & (share == 1))
    health.judge_values(time, tracks)
    allowed &= health.usable(time)

    visible = allowed & (seen | (links.alive > 0))
    chance = np.where(links.reports, links.alive, np.maximum(share, links.alive))
    # Where sensors of its kind report their links, one that has never been heard is likely out of reach.
    unproven = links.unheard_of() & np.isinf(tracks.heard).all(axis=0)
    chance *= visible * np.where(health.avoided(time) | unproven, _DOUBT, 1.0)
    return View(allowed, visible, chance, links.due, links.readings, links.reports)


def _placed(outlook: Outlook, tracks: Tracks) -> Bools:
    """Tell which sensors may serve which targets: a carried one serves others, if its carrier is tracked."""
    row = {target.id: k for k, target in enumerate(outlook.scenario.targets)}
    carriers = np.array([row.get(sensor.carrier or "", -1) for sensor in outlook.scenario.sensors], np.intp)
    return np.append(tracks.tracked, True)[carriers] & (carriers != np.arange(len(row))[:, None])


def _sight(outlook: Outlook) -> tuple[Bools, Floats]:
    """Return who sees each target's expected place, and which share of the places around it: (T, S) each."""
    site = outlook.scenario
    shape = len(outlook.targets), len(outlook.sensors)
    if not site.walls and all(
        s.min_range == 0 and s.max_range == np.inf and s.fov >= 2 * np.pi for s in site.sensors
    ):
        return np.ones(shape, dtype=bool), np.ones(shape)
    reach = 2 * np.sqrt(np.diagonal(outlook.covariances, axis1=1, axis2=2)) + _MARGIN
    places = (outlook.targets + _AROUND[:, None] * reach).reshape(-1, 2)
    seen = in_sight(site.sensors, outlook.sensors, places, site.wall_faces).reshape(len(_AROUND), *shape)
    return seen[0], seen.mean(axis=0)
