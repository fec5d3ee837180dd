from collections import Counter

import pytest

from foa_ros.bringup.graph import by_process, container_arguments, parse_container_arguments, plan_nodes
from foa_ros.bringup.params_file import check_params_file
from foa_ros.core.errors import InputError
from foa_ros.scenario import load_scenario

CIRCLE = load_scenario("circle")


def kinds(nodes):
    return Counter(node.executable for node in nodes)


def test_a_simulation_has_a_node_for_each_sensor_and_target():
    nodes = plan_nodes(CIRCLE, "sim", {"algorithm": "circle"})
    assert (kinds(nodes)["range_sensor"], kinds(nodes)["estimator"]) == (16, 8)
    assert [node.name for node in nodes if "algorithm" in node.parameters] == ["allocator"]
    assert len(by_process(nodes, separate=True)) == len(nodes)
    assert parse_container_arguments(container_arguments(nodes)) == nodes


def test_a_real_site_runs_adapters_and_leaves_robots_their_own_estimators():
    assert kinds(plan_nodes(CIRCLE, "site")).keys() == {
        "allocator",
        "pointer",
        "sensor_frames",
        "range_adapter",
    }
    assert kinds(plan_nodes(load_scenario("line"), "site"))["estimator"] == 5
    (node,) = plan_nodes(CIRCLE, "robot", robots=["robot3"])
    assert (node.parameters["target"], node.parameters["use_sim_time"]) == ("robot3", False)
    with pytest.raises(InputError, match="did you mean 'robot3'"):
        plan_nodes(CIRCLE, "robot", robots=["Robot3"])


@pytest.mark.parametrize(
    ("text", "namespace", "problem"),
    [
        ("allocator: {ros__parameters: {threshold: 2, use_sim_time: true}}", "", None),
        ("/**: {ros__parameters: {window: 1, algorithm: circle}}", "lab", None),
        ("lab: {estimator_robot1: {ros__parameters: {odom_frame: odom}}}", "lab", None),
        ("/*/range_adapter_a0: {ros__parameters: {distance_scale: 1e-3}}", "/lab/", None),
        ("alocator: {ros__parameters: {threshold: 2}}", "", "matches no node; did you mean 'allocator'"),
        ("allocator: {ros__parameters: {threshold: 2}}", "lab", r"write '/\*\*/allocator'"),
        ("allocator: {ros__parameters: {treshold: 2}}", "", "did you mean 'threshold'"),
        ("allocator: {ros__parameters: {threshold: -2}}", "", "threshold: -2 is out of range"),
        ("allocator: {ros_parameters: {threshold: 2}}", "", "ros__parameters"),
        ("threshold: 2", "", "ros__parameters"),
        ("allocator:\n  ros__parameters:\n    threshold:\u00a02", "", "ros__parameters"),
        ("allocator: {ros__parameters: {algorithm: }}", "", "has no value"),
        ("allocator: [", "", "not valid YAML"),
        ("a: &x {ros__parameters: {}}\nb: *x", "", "aliases"),
    ],
)
def test_a_parameter_file_is_checked_against_the_sites_nodes(tmp_path, text, namespace, problem):
    path = tmp_path / "nodes.yaml"
    path.write_text(text)
    if problem is None:
        assert check_params_file(path, CIRCLE, namespace) is None
    else:
        with pytest.raises(InputError, match=problem):
            check_params_file(path, CIRCLE, namespace)
