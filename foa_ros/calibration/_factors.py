"""The residuals of the smoother, measured less predicted, and the derivatives of the predictions."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from foa_ros.calibration._data import Observations, Odometry, Points, places
from foa_ros.calibration._parameters import Parameters
from foa_ros.calibration._paths import PERIOD, Between, Paths, carriers_of
from foa_ros.core.geometry import Floats, Ints, wrap
from foa_ros.estimation.models._readings import direction, slant_range

_IDLE = 0.02  # m/s of way that a standing robot is charged for, as in the filter
_TURN_WAY = 0.2  # m of way that a turn of 1 rad is charged for, as in the filter
_BLIND = 1e3  # m of way that a step without odometry is charged for: it then says next to nothing
START_SIGMA = 0.1  # m and rad of a stated start, as in the filter

Entries = list[tuple[Any, Any]]  # the columns of a row's nonzero derivatives, and their values


class Factor(NamedTuple):
    """Rows of one kind. Their noise has the variance `unit` times a level, which may be learned."""

    residuals: Floats
    unit: Floats | float
    by_states: Entries
    by_parameters: Entries


class Readings:
    """The model of all ranges and bearings."""

    def __init__(self, parameters: Parameters, paths: Paths, seen: Observations) -> None:
        self.seen, self._parameters, self._paths, site = seen, parameters, paths, parameters.site
        self.step_time = np.inf  # from which the parameter `step` adds to the ranges
        self.sigmas = seen.sigmas(site)
        self._carrier = carriers_of(site)[seen.sensor]
        self._on_target = seen.subject < len(site.targets)
        self._target = np.where(self._on_target, seen.subject, 0)
        ends = [target.mount for target in site.targets] + [mark.position for mark in site.landmarks]
        self._ends = np.array([complex(x, y) for x, y, _ in ends])
        self._rises = (
            np.array([s.position[2] for s in site.sensors])[seen.sensor] - np.array(ends)[seen.subject, 2]
        )

    def times(self, values: Floats) -> Floats:
        """Return when each reading was measured."""
        index = self._parameters.index
        return self.seen.time - values[index["delay"]][self.seen.sensor] - values[index["all_delays"]]

    def __call__(self, states: Floats, values: Floats) -> Factor:
        seen, index, site, s, k = (
            self.seen,
            self._parameters.index,
            self._parameters.site,
            self.seen.sensor,
            self._target,
        )
        v = {name: values[columns] for name, columns in index.items()}
        time = self.times(values)
        steered = self._on_target & self._paths.has_yaw[k]  # a tag beside the body needs a heading
        mounts = (
            self._ends[seen.subject] * (steered | ~self._on_target)
            + (v["mount_x"] + 1j * v["mount_y"])[k] * steered
        )
        subject = _Frame(self._paths, states, np.where(self._on_target, k, -1), time)
        carrier = _Frame(self._paths, states, self._carrier, time)
        arm, own = mounts * subject.turn, (places(site) + v["x"] + 1j * v["y"])[s] * carrier.turn
        ray, rise = (
            subject.point + arm - carrier.point - own,
            self._rises + v["z"][s] - v["mount_z"][k] * self._on_target,
        )
        ranged, scale = 1.0 * seen.is_range, 1 + v["scale"][s] + v["all_scales"]
        slant, gradient = slant_range(ray, rise)
        stepped, tagged = ranged * (seen.time >= self.step_time), ranged * self._on_target
        offset = v["offset"][s] + v["all_offsets"] + v["step"][s] * stepped + v["tag_offset"][k] * tagged
        residuals, gradient, by_yaw = seen.value - scale * slant - offset, scale * gradient, ranged - 1
        if not seen.is_range.all():
            angle, across = direction(ray)
            yaws = (np.array([sensor.yaw for sensor in site.sensors]) + v["yaw"])[s] + carrier.yaw
            residuals = np.where(seen.is_range, residuals, wrap(seen.value - angle + yaws))
            gradient = np.where(seen.is_range, gradient, across)
        by_subject, by_carrier = _along(gradient, 1j * arm), by_yaw - _along(gradient, 1j * own)
        by_delay = -subject.rate(gradient, by_subject) - carrier.rate(-gradient, by_carrier)
        by_place, by_mount, by_rise = (
            -gradient * np.conj(carrier.turn),
            gradient * np.conj(subject.turn) * steered,
            ranged * scale * rise / slant,
        )
        of_sensor = {
            "x": by_place.real,
            "y": by_place.imag,
            "z": by_rise,
            "yaw": by_yaw,
            "offset": ranged,
            "scale": ranged * slant,
            "delay": by_delay,
            "step": stepped,
        }
        of_target = {
            "mount_x": by_mount.real,
            "mount_y": by_mount.imag,
            "mount_z": -by_rise * self._on_target,
            "tag_offset": tagged,
        }
        of_site = {"all_offsets": ranged, "all_scales": ranged * slant, "all_delays": by_delay}
        entries = [
            (index[name][at], value)
            for at, table in ((s, of_sensor), (k, of_target), (0, of_site))
            for name, value in table.items()
        ]
        return Factor(
            residuals,
            self.sigmas**2,
            subject.entries(gradient, by_subject) + carrier.entries(-gradient, by_carrier),
            entries,
        )


class _Frame:
    """The pose that one end of each reading is fixed to: that of a target at the time, or the map for -1."""

    def __init__(self, paths: Paths, states: Floats, targets: Ints, time: Floats) -> None:
        self._paths, self._moves = paths, targets >= 0
        self.point: Any = 0j
        self.yaw: Any = 0.0
        self.turn: Any = 1 + 0j
        self._at: Between | None = None
        if self._moves.any():
            self._at = paths.between(np.where(self._moves, targets, targets.max()), time)
            points, yaws = paths.poses(states)
            self.point, self._velocity = (part * self._moves for part in self._at.of(points))
            self.yaw, self._yaw_rate = (part * self._moves for part in self._at.of(yaws))
            self._turns = self._moves & paths.has_yaw[targets]
            self.turn = np.exp(1j * self.yaw) if self._turns.any() else self.turn

    def rate(self, gradient: Points, by_yaw: Floats) -> Any:
        """Return how fast the motion of this frame changes the predictions."""
        return 0.0 if self._at is None else _along(gradient, self._velocity) + by_yaw * self._yaw_rate

    def entries(self, gradient: Points, by_yaw: Floats) -> Entries:
        """Share the derivatives by this frame's pose among the knots on either side."""
        if self._at is None:
            return []
        slopes = [gradient.real * self._moves, gradient.imag * self._moves, by_yaw * self._turns]
        return [
            (self._paths.columns[self._at.knot + later, axis], share * slope)
            for later, share in enumerate((1 - self._at.share, self._at.share))
            for axis, slope in enumerate(slopes if self._turns.any() else slopes[:2])
        ]


def motion_factors(
    parameters: Parameters, paths: Paths, odometry: Mapping[int, Odometry], states: Floats, values: Floats
) -> dict[tuple[str, int], Factor]:
    """Return the factors between the knots of each target, by the name of their noise and the target."""
    points, yaws = paths.poses(states)
    factors = {}
    for k, target in enumerate(parameters.site.targets):
        knots = np.arange(paths.first[k], paths.first[k + 1])
        counted = np.zeros(len(knots[1:]), dtype=bool)
        if k in odometry and len(knots):
            steps = odometry[k].steps(paths.time[knots], target.odometry_scale)
            counted = steps[2]
            columns = {name: parameters.index[name][k] for name in ("speed", "turn", "veer", "spin")}
            factors["slip", k], factors["skid", k] = _driving(
                paths.columns[knots], points[knots], yaws[knots], steps, columns, values
            )
        if len(blind := knots[1:-1][~(counted[:-1] & counted[1:])]):
            factors["agility", k] = _coasting(
                paths.columns, points, blind, parameters.index["all_scales"][0], values
            )
        if target.position is not None and len(knots):
            knots = knots[np.searchsorted(paths.time[knots], 0.0).clip(max=len(knots) - 1) :]
            miss = complex(*target.position) - points[knots[0]]
            misses = [miss.real, miss.imag] + (
                [wrap(target.yaw - yaws[knots[0]])] if target.yaw is not None and k in odometry else []
            )
            factors["start", k] = Factor(
                np.array(misses), START_SIGMA**2, [(paths.columns[knots[0], : len(misses)], 1.0)], []
            )
    return factors


def _driving(
    states: Ints,
    points: Points,
    yaws: Floats,
    steps: tuple[Points, Floats, Any],
    columns: Mapping[str, int],
    values: Floats,
) -> tuple[Factor, Factor]:
    """Compare what the wheels counted with what they should have in each step: forward and left, and turn."""
    distance, turn, counted = steps
    speed, scale = 1 + values[columns["speed"]], 1 + values[columns["turn"]]
    before, after = states[:-1], states[1:]
    back = np.exp(-0.5j * (yaws[:-1] + yaws[1:]))
    step, turned = np.diff(points) * back, np.diff(yaws)
    way = np.abs(distance) + _IDLE * PERIOD + _BLIND * ~counted
    by_states = [
        (np.tile(end[:, axis], 2), _parts(speed * slope))
        for end, sign in ((before, -1), (after, 1))
        for axis, slope in enumerate((sign * back, sign * 1j * back, -0.5j * step))
    ]
    slip = Factor(
        _parts(distance - speed * step),
        np.tile(way + _TURN_WAY * np.abs(turn), 2),
        by_states,
        [(columns["speed"], _parts(step))],
    )
    running = PERIOD * ((distance != 0) | (turn != 0))
    # The turn is compared in true radians, or a small scale would set the yaw free to follow noisy bearings.
    net = (turn - values[columns["veer"]] * distance.real - values[columns["spin"]] * running) / scale
    slopes = {"turn": net, "veer": distance.real, "spin": running}
    return slip, Factor(
        net - turned,
        way + np.abs(turn),
        [(before[:, 2], -1.0), (after[:, 2], 1.0)],
        [(columns[name], slope / scale) for name, slope in slopes.items()],
    )


def _coasting(states: Ints, points: Points, knots: Ints, column: int, values: Floats) -> Factor:
    """Hold the second differences at some knots to those of a velocity that is a random walk.

    They are measured as the ranges measure, or a smaller site with longer ranges would seem smoother.
    """
    bends, scale = _parts(points[knots - 1] - 2 * points[knots] + points[knots + 1]), 1 + values[column]
    entries = [
        (states[knots + at, :2].T.ravel(), scale * weight) for at, weight in ((-1, 1), (0, -2), (1, 1))
    ]
    return Factor(-scale * bends, PERIOD**3, entries, [(column, bends)])


def _parts(values: Points) -> Floats:
    return np.r_[values.real, values.imag]


def _along(gradient: Points, vector: Any) -> Floats:
    return np.asarray(gradient.real * np.real(vector) + gradient.imag * np.imag(vector))
