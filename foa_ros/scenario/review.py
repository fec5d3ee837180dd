"""Find what is valid in a scenario but probably not meant."""

import math
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence

import numpy as np
from scipy.spatial import KDTree

from foa_ros.core.names import ros_name
from foa_ros.scenario.coverage import Coverage, expected_errors
from foa_ros.scenario.floor import is_free
from foa_ros.scenario.model import Scenario
from foa_ros.scenario.sight import in_sight

_MAX_STARTS = 200  # that are checked for sight
_PROBES = 2_000_000  # lines of sight that are tried to find sensors that see nothing
_HIGH = 6.0  # m; few sensors hang higher, and in feet nearly all that are over head height do
_FAR = 300.0  # m to the nearest sensor, beyond the reach of UWB and of a camera's markers
_FIX = 2  # readings that place a target
_COASTING = 1.0, 4.0  # s between fixes in which a walker, and a robot with odometry, strays by decimetres
_UNITS = {"feet": 0.3048, "inches": 0.0254, "centimetres": 0.01, "millimetres": 0.001}


def review(scenario: Scenario, coverage: Coverage, capacities: Sequence[int] | None = None) -> list[str]:
    """Return one sentence, with its cure, for each likely mistake.

    `capacities` are those that the algorithm keeps to, if they may be less than the scenario's.
    """
    return [
        *_counts(scenario),
        *_site_unit(scenario),
        *_units(scenario),
        *_sensor_places(scenario, coverage),
        *_targets(scenario),
        *_allocation(scenario),
        *(_airtime(scenario) if scenario.allocation.budget < math.inf else _pairs(scenario, capacities)),
    ]


def _about(names: Iterable[str], problem: str) -> Iterator[str]:
    if found := list(names):
        more = f" and {len(found) - 3} more" if len(found) > 3 else ""
        yield f"{', '.join(found[:3])}{more}: {problem}"


def _counts(site: Scenario) -> Iterator[str]:
    sensors, targets = len(site.sensors), len(site.targets)
    carried = sum(sensor.carrier is not None for sensor in site.sensors)
    if not targets:
        yield "there are no targets, so nothing is tracked; list them under 'targets'"
    if site.landmarks and not carried:
        yield "only carried sensors see landmarks, and there are none; give a sensor a 'carrier'"
    if carried == sensors and not site.landmarks:
        yield "nothing is fixed, so the whole team will drift; add fixed sensors or landmarks"


def _site_unit(site: Scenario) -> Iterator[str]:
    """Judge by what has a natural size: the sensors' spacing and their heights."""
    places = np.unique([s.position for s in site.sensors if s.carrier is None] or np.empty((0, 3)), axis=0)
    if len(places) < 2:
        return
    spacing = float(np.median(KDTree(places[:, :2]).query(places[:, :2], k=2)[0][:, 1]))
    height = float(np.median(places[:, 2]))
    if spacing <= _FAR and height <= _HIGH:
        return
    fitting = [
        name for name, metres in _UNITS.items() if 1 <= spacing * metres <= 50 and height * metres <= _HIGH
    ]
    yield (
        f"the sensors are {spacing:.0f} m apart and {height:.1f} m high, which is unusual; if the site is in "
        f"{' or '.join(fitting) or 'other units'}, give it in metres"
    )


def _units(site: Scenario) -> Iterator[str]:
    yield from _about(
        (s.id for s in site.sensors if s.measures_bearing and s.sigma_bearing >= 0.25),
        "the bearing sigma is over 14°; give it in radians (1° is 0.01745)",
    )
    yield from _about(
        (s.id for s in site.sensors if s.measures_range and s.sigma_range >= 3),
        "the range sigma is 3 m or more; give it in metres",
    )
    yield from _about(
        (t.id for t in site.targets if max(map(abs, t.mount)) > 10),
        "the mount is over 10 m from the body; give it in metres",
    )
    yield from _about(
        (name for name in (*site.sensor_by_id, *site.target_by_id) if ros_name(name) != name),
        "not usable as a ROS name, so topics and frames spell it differently ('tag-1' as tag_1, 7 as id_7)",
    )


def _sensor_places(site: Scenario, coverage: Coverage) -> Iterator[str]:
    fixed = [sensor for sensor in site.sensors if sensor.carrier is None]
    if not fixed:
        yield "no sensor is fixed, so the map, which leaves carried sensors out, is blind all over"
        return
    first = {(sensor.kind, sensor.position): sensor.id for sensor in reversed(fixed)}
    if list(Counter(sensor.position for sensor in fixed).values()) != [len(fixed) / 2] * 2:  # `ends` is meant
        yield from _about(
            (sensor.id for sensor in fixed if first[sensor.kind, sensor.position] != sensor.id),
            "at the same place as another sensor of its kind, so the two make no pair; check the position",
        )
    poses = np.array([sensor.pose() for sensor in fixed])
    points = coverage.centers[~np.isnan(coverage.errors)]
    if len(points) * len(fixed) <= _PROBES:
        sees = in_sight(fixed, poses, points, site.wall_faces).any(axis=0)
        yield from _about(
            (sensor.id for sensor, any_point in zip(fixed, sees, strict=True) if not any_point),
            "sees none of the floor; check its yaw, fov and max_range, and that it is outside the walls",
        )
    spread = poses[:, :2] - poses[:, :2].mean(axis=0)
    normal = np.linalg.eigh(spread.T @ spread)[1][:, 0]
    sides = (points - poses[0, :2]) @ normal
    in_line = np.abs(spread @ normal).max() < 0.01 * np.abs(spread).max()
    if in_line and all(s.kind == "range" for s in fixed) and np.any(sides > 0.1) and np.any(sides < -0.1):
        yield (
            "the range sensors stand in one line, so a place and its mirror image read alike; move one off "
            "the line, or give an 'area' on one side"
        )
    if coverage.blind_fraction > 0.005:
        helped = " (carried sensors may cover it)" if len(fixed) < len(site.sensors) else ""
        yield (
            f"{coverage.blind_fraction:.0%} of the floor is seen by no pair of fixed sensors{helped}; add or "
            "move sensors, or narrow the 'area'"
        )


def _targets(site: Scenario) -> Iterator[str]:
    yield from _about(
        (t.id for t in site.targets if not t.odometry and any(t.mount[:2])),
        "without odometry there is no heading, so x and y of the mount are ignored and the tag is tracked",
    )
    starts = {t.id: np.array([t.position]) for t in site.targets[:_MAX_STARTS] if t.position is not None}
    yield from _about(
        (name for name, start in starts.items() if not is_free(site, start, -1e-6)[0]),
        "starts outside the area or inside a wall; check the position",
    )
    if all(sensor.carrier is None for sensor in site.sensors):
        yield from _about(
            (name for name, start in starts.items() if math.isinf(expected_errors(site, start)[0])),
            "starts in a blind spot; check the position",
        )


def _allocation(site: Scenario) -> Iterator[str]:
    algorithm = site.allocation.algorithm
    if algorithm.endswith("packing") and math.isinf(site.allocation.threshold):
        yield f"'{algorithm}' counts pairs under a threshold, and none is set; give allocation.threshold"
    made_for = {"line": "bearing", "line_ptas": "bearing", "circle": "range"}.get(algorithm)
    if made_for and any(sensor.kind != made_for for sensor in site.sensors):
        yield f"'{algorithm}' is made for {made_for} sensors, and others are listed; use 'auto'"
    limited = site.walls or any(s.max_range < math.inf or s.fov < math.pi for s in site.sensors)
    if limited and (made_for or algorithm == "static"):
        yield f"'{algorithm}' does not plan around walls and limits of range or view; use 'auto'"
    if site.allocation.capacity > 1 and all(sensor.pans for sensor in site.sensors):
        yield "the capacity changes nothing, as a sensor that pans serves one target; drop it or 'pan_speed'"


def _room(site: Scenario, capacities: Sequence[int] | None = None) -> list[int]:
    """Return how many links each sensor can have in one cycle."""
    return [min(capacity, len(site.targets)) for capacity in capacities or site.capacities]


def _pairs(site: Scenario, capacities: Sequence[int] | None) -> Iterator[str]:
    algorithm, room, targets = site.allocation.algorithm, _room(site, capacities), len(site.targets)
    if algorithm == "all":
        return
    if room != _room(site):
        yield f"'{algorithm}' gives a sensor one target, whatever its capacity; use 'auto'"
    served = min(sum(room) // 2, sum(room) - max(room))  # a pair takes two different sensors
    if served < targets:
        yield (
            f"too few sensors: {len(room)} serve {served} of the {targets} targets at a time, so they take "
            f"turns; add {2 * targets - sum(room)} to serve all at once, or give wide cameras a larger "
            "'capacity' or radios a 'budget'"
        )


def _airtime(site: Scenario) -> Iterator[str]:
    settings = site.allocation
    needed = sum(_FIX / _COASTING[target.odometry] for target in site.targets)
    if settings.budget < needed:
        yield (
            f"a budget of {settings.budget:g} readings a second is thin if all targets move at once; give "
            f"{needed:g} or more, or see the error to expect with `foa compare --out DIR`"
        )
    if 0 < (most := site.rate * sum(_room(site))) < settings.budget:
        yield (
            f"the sensors take {most:g} grants a second at most, less than the budget of "
            f"{settings.budget:g}; raise 'rate', or their 'capacity' if they have one"
        )
    yield from _about(
        (
            key
            for key in ("cost", "objective", "threshold")
            if getattr(settings, key) != settings.specs()[key].default
        ),
        "only for pairs, and a budget buys single readings; drop one or the other",
    )
