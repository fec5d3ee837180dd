"""Readings, odometry and estimates as this package serializes them, against rclpy's own serialization."""

import struct

import numpy as np
import pytest
from nav_msgs.msg import Odometry
from rclpy.serialization import deserialize_message, serialize_message

from foa_ros import msg
from foa_ros.core import topics
from foa_ros.core.estimate import Estimate, LinkBelief, Status
from foa_ros.core.geometry import Pose
from foa_ros.core.records import Reading
from foa_ros.nodes.support import convert
from foa_ros.nodes.support._serialized import (
    PlanarOdometry,
    read_estimate,
    read_odometry,
    read_reading,
    write_estimate,
    write_odometry,
    write_reading,
)
from foa_ros.nodes.support.transforms import planar


def name(rng):
    """Of every length, so that each padding occurs."""
    return "".join(rng.choice(list("ab_7é☃"), rng.integers(10)))


def numbers(rng, count):
    return (rng.integers(-8000, 8000, count) / 64).tolist()  # sums of these, and stamps, are exact


def random_estimate(rng):
    time = rng.integers(2 * 10**9) + rng.integers(64) / 64
    links = [
        LinkBelief(name(rng), bool(rng.integers(2)), a, b, (c, d), time - age, bad)
        for a, b, c, d, age, bad in (numbers(rng, 6) for _ in range(rng.integers(6)))
    ]
    return Estimate(
        name(rng),
        float(time),
        Status(rng.integers(4)),
        Pose(*numbers(rng, 3)),
        np.reshape(numbers(rng, 9), (3, 3)).T,
        tuple(numbers(rng, 2)),
        numbers(rng, 1)[0],
        tuple(numbers(rng, 3)),
        tuple(links),
        np.reshape(numbers(rng, 6), (2, 3)).T if rng.integers(2) else None,
    )


def as_message(estimate):
    links = [
        msg.LinkBelief(
            sensor=link.sensor,
            is_range=link.is_range,
            noise_variance=link.noise_variance,
            offset_variance=link.offset_variance,
            offset_covariance_x=link.offset_covariance[0],
            offset_covariance_y=link.offset_covariance[1],
            age=float(estimate.time - link.heard),
            bad_for=link.bad_for,
        )
        for link in estimate.links
    ]
    return msg.TargetEstimate(
        header=convert.header(estimate.time),
        target=estimate.target,
        status=int(estimate.status),
        **estimate.pose._asdict(),
        covariance=estimate.covariance.ravel(),
        velocity=np.array(estimate.velocity),
        yaw_rate=estimate.yaw_rate,
        growth=np.array(estimate.growth),
        links=links,
        particles=[] if estimate.particles is None else estimate.particles.ravel().tolist(),
    )


def test_estimates_agree_with_rclpy_both_ways():
    rng = np.random.default_rng(0)
    for _ in range(300):
        estimate = random_estimate(rng)
        message = as_message(estimate)
        assert str(deserialize_message(write_estimate(estimate), msg.TargetEstimate)) == str(message)
        assert str(as_message(read_estimate(serialize_message(message)))) == str(message)


def test_odometry_agrees_with_rclpy_both_ways():
    rng = np.random.default_rng(1)
    for _ in range(300):
        time = rng.integers(2 * 10**9) + rng.integers(64) / 64
        record = PlanarOdometry(float(time), name(rng), name(rng), Pose(*numbers(rng, 3)), *numbers(rng, 3))
        message = convert.odometry_message(*record)
        assert str(deserialize_message(write_odometry(record), Odometry)) == str(message)
        pose, twist = message.pose.pose, message.twist.twist
        pose.position.z, pose.orientation.x, twist.linear.z, twist.angular.x, twist.angular.y = numbers(
            rng, 5
        )
        message.pose.covariance, message.twist.covariance = rng.normal(size=(2, 36))
        assert read_odometry(serialize_message(message)) == record._replace(pose=planar(pose))


@pytest.mark.parametrize(("kind", "quantity"), [(msg.Range, "range"), (msg.Bearing, "bearing")])
def test_readings_agree_with_rclpy_both_ways(kind, quantity):
    rng = np.random.default_rng(2)
    for _ in range(200):
        time, value = rng.integers(2**36) / 64, {quantity: rng.normal()}
        reading = Reading(float(time), name(rng), name(rng), **value)
        header = convert.header(time, topics.sensor_frame(reading.observer))
        message = kind(header=header, sensor=reading.observer, target=reading.subject, **value)
        assert deserialize_message(write_reading(quantity, reading), kind) == message
        assert read_reading(kind, quantity, serialize_message(message)) == reading


def test_the_other_byte_order_is_read():
    fields = [3, 500_000_000, 4, b"map", 4, b"abc", 1, 2, 0, 0, 0, 0, 1, 0.5, 0.25, 0, 0, 0, -1]
    data = b"\0\0\0\0" + struct.pack(">iII4sI4s7d288x6d288x", *fields)
    assert read_odometry(data) == PlanarOdometry(3.5, "map", "abc", Pose(1, 2, 0), 0.5, -1, 0.25)


def test_a_message_that_is_cut_short_anywhere_is_refused():
    estimate = next(e for e in map(random_estimate, map(np.random.default_rng, range(9))) if e.links)
    odometry = PlanarOdometry(1.0, "odom", "base", Pose())
    for read, data in (read_estimate, write_estimate(estimate)), (read_odometry, write_odometry(odometry)):
        for length in range(4, len(data)):
            with pytest.raises((ValueError, struct.error)):
                read(data[:length])
