"""Every node keeps the topics and parameters that it had in the release."""

from importlib.util import find_spec

import pytest
from release import INTERFACE

from foa_ros.scenario.settings.nodes import parameter_specs

NODES = INTERFACE["nodes"]
SITES = (
    "sensors: [{id: S, kind: range_bearing, carrier: T}]\n"
    "targets: [{id: T, odometry: true}, {id: U, odometry: true}]",
    "sensors: [{id: S, kind: range_bearing, position: [3, 0]}]\ntargets: [{id: T, odometry: true}]",
)
RECORDING = {
    "measurements.csv": "time,observer,subject,range,bearing\n0,S,U,1,0\n0,S,T,1,0\n",
    "odometry.csv": "time,robot,v,omega\n0,T,0,0\n",
    "truth.csv": "time,target,x,y\n0,T,0,0\n",
}


def released_parameters(executable):
    return {name: kind for kind, names in NODES[executable]["parameters"].items() for name in names.split()}


def released_topics(executable, direction):
    topics = NODES[executable][direction].items()
    return {(topic, kind) for topic, kind in topics if kind != "tf2_msgs/TFMessage" or find_spec("tf2_msgs")}


def topics_of(ports):
    return {
        (p.topic_name[1:], f"{p.msg_type.__module__.partition('.')[0]}/{p.msg_type.__name__}") for p in ports
    }


@pytest.mark.parametrize("executable", sorted(NODES.keys() - {"gazebo_classic"}))
def test_a_node_keeps_its_released_topics_and_parameters(bench, executable):
    for name, text in RECORDING.items():
        bench.site.with_name(name).write_text(text)
    parameters = released_parameters(executable)
    needed = {"sensor": "S", "target": "T", "recording": str(bench.site.parent)}
    published, subscribed = set(), set()
    for site in SITES:
        bench.site.write_text(site)
        node = bench.start(executable, **{name: needed[name] for name in needed.keys() & parameters})
        published |= topics_of(node.publishers)
        subscribed |= topics_of(node.subscriptions)
    assert released_topics(executable, "publishes") <= published
    assert released_topics(executable, "subscribes") <= subscribed
    assert {name: type(node.get_parameter(name).value).__name__ for name in parameters} == parameters


def test_gazebo_classic_keeps_its_released_parameters():
    """It cannot start without Gazebo. Its topics are the simulator's, whose class it extends."""
    specs, parameters = parameter_specs("gazebo_classic"), released_parameters("gazebo_classic")
    assert {name: type(specs[name].default).__name__ for name in parameters} == parameters
