from collections import Counter
from dataclasses import replace

import pytest

from foa_ros.bringup._packing import packed
from foa_ros.bringup.graph import NodeSpec, by_process, plan_nodes
from foa_ros.scenario import load_scenario

CIRCLE = load_scenario("circle")


def estimators(nodes):
    return Counter(node.process for node in nodes if node.executable == "estimator")


def test_a_small_simulation_is_one_process_but_for_what_would_hold_it_up():
    gazebo = NodeSpec("gazebo_classic", "gazebo", "gazebo")
    nodes = plan_nodes(load_scenario("cameras"), "gazebo", visualize=True, extra=[gazebo])
    assert by_process(packed(nodes, 10, cores=8)).keys() == {"site", "detectors", "visualizer", "gazebo"}
    assert by_process(packed(plan_nodes(CIRCLE, "sim"), 10, cores=8)).keys() == {"site"}


@pytest.mark.parametrize("cores", [1, 2, 3, 64])
def test_much_work_takes_every_core_and_changes_nothing_but_processes(cores):
    nodes = plan_nodes(CIRCLE, "sim", {"real_time_factor": 100.0})
    result = packed(nodes, CIRCLE.rate, cores)
    assert len(by_process(result)) == min(cores, 1 + 8)
    assert [replace(node, process="") for node in result] == [replace(node, process="") for node in nodes]
    assert estimators(result)["site"] == (8 if cores == 1 else 0)


def test_a_real_site_keeps_a_process_for_each_kind_and_spreads_its_estimators():
    nodes = plan_nodes(load_scenario("line"), "site")
    assert packed(nodes, 10, cores=2) == nodes
    assert estimators(packed(nodes, 1000, cores=3)) == {"estimators": 3, "estimators_2": 2}
    assert packed(robot := plan_nodes(CIRCLE, "robot", robots=["robot1"]), 1000, cores=2) == robot
