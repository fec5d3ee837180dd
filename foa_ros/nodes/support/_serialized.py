"""Serialize readings, odometry and estimates without rclpy's message objects.

These go between processes for every robot in every cycle, and rclpy makes a Python object for each nested
message. Their layouts are released, so they never change.
benchmarks/serialization.py measures the gain.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from nav_msgs.msg import Odometry

from foa_ros import msg
from foa_ros.core import topics
from foa_ros.core._link_beliefs import COLUMNS, HEARD, IS_RANGE, NOISE_VARIANCE, LinkBeliefs
from foa_ros.core.estimate import Estimate, Status
from foa_ros.core.geometry import Floats, Pose
from foa_ros.core.records import Reading
from foa_ros.nodes.support._cdr import Reader, Writer
from foa_ros.nodes.support.transforms import _yaw, quaternion_from_euler

_NO_COVARIANCE = bytes(36 * 8)
_NO_PARTICLES = np.empty((0, 2))
_MOST_PARTICLE_VALUES = 512


class PlanarOdometry(NamedTuple):
    """A nav_msgs/Odometry on the floor, without covariances: where `child` is in `frame`, and its speeds."""

    time: float
    frame: str
    child: str
    pose: Pose
    v: float = 0.0
    omega: float = 0.0
    vy: float = 0.0


def write_reading(quantity: str, reading: Reading) -> bytes:
    """Return a serialized Range or Bearing: the `quantity` of a reading."""
    out = Writer()
    out.header(reading.time, topics.sensor_frame(reading.observer))
    out.text(reading.observer)
    out.text(reading.subject)
    out.doubles(getattr(reading, quantity))
    return out.done()


def read_reading(kind: type, quantity: str, data: bytes) -> Reading:
    """Return the reading in a serialized Range or Bearing."""
    fields = Reader(data, kind)
    (time, _), sensor, subject = fields.header(), fields.text(), fields.text()
    return Reading(time, sensor, subject, **{quantity: fields.take("=d", 8)[0]})


def write_odometry(odometry: PlanarOdometry) -> bytes:
    """Return a serialized nav_msgs/Odometry."""
    out, (x, y, yaw) = Writer(), odometry.pose
    out.header(odometry.time, odometry.frame)
    out.text(odometry.child)
    out.doubles(x, y, 0, *quaternion_from_euler(0, 0, yaw))
    out.add(_NO_COVARIANCE, 8)
    out.doubles(odometry.v, odometry.vy, 0, 0, 0, odometry.omega)
    out.add(_NO_COVARIANCE, 8)
    return out.done()


def read_odometry(data: bytes) -> PlanarOdometry:
    """Project a serialized nav_msgs/Odometry onto the floor."""
    fields = Reader(data, Odometry)
    (time, frame), child = fields.header(), fields.text()
    x, y, _, *turn = fields.take(f"=7d{len(_NO_COVARIANCE)}x", 8)
    v, vy, *_, omega = fields.take(f"=6d{len(_NO_COVARIANCE)}x", 8)
    return PlanarOdometry(time, frame, child, Pose(x, y, _yaw(turn)), v, omega, vy)


def write_estimate(estimate: Estimate) -> bytes:
    """Return a serialized TargetEstimate."""
    out, links = Writer(), LinkBeliefs.of(estimate.links)
    out.header(estimate.time, topics.MAP_FRAME)
    out.text(estimate.target)
    out.add(bytes([estimate.status]), 1)
    covariance = estimate.covariance.ravel().tolist()
    out.doubles(*estimate.pose, *covariance, *estimate.velocity, estimate.yaw_rate, *estimate.growth)
    table = links.table.astype(float)
    table[:, HEARD] = estimate.time - table[:, HEARD]  # the message has the age
    out.rows(links.sensors, (table[:, IS_RANGE] > 0).tolist(), table[:, NOISE_VARIANCE:])
    out.floats(_NO_PARTICLES if estimate.particles is None else estimate.particles)
    return out.done()


def read_estimate(data: bytes) -> Estimate | None:
    """Return a serialized TargetEstimate's estimate, or None if status, pose or covariance is not valid."""
    fields = Reader(data, msg.TargetEstimate)
    (time, _), target, (status,) = fields.header(), fields.text(), fields.take("B", 1)
    state = fields.take("=12d", 8)
    if status > Status.LOST or not all(abs(value) < 1e15 for value in state):
        return None
    vx, vy, yaw_rate, xx, xy, yy = fields.take("=6d", 8)
    sensors, are_ranges, values = fields.rows(COLUMNS - 1)
    table = np.empty((len(sensors), COLUMNS))
    table[:, IS_RANGE], table[:, NOISE_VARIANCE:] = are_ranges, values
    table[:, HEARD] = time - table[:, HEARD]
    return Estimate(
        target,
        time,
        Status(status),
        Pose(*state[:3]),
        np.array(state[3:]).reshape(3, 3),
        velocity=(vx, vy),
        yaw_rate=yaw_rate,
        growth=(xx, xy, yy),
        links=LinkBeliefs(sensors, table),
        particles=_points(fields.floats()),
    )


def _points(values: Sequence[float]) -> Floats | None:
    usable = 0 < len(values) <= _MOST_PARTICLE_VALUES and len(values) % 2 == 0 and np.isfinite(values).all()
    return np.array(values, dtype=float).reshape(-1, 2) if usable else None
