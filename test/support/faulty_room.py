"""Write a CSV recording of a robot that drives a figure of eight in a 10 x 8 m room, with mistakes."""

import math
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import yaml

ANCHORS = [(0, 0), (10, 0), (10, 8), (0, 8), (5, 8), (5, 0), (0, 4), (10, 4)]
YAWS = (0.7, 2.4, -2.4, -0.7)  # of the cameras, which hang in the corners
SENSOR_HEIGHT, TAG_HEIGHT = 2.4, 0.3
RANGE_SIGMA, BEARING_SIGMA = 0.1, 0.017
_RATE, _SUBSTEPS = 10, 10
_RADIUS = 0.5 / (math.pi / 10)  # of each loop


@dataclass
class Fault:
    """What can be wrong. A dictionary goes from a sensor's index to the size of its fault."""

    unit: float = 1.0  # the site file's lengths per metre: 1000 for millimetres, 3.281 for feet
    swapped: tuple = ()  # two indices that have each other's pose in the site file
    moved: dict = field(default_factory=dict)  # (dx, dy) or (dx, dy, dz) of the true place from the stated
    turned: dict = field(default_factory=dict)  # rad of a camera's true yaw from the stated
    clockwise: tuple = ()  # indices of the cameras whose bearings have the wrong sign
    sensor_height: float = SENSOR_HEIGHT  # as the site file states it
    tag_height: float = TAG_HEIGHT  # as the site file states it
    range_scale: float = 1.0  # of all ranges
    range_offset: dict = field(default_factory=dict)  # m, throughout
    speed_scale: float = 1.0  # reported over true
    turn_scale: float = 1.0  # reported over true: 57.3 for degrees, -1 for reversed
    lever_arm: tuple = (0.0, 0.0)  # m of the tag ahead and to the left; the site file says none
    delay: float = 0.0  # s by which readings are stamped late
    bias_step: float = 0.0  # from half time each anchor reads 0.25 to 1 times this many metres short
    body_blocks: float = 0.0  # two anchors at a time read 1/3 to 1 times this many metres long, for 5 s
    spikes: float = 0.0  # m by which a range jumps every 10 s, to decay over seconds


def write_room(folder, seed, cameras=False, anchors=5, seconds=50, varying_speed=True, **fault):
    """Write the recording into `folder` and return that. `fault` are the fields of `Fault`."""
    folder, wrong, random = Path(folder), Fault(**fault), np.random.default_rng(seed)
    folder.mkdir(parents=True, exist_ok=True)
    names = [f"c{i}" for i in range(len(YAWS))] if cameras else [f"a{i}" for i in range(anchors)]
    fine, poses = _drive(seconds, varying_speed)
    times, (x, y, yaw) = fine[::_SUBSTEPS], poses[:, ::_SUBSTEPS]

    seen = [np.interp(times - wrong.delay, fine, row) for row in poses]
    tag = seen[0] + 1j * seen[1] + complex(*wrong.lever_arm) * np.exp(1j * seen[2])
    values = (_bearings if cameras else _ranges)(tag, times, len(names), wrong, random)
    cell = ",{:.4f}" if cameras else "{:.3f},"
    readings = (
        f"{time:.2f},{name},robot,{cell.format(value)}"
        for time, row in zip(times, values, strict=True)
        for name, value in zip(names, row, strict=True)
    )
    _write(folder / "measurements.csv", "time,observer,subject,range,bearing", readings)

    noise = random.normal(0, 0.01, (2, len(times) - 1))
    v = (np.hypot(np.diff(x), np.diff(y)) * _RATE * 1.02 + noise[0]) * wrong.speed_scale
    omega = (np.diff(yaw) * _RATE * 0.98 + noise[1]) * wrong.turn_scale
    motions = map("{:.1f},robot,{:.4f},{:.4f}".format, times[1:], v, omega)
    _write(folder / "odometry.csv", "time,robot,v,omega", motions)
    _write(folder / "truth.csv", "time,target,x,y", map("{:.1f},robot,{:.3f},{:.3f}".format, times, x, y))
    (folder / "scenario.yaml").write_text(yaml.safe_dump(_site(names, cameras, wrong), sort_keys=False))
    return folder


def _drive(seconds, varying_speed):
    """Return fine times and the (3, n) poses at them."""
    times = np.arange(round(seconds * _RATE) * _SUBSTEPS + 1) / (_RATE * _SUBSTEPS)
    distance = 0.65 * times + 0.7 * (1 - np.cos(0.5 * times)) if varying_speed else 0.5 * times
    angle = distance / _RADIUS % (4 * math.pi)
    side = np.where(angle < 2 * math.pi, 1, -1)
    yaw = 1.3 + np.where(side > 0, angle, 4 * math.pi - angle)
    place = 5 + 4j + side * 1j * _RADIUS * (np.exp(1.3j) - np.exp(1j * yaw))
    return times, np.array([place.real, place.imag, yaw])


def _true_places(count, wrong):
    places = np.array([(*place, SENSOR_HEIGHT) for place in ANCHORS[:count]])
    for index, shift in wrong.moved.items():
        places[index, : len(shift)] += shift
    return places[:, 0] + 1j * places[:, 1], places[:, 2]


def _ranges(tag, times, count, wrong, random):
    places, heights = _true_places(count, wrong)
    ranges = np.hypot(np.abs(tag[:, None] - places), heights - TAG_HEIGHT)
    ranges = wrong.range_scale * (ranges + random.normal(0, RANGE_SIGMA, ranges.shape))
    for index, offset in wrong.range_offset.items():
        ranges[:, index] += offset
    ranges[times >= times[-1] / 2] -= wrong.bias_step * random.uniform(0.25, 1, count)
    for start in np.arange(0, times[-1], 5):
        blocked, excess = random.choice(count, 2, replace=False), random.uniform(1 / 3, 1, 2)
        ranges[np.ix_((start <= times) & (times < start + 5), blocked)] += wrong.body_blocks * excess
    for start in np.arange(5, times[-1], 10):
        after = times >= start
        ranges[after, random.integers(count)] += wrong.spikes * np.exp(start - times[after])
    return ranges


def _bearings(tag, times, count, wrong, random):
    yaws = [yaw + wrong.turned.get(index, 0.0) for index, yaw in enumerate(YAWS)]
    bearings = np.angle((tag[:, None] - _true_places(count, wrong)[0]) * np.exp(-1j * np.array(yaws)))
    bearings[:, list(wrong.clockwise)] *= -1
    return bearings + random.normal(0, BEARING_SIGMA, (len(times), count))


def _site(names, cameras, wrong):
    order = list(range(len(names)))
    for one, other in zip(wrong.swapped, reversed(wrong.swapped), strict=True):
        order[one] = other

    def lengths(*metres):
        return [round(length * wrong.unit, 3) for length in metres]

    sensors = [
        {"id": name, "position": lengths(*ANCHORS[index], wrong.sensor_height)}
        | ({"kind": "bearing", "yaw": YAWS[index]} if cameras else {"kind": "range"})
        | {"sigma": BEARING_SIGMA if cameras else RANGE_SIGMA}
        for name, index in zip(names, order, strict=True)
    ]
    target = {"id": "robot", "odometry": True, "mount": lengths(0, 0, wrong.tag_height)}
    return {"sensors": sensors, "targets": [target], "area": {"from": [0, 0], "to": lengths(10, 8)}}


def _write(path, header, rows):
    path.write_text("\n".join([header, *rows]) + "\n")
