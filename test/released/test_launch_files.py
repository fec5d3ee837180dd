"""Every launch file keeps the arguments that it had in the release."""

import ast
from pathlib import Path

import pytest
from release import INTERFACE

ROOT = Path(__file__).resolve().parents[2]
FILES = pytest.mark.parametrize("name", INTERFACE["launch"])


@FILES
def test_a_launch_file_declares_its_released_arguments(name):
    pytest.importorskip("launch_ros", reason="launch_ros is absent; it comes with ROS 2 from apt")
    from launch.launch_description_sources import get_launch_description_from_python_launch_file

    description = get_launch_description_from_python_launch_file(str(ROOT / "launch" / f"{name}.launch.py"))
    declared = {argument.name for argument in description.get_launch_arguments()}
    assert set(INTERFACE["launch"][name].split()) <= declared


@FILES
def test_the_source_of_a_launch_file_names_its_released_arguments(name):
    """This needs no launch tools: it reads which names the file hands to `describe`, alone or in a tuple."""
    shared = ast.parse((ROOT / "foa_ros" / "bringup" / "launch" / "_arguments.py").read_text())
    own = ast.parse((ROOT / "launch" / f"{name}.launch.py").read_text())
    assignments = [node for node in [*shared.body, *ast.walk(own)] if isinstance(node, ast.Assign)]
    tuples = {ast.unparse(node.targets[0]): node.value for node in assignments}

    def names(nodes):
        for node in nodes:
            if isinstance(node, ast.Starred):
                yield from names(tuples[node.value.id].elts)
            else:
                yield ast.literal_eval(node)

    (call,) = (n for n in ast.walk(own) if isinstance(n, ast.Call) and ast.unparse(n.func) == "describe")
    assert set(INTERFACE["launch"][name].split()) <= set(names(call.args[1:]))
