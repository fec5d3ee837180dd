"""A node survives any message. The bench fails a test in which a callback raised."""

import math
import random

import numpy as np
import pytest

pytest.importorskip("foa_ros.msg", reason="ROS 2 or the built messages are absent; run make setup")

from foa_ros import msg
from foa_ros.core import topics
from foa_ros.nodes.support import convert, qos

SITE = """
sensors:
  - {id: a, kind: range, ring: {radius: 6, count: 4}}
  - {id: eye, kind: range_bearing, carrier: r0, pan_speed: 3}
targets: [{id: r0, odometry: true}, {id: r1, odometry: true}, {id: walker}]
landmarks: [{id: post, position: [1, 1]}]
"""
NUMBERS = (0.0, 1.0, -1.0, 0.3, 500.0, 1e-300, 1e14, 1e308, -1e308, math.inf, -math.inf, math.nan)
WORDS = ("", "a0", "a1", "eye", "r0", "r1", "walker", "post", "map", "pan", "all", "é/ ~" * 50)


def scramble(message, rng, now):
    """Fill a message with values that are partly sound, so that they get past the first checks."""

    def value(kind):
        if kind in ("double", "float"):
            number = rng.choice(NUMBERS if rng.random() < wildness else NUMBERS[:5])
            return number if kind == "double" or not 1e38 < abs(number) < math.inf else 1e38
        if kind == "builtin_interfaces/Time":
            return convert.stamp(rng.choice([now] * 5 + [0, -3, now - 0.3, now + 0.5, 2e9]))
        if "/" in kind:
            package, name = kind.split("/")
            return fill(getattr(__import__(f"{package}.msg").msg, name)())
        return {"string": rng.choice(WORDS), "boolean": rng.random() < 0.5}.get(
            kind, rng.choice([0, 1, 2, 2, 9])
        )

    def fill(part):
        for name, kind in part.get_fields_and_field_types().items():
            if kind.startswith("sequence<"):
                setattr(part, name, [value(kind[9:-1]) for _ in range(rng.randrange(5))])
            elif kind.endswith("]"):
                setattr(part, name, np.array([value("double") for _ in getattr(part, name)]))
            else:
                setattr(part, name, value(kind))
        return part

    wildness = rng.choice([0, 0.05, 1])
    return fill(message)


@pytest.mark.parametrize(
    ("executable", "parameters"),
    [
        ("allocator", {}),
        ("estimator", {"target": "r0"}),
        ("estimator", {"target": "walker", "filter": "particle"}),
        ("range_sensor", {"sensor": "a0"}),
        ("bearing_sensor", {"sensor": "eye"}),
        ("range_adapter", {"sensor": "eye"}),
        ("camera_adapter", {"sensor": "eye"}),
        ("pointer", {}),
        ("driver", {}),
        ("evaluator", {}),
        ("visualizer", {}),
    ],
)
def test_a_node_survives_scrambled_messages(bench, executable, parameters):
    bench.site.write_text(SITE)
    rng, node = random.Random(1), bench.start(executable, **parameters)
    estimates = bench.collect(msg.TargetEstimate, f"{parameters.get('target', 'nobody')}/estimate")
    bench.collect(msg.Focus, "eye/focus")
    inputs = [(s.topic_name, s.msg_type) for s in node.subscriptions if s.topic_name != topics.CLOCK]
    for cycle in range(60):
        bench.tick(5 + cycle / 10)
        for topic, kind in inputs:
            message = scramble(kind(), rng, bench.time)
            if hasattr(message, "target") and rng.random() < 0.7:
                message.target = topic.split("/")[1]
            bench.publish(topic, message, qos.LATCHED)
        bench.settle()
    node.finish()
    assert node.diagnose()[0].name == node.get_fully_qualified_name()
    assert node.drop_counts().total() > 0
    assert all(np.isfinite([e.x, e.y, e.yaw, *e.covariance]).all() for e in estimates)
