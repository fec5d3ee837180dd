"""The messages that this package serializes itself, beside rclpy: microseconds of CPU for each.

rclpy's figures leave out filling in its objects and reading them, so they are a lower bound.
"""

import time
import timeit
from collections.abc import Callable
from functools import partial

import numpy as np
from _live import print_rows
from rclpy.serialization import deserialize_message, serialize_message

from foa_ros.core._link_beliefs import COLUMNS, LinkBeliefs
from foa_ros.core.estimate import Estimate, Status
from foa_ros.core.geometry import Pose
from foa_ros.core.records import Reading
from foa_ros.nodes.support import _formats as formats
from foa_ros.nodes.support._serialized import PlanarOdometry


def microseconds(call: Callable[[], object]) -> float:
    return 1e6 * min(timeit.repeat(call, timer=time.process_time, repeat=20, number=100)) / 100


def main() -> None:
    links = LinkBeliefs([f"a{k}" for k in range(12)], np.ones((12, COLUMNS)))
    estimate = Estimate("robot0", 1.0, Status.TRACKING, Pose(), np.eye(3), links=links)
    rows: list[list[object]] = [["message", "write", "read", "rclpy writes", "rclpy reads", "ratio"]]
    for name, form, record in (
        ("range", formats.READINGS["range"], Reading(1.0, "a0", "robot0", 2.0)),
        ("odometry", formats.ODOMETRY, PlanarOdometry(1.0, "robot0/odom", "robot0/base_link", Pose())),
        ("estimate with 12 links", formats.ESTIMATE, estimate),
    ):
        data = form.encode(record)
        calls = [partial(form.encode, record), partial(form.decode, data)]
        calls += [partial(serialize_message, deserialize_message(data, form.kind))]
        calls += [partial(deserialize_message, data, form.kind)]
        costs = list(map(microseconds, calls))
        rows.append([name, *map(round, costs), f"{sum(costs[:2]) / sum(costs[2:]):.2f}"])
    print_rows(rows)


if __name__ == "__main__":
    main()
