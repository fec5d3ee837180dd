"""The scenario's `drivers` section on real rclpy, with messages of the drivers' own shapes."""

import driver_messages
import pytest
from driver_messages import ARRIVAL, EXAMPLES, INFO, SITE, for_rclpy, site_with


@pytest.fixture(scope="module")
def msg():
    messages = pytest.importorskip("foa_ros.msg", reason="ROS 2 or the built messages are absent")
    driver_messages.build()
    return messages


def start(bench, text):
    from foa_ros.nodes.support.host import Host

    bench.site.write_text(text)
    host = Host()
    nodes = [bench.start("range_adapter", host=host, sensor=name) for name in ("a0", "a2", "cam")]
    bench.start("camera_adapter", host=host, sensor="cam")
    bench.tick(ARRIVAL)
    bench.assign("all")
    bench.wait(lambda: nodes[0]._drivers._decoder)  # it is made once the process has started
    return nodes[0]


def send(bench, topic, kind, values):
    """Publish once the adapters have found the topic."""
    message = for_rclpy(kind, values)
    publisher = bench.probe.create_publisher(type(message), topic, 10)
    bench.wait(publisher.get_subscription_count)
    publisher.publish(message)
    bench.settle()


@pytest.mark.parametrize(
    ("entry", "topic", "kind", "values", "expected"), EXAMPLES, ids=[e[0] for e in EXAMPLES]
)
def test_each_driver_gives_its_readings(msg, bench, entry, topic, kind, values, expected):
    node = start(bench, site_with(entry))
    heard = {q: bench.collect(getattr(msg, q.title()), f"{expected[0][2]}/{q}") for q in ("range", "bearing")}
    send(bench, "/cam/camera_info", "sensor_msgs/CameraInfo", INFO)
    send(bench, topic, kind, values)
    for column, (quantity, messages) in enumerate(heard.items(), start=3):
        got = [
            (m.header.stamp.sec + m.header.stamp.nanosec / 1e9, m.sensor, m.target, getattr(m, quantity))
            for m in messages
        ]
        assert got == [pytest.approx((*row[:3], row[column])) for row in expected if row[column] is not None]
    assert not node.dropped


def test_a_wrong_path_is_reported_with_the_fields_that_exist(msg, bench):
    entry, *frame, _ = EXAMPLES[0]
    node = start(bench, site_with(f"{entry}, range: 'nodes[].distance'"))
    send(bench, *frame)
    assert (
        "its fields are: role, id, local_time, pos_3d[], nodes[].role, nodes[].id, nodes[].dis"
        in node.health()[1]
    )


def test_an_unknown_address_is_counted(msg, bench):
    entry, topic, kind, values, _ = EXAMPLES[0]
    node = start(bench, site_with(entry))
    send(bench, topic, kind, {**values, "id": 99})
    assert node.dropped == {"unknown target address": 2}


@pytest.mark.parametrize("topic", ["/uwb/tag7", "/uwb/tagid_7"])
def test_a_numeric_id_stays_as_it_is_and_the_released_spelling_works_too(msg, bench, topic):
    bench.site.write_text(SITE.replace("id: r0, address: 7", "id: 7"))
    bench.start("range_adapter", sensor="a0", distance_topic="/uwb/tag{target}")
    ranges = bench.collect(msg.Range, "id_7/range")
    bench.tick(ARRIVAL)
    bench.assign("all")
    send(bench, topic, "std_msgs/Float64", {"data": 2.5})
    assert [(m.target, m.range) for m in ranges] == [("7", 2.5)]
