import re
from pathlib import Path

import pytest

from foa_ros.scenario.settings.nodes import NODE_SETTINGS, parameter_specs

PAGE = (Path(__file__).parents[2] / "docs/reference/nodes.md").read_text()
SITE = """
sensors: [{id: S, kind: range_bearing, carrier: T}, {id: S2, kind: range, position: [0, 0]}]
targets: [{id: T, odometry: true}, {id: T2, odometry: true}]
"""
RECORDING = {
    "measurements.csv": "time,observer,subject,range,bearing\n0,S2,T,1,\n",
    "odometry.csv": "time,robot,v,omega\n0,T,0,0\n",
    "truth.csv": "time,target,x,y\n0,T,0,0\n",
}
STANDARD = {"clock", "diagnostics", "overload", "parameter_events", "tf", "tf_static"}


def documented(executable, column):
    rows = re.findall(r"^\| `(\S+)` \| `(\S+/\S+)` \|(.*)\|(.*)\|$", PAGE, re.MULTILINE)
    rows = [row for row in rows if row[0] not in STANDARD]
    return {(row[0], row[1]) for row in rows if executable in re.findall(r"\w+", row[column])}


def actual(ports):
    kinds = {port.topic_name[1:].replace("2", ""): port.msg_type for port in ports}
    names = {topic: f"{kind.__module__.partition('.')[0]}/{kind.__name__}" for topic, kind in kinds.items()}
    return {entry for entry in names.items() if entry[0] not in STANDARD}


@pytest.mark.parametrize("executable", sorted(NODE_SETTINGS.keys() - {"gazebo_classic"}))
def test_a_node_has_the_topics_and_parameters_of_the_manual(bench, executable):
    bench.site.write_text(SITE)
    if executable == "marker_detector":  # it subscribes to the images once it sees their type
        pytest.importorskip("cv2", reason="pip install opencv-python-headless")
        from sensor_msgs.msg import Image

        marked = SITE.replace("{id: T,", "{id: T, address: 0,").replace("{id: T2,", "{id: T2, address: 1,")
        bench.site.write_text(marked + "markers: {dictionary: aruco_4x4_50}")
        bench.probe.create_publisher(Image, "S/image_raw", 1)
    for name, text in RECORDING.items():
        bench.site.with_name(name).write_text(text)
    specs = parameter_specs(executable)
    needed = {"sensor": "S", "target": "T", "recording": str(bench.site.parent)}
    node = bench.start(executable, **{name: value for name, value in needed.items() if name in specs})
    assert actual(node.publishers) == documented(executable, 2)
    assert actual(node.subscriptions) == documented(executable, 3)
    declared = node.get_parameters_by_prefix("").keys() - {"use_sim_time", "start_type_description_service"}
    assert declared == specs.keys()
    assert all(node.describe_parameter(name).description for name in declared)
