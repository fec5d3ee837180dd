"""What rviz shows of a site: the fixed things, the sensors, the targets and the links between them."""

import math
from collections import defaultdict, deque
from collections.abc import Iterator

import numpy as np
from geometry_msgs.msg import Point
from scipy.spatial import cKDTree
from visualization_msgs.msg import Marker

from foa_ros.core.estimate import Estimate, Status
from foa_ros.core.geometry import Pose
from foa_ros.core.names import ros_name
from foa_ros.core.records import Plan
from foa_ros.nodes.support.markers import ellipse, label, line, point, segments, solid
from foa_ros.report.colours import Colour, colour
from foa_ros.scenario import Scenario, Sensor

_INK, _IDLE, _WALL = (0.15, 0.19, 0.23), (0.55, 0.58, 0.62), (0.62, 0.66, 0.71)
_BAD, _WANTING, _LANDMARK = (0.85, 0.0, 0.0), (0.95, 0.6, 0.0), (0.75, 0.62, 0.1)
_SIGMAS_95 = math.sqrt(-2 * math.log(0.05))  # the ellipse that holds 95 % of a planar Gaussian
_GONE = 2.0  # s without an estimate after which a target has left
_TRAIL_PERIOD = 0.25  # s between the points of a trail
_AFTERGLOW = 0.5  # s for which a grant is drawn, since most come and go between two pictures
_JUMP = 8  # strokes. A longer leap is no motion but a target found anew, so its trail starts over.


class Scene:
    """The latest of everything that the nodes have said, and the markers for it."""

    def __init__(self, scenario: Scenario, trail: float) -> None:
        """Keep `trail` seconds of each track."""
        self._plan = Plan(0.0, "")
        self._scenario, self._trail = scenario, trail
        self._unit = float(np.clip(scenario.floor.size.max() / 60, 0.08, 10))  # m: a stroke, to suit the site
        self._numbers = {target.id: number for number, target in enumerate(scenario.targets)}
        self._estimates: dict[str, Estimate] = {}
        self._granted: dict[tuple[str, str], float] = {}  # when each link last had a grant
        self._trails: dict[tuple[str, str], deque[tuple[float, Point]]] = defaultdict(deque)
        self._label_sides = _label_sides(scenario)
        self._fixed = list(self._draw_fixed())

    def add_plan(self, plan: Plan) -> None:
        """Take the plan in force."""
        self._plan = plan
        self._granted = {link: time for link, time in self._granted.items() if time > plan.time - _AFTERGLOW}
        self._granted.update({(grant.sensor, grant.target): plan.time for grant in plan.grants or ()})

    def add_estimate(self, estimate: Estimate) -> None:
        """Take a target's latest estimate."""
        self._estimates[estimate.target] = estimate
        if estimate.status == Status.TRACKING:
            self._extend("trails", estimate.target, estimate.time, estimate.pose)

    def add_truth(self, target: str, time: float, pose: Pose) -> None:
        """Take a target's true pose."""
        self._extend("true_trails", target, time, pose)

    def forget_tracks(self) -> None:
        """Drop estimates, trails and grants. Pairs hold until there is another plan."""
        self._granted.clear()
        self._estimates.clear()
        self._trails.clear()

    def draw(self, now: float) -> list[Marker]:
        """Return the whole picture at time `now`."""
        absent = set(self._plan.absent)
        self._estimates = {
            name: e for name, e in self._estimates.items() if now - e.time < _GONE and name not in absent
        }
        for name in absent:
            self._trails.pop(("trails", name), None)
        places = self._sensor_poses()
        paired = [(sensor, pair.target) for pair in self._plan.assignments for sensor in pair.sensors]
        granted = [link for link, time in self._granted.items() if time > now - _AFTERGLOW]
        markers = [*self._fixed, *self._draw_trails(now)]
        markers += [*self._draw_links("pairs", paired, places), *self._draw_links("grants", granted, places)]
        served = defaultdict(list)
        for name, target in paired or granted:
            if target in self._numbers and target not in absent:
                served[name].append(target)
        for number, sensor in enumerate(self._scenario.sensors):
            if sensor.id in places:
                markers += self._draw_sensor(number, sensor, places[sensor.id], served[sensor.id])
        for estimate in self._estimates.values():
            markers += self._draw_target(estimate)
        return markers

    def _extend(self, kind: str, target: str, time: float, pose: Pose) -> None:
        trail = self._trails[kind, target]
        if trail and time < trail[-1][0] + _TRAIL_PERIOD:
            return
        if trail and math.dist(pose[:2], (trail[-1][1].x, trail[-1][1].y)) > _JUMP * self._unit:
            trail.clear()
        trail.append((time, point(pose.x, pose.y, 0.03 if kind == "trails" else 0.01)))
        if len(trail) > self._trail / _TRAIL_PERIOD + 1:  # also while nobody looks, and nothing is drawn
            trail.popleft()

    def _sensor_poses(self) -> dict[str, Pose]:
        """Place each sensor. One that rides on a robot is where that robot is believed to be."""
        return {
            sensor.id: sensor.pose(self._estimates[sensor.carrier].pose if sensor.carrier else None)
            for sensor in self._scenario.sensors
            if sensor.carrier is None or sensor.carrier in self._estimates
        }

    def _tag(self, name: str) -> Point:
        target = self._scenario.target_by_id[name]
        return point(*target.tag(self._estimates[name].pose), target.mount[2])

    def _draw_fixed(self) -> Iterator[Marker]:
        floor, unit = self._scenario.floor, self._unit
        kind = Marker.CYLINDER if floor.round else Marker.CUBE
        yield solid(("floor", 0), kind, _IDLE, (*floor.center, -0.06), (*floor.size, 0.02), alpha=0.12)
        for number, wall in enumerate(self._scenario.walls):
            (x0, y0), (x1, y1) = wall.start, wall.end
            at = (x0 + x1) / 2, (y0 + y1) / 2, wall.height / 2
            size = math.dist(wall.start, wall.end), max(wall.thickness, unit / 4), wall.height
            yield solid(
                ("walls", number), Marker.CUBE, _WALL, at, size, math.atan2(y1 - y0, x1 - x0), alpha=0.45
            )
        for number, landmark in enumerate(self._scenario.landmarks):
            yield solid(("landmarks", number), Marker.CYLINDER, _LANDMARK, landmark.position, [unit] * 3)

    def _draw_trails(self, now: float) -> Iterator[Marker]:
        for (kind, target), trail in self._trails.items():
            points = [place for time, place in trail if now - time < self._trail]
            number = self._numbers[target]
            if len(points) > 1 and kind == "trails":
                yield line((kind, number), colour(number), self._unit / 6, points)
            elif len(points) > 1:
                yield line((kind, number), _INK, self._unit / 2, points, alpha=0.25)

    def _draw_links(
        self, kind: str, links: list[tuple[str, str]], places: dict[str, Pose]
    ) -> Iterator[Marker]:
        ends: dict[int, list[Point]] = defaultdict(list)
        for sensor, target in links:
            if sensor in places and target in self._estimates:
                height = self._scenario.sensor_by_id[sensor].position[2]
                ends[self._numbers[target]] += [point(*places[sensor][:2], height), self._tag(target)]
        for number, points in ends.items():
            yield segments((kind, number), colour(number), self._unit / 8, points, alpha=0.8)

    def _draw_sensor(self, number: int, sensor: Sensor, pose: Pose, targets: list[str]) -> Iterator[Marker]:
        unit, (x, y, yaw), z = self._unit, pose, sensor.position[2]
        dead, target = sensor.id in self._plan.dropped, targets[0] if len(targets) == 1 else None
        paint = _IDLE if dead or not targets else _INK if target is None else colour(self._numbers[target])
        if target in self._estimates:
            tag = self._tag(str(target))
            yaw = math.atan2(tag.y - y, tag.x - x)
        kind, size = (
            Marker.CUBE if sensor.measures_bearing else Marker.SPHERE,
            unit / (2 if sensor.carrier else 1),
        )
        yield solid(("sensors", number), kind, paint, (x, y, z), [size] * 3, yaw)
        if dead:
            cross = [
                point(x + dx * unit, y + dy * unit, z) for dx, dy in ((-1, -1), (1, 1), (-1, 1), (1, -1))
            ]
            yield segments(("dead_sensors", number), _BAD, unit / 4, cross)
        elif sensor.measures_bearing or target is not None:
            yield solid(
                ("pointing", number), Marker.ARROW, paint, (x, y, z), (3 * size, size / 3, size / 3), yaw
            )
        if dead or sensor.carrier is None:
            rows = _readable(sensor.id), "dead" if dead else ""
            beside = x, y + self._label_sides[number] * (2.2 if dead else 1.4) * unit, z
            yield label(("sensor_labels", number), _BAD if dead else _INK, beside, unit, *rows)

    def _draw_target(self, estimate: Estimate) -> Iterator[Marker]:
        unit, number, (x, y, yaw) = self._unit, self._numbers[estimate.target], estimate.pose
        trouble, alarm = self._trouble(estimate)
        paint, alpha = colour(number), 1.0 if estimate.status == Status.TRACKING else 0.4
        # See-through, since a good estimate's ellipse is smaller than the body.
        yield solid(
            ("targets", number),
            Marker.CYLINDER,
            paint,
            (x, y, 0),
            (1.3 * unit, 1.3 * unit, 0.04),
            0,
            alpha / 2,
        )
        if self._scenario.target_by_id[estimate.target].odometry:
            size = 1.6 * unit, unit / 4, unit / 4
            yield solid(("headings", number), Marker.ARROW, paint, (x, y, 0.05), size, yaw, alpha)
        tag = self._tag(estimate.target)
        if math.dist((x, y, 0), (tag.x, tag.y, tag.z)) > unit:  # else the pair's lines end in mid-air
            yield line(("masts", number), paint, unit / 4, [point(x, y), tag], alpha)
        if estimate.status != Status.SEARCHING:  # its ellipse would only circle the site
            variances, directions = np.linalg.eigh(estimate.covariance[:2, :2])
            axes = directions * _SIGMAS_95 * np.sqrt(variances.clip(1e-8))
            yield line(("covariances", number), paint, unit / 10, ellipse((x, y), axes, 0.06))
        if trouble:
            yield line(("alerts", number), alarm, unit / 4, ellipse((x, y), 1.8 * unit * np.eye(2), 0.06))
        above = x, y + (3.2 if trouble else 2) * unit, tag.z + unit
        yield label(("target_labels", number), alarm, above, 1.2 * unit, _readable(estimate.target), trouble)

    def _trouble(self, estimate: Estimate) -> tuple[str, Colour]:
        """Return what is wrong with a target, if anything, and the colour to say it in."""
        if estimate.status == Status.LOST:
            return "lost", _BAD
        if estimate.target in self._plan.unassigned:
            return "unserved", _WANTING
        return ("", _INK) if estimate.status == Status.TRACKING else (estimate.status.name.lower(), _IDLE)


def _label_sides(scenario: Scenario) -> list[int]:
    """Return 1 for each sensor whose label goes to its north, -1 for the south: away from its neighbour."""
    places = [sensor.position[:2] for sensor in scenario.sensors]
    if len(places) < 2:
        return [1] * len(places)
    nearest = cKDTree(places).query(places, k=2)[1].tolist()
    neighbours = [second if first == own else first for own, (first, second) in enumerate(nearest)]
    return [1 if (places[own][1], own) > (places[k][1], k) else -1 for own, k in enumerate(neighbours)]


def _readable(identifier: str) -> str:
    return identifier if identifier.isascii() else ros_name(identifier)  # rviz's font has ASCII only
