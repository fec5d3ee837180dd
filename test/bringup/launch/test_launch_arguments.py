"""What the launch files declare, build and refuse."""

import logging
import os
import re
import signal
import subprocess
from pathlib import Path

import pytest
from child_process import running
from launch_support import FILES, include

# isort: split
from launch.launch_context import LaunchContext
from launch.launch_description_sources import get_launch_description_from_python_launch_file
from launch.launch_service import LaunchService
from launch.logging import get_logger
from launch.utilities import perform_substitutions

from foa_ros.bringup.gazebo import harmonic_session
from foa_ros.bringup.launch._actions import nodes, programs
from foa_ros.bringup.launch._arguments import Arguments, Options

NAMES = ["sim", "gazebo", "replay", "site", "robot", "nav2", "rviz"]
MANUAL = Path(__file__).parents[3] / "docs/reference/launch.md"


@pytest.mark.parametrize("name", NAMES)
def test_every_argument_is_described_and_in_the_manual(name):
    description = get_launch_description_from_python_launch_file(str(FILES / f"{name}.launch.py"))
    arguments = {argument.name: argument.description for argument in description.get_launch_arguments()}
    assert {"scenario", "namespace", "use_sim_time"} <= set(arguments)
    assert all(len(text.split()) > 3 for text in arguments.values())
    rows = re.findall(r"^\| `(\w+)` \| ([\w, ]+) \|", MANUAL.read_text(), re.MULTILINE)
    assert set(arguments) == {argument for argument, files in rows if name in files or files == "all"}


@pytest.mark.parametrize(
    ("name", "arguments", "message"),
    [
        ("sim", {"scenario": "circel"}, "argument scenario: circel: .* did you mean 'circle'"),
        ("sim", {"algorithm": "serch"}, "argument algorithm: .* did you mean 'search'"),
        ("sim", {"algorithm": "line"}, r"circle\.yaml: .*line"),
        ("sim", {"threshold": "-1"}, "argument threshold: .* 0 or more"),
        ("sim", {"budget": "0"}, "argument budget: "),
        ("sim", {"budget": "20", "algorithm": "search"}, "search cannot keep to a budget"),
        ("sim", {"capacity": "1.5"}, "argument capacity: "),
        ("sim", {"duration": "10s"}, "argument duration: '10s' is not a number"),
        ("sim", {"rviz": "maybe"}, "argument rviz: .* true or false"),
        ("sim", {"rviz": "true"}, "rviz2 (is not installed|needs a display)"),
        ("sim", {"namespace": "2nd floor"}, "argument namespace: .*'2nd floor'"),
        ("sim", {"use_sim_time": "false"}, "argument use_sim_time: .*leave it true"),
        ("sim", {"params_file": "missing.yaml"}, r"argument params_file: .*missing\.yaml"),
        ("sim", {"params_file": "stray.yaml"}, "argument params_file: .*alocator"),
        ("sim", {"out": "stray.yaml"}, r"argument out: .*stray\.yaml"),
        ("gazebo", {"gazebo": "harmonik"}, "argument gazebo: .* did you mean 'harmonic'"),
        ("gazebo", {}, "needs a display|found neither Gazebo"),
        ("site", {}, "missing required argument 'scenario'"),
        ("robot", {"scenario": "circle", "robot": "robot9"}, "argument robot: .*no target 'robot9'"),
        ("robot", {"scenario": "circle", "robot": "robot1", "params_file": "stray.yaml"}, "alocator"),
        ("nav2", {"scenario": "circle", "robot": "robot9"}, "argument robot: .*no robot 'robot9'"),
        ("nav2", {"scenario": "circle", "robot": "robot1", "map": "no.yaml"}, r"argument map: .*no\.yaml"),
        ("replay", {"recording": "nowhere"}, "argument recording: nowhere"),
        ("replay", {"recording": ""}, "argument recording: is empty"),
    ],
)
def test_a_bad_argument_gets_one_message_and_starts_nothing(
    name, arguments, message, watcher, tmp_path, monkeypatch
):
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("DISPLAY", raising=False)
    monkeypatch.delenv("WAYLAND_DISPLAY", raising=False)
    (tmp_path / "stray.yaml").write_text("alocator:\n  ros__parameters: {algorithm: greedy}\n")
    errors, handler = [], logging.Handler(logging.ERROR)
    handler.emit = lambda record: errors.append(record.getMessage())
    monkeypatch.setattr(get_logger("launch"), "handlers", [*get_logger("launch").handlers, handler])
    service = LaunchService()
    service.include_launch_description(watcher.launch(include(name, **arguments)))
    assert service.run() == 1
    assert len(errors) == 1 and re.search(message, errors[0]), errors
    assert not watcher.pids


def test_the_harmonic_launch_is_built_with_or_without_gazebo(site, tmp_path):
    given = Arguments(Options(scenario=str(site), use_sim_time=True), {"seed": 3}, "/hall")
    session = harmonic_session(given.scenario(), tmp_path, headless=False, namespace=given.namespace)
    context = LaunchContext()
    commands = [[perform_substitutions(context, word) for word in action.cmd] for action in programs(session)]
    server, bridge, window = commands
    assert server == ["gz", "sim", "-s", "-r", str(tmp_path / "world.sdf")] and window == ["gz", "sim", "-g"]
    assert bridge[1:] == ["--ros-args", "-r", "__ns:=/hall", "-p", f"config_file:={tmp_path / 'bridge.yaml'}"]
    assert (tmp_path / "world.sdf").exists() and (tmp_path / "bridge.yaml").exists()

    words = [word for node in nodes(given, "gazebo", session.nodes) for word in node.cmd[1:]]
    hosted = re.findall(r'"executable":"(\w+)"', " ".join(perform_substitutions(context, w) for w in words))
    assert hosted.count("estimator") == 3 and hosted.count("range_sensor") == 6
    assert {"allocator", "driver", "evaluator"} <= set(hosted) and "simulator" not in hosted


def test_the_command_line_catches_a_misspelt_name():
    command = ["ros2", "launch", "foa_ros", "sim.launch.py", "algoritm:=greedy"]
    result = subprocess.run(command, capture_output=True, text=True, timeout=120)
    assert result.returncode == 1
    assert "has no argument 'algoritm'; did you mean 'algorithm'?" in result.stdout


def test_ctrl_c_leaves_no_process_and_no_traceback(site, watcher):
    plans = watcher.plans("")
    command = ["ros2", "launch", "foa_ros", "sim.launch.py", f"scenario:={site}", "namespace:=/"]
    with running(command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT) as launch:
        watcher.wait_for(lambda: len(plans) > 2 or launch.poll() is not None)
        if launch.poll() is None:
            os.killpg(launch.pid, signal.SIGINT)  # as a terminal does
        output = launch.communicate(timeout=60)[0]
        assert launch.returncode == 0 and "Traceback" not in output, output
        assert output.count("process has finished cleanly") == output.count("process started") == 2
        with pytest.raises(ProcessLookupError):
            os.killpg(launch.pid, 0)
