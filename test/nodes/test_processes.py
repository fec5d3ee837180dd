"""Nodes in processes of their own, over DDS, as people start them."""

import json
import os
import signal
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import pytest
from child_process import running

from foa_ros import msg
from foa_ros.bringup.graph import by_process, plan_nodes
from foa_ros.bringup.runtime.messages import ros_environment
from foa_ros.bringup.runtime.processes import ProcessGroup
from foa_ros.bringup.runtime.run import container_command, run_graph
from foa_ros.nodes.support import qos
from foa_ros.report.scores import score
from foa_ros.scenario import load_scenario

FOA = [sys.executable, "-m", "foa_ros.cli"]
pytestmark = pytest.mark.usefixtures("domain")


def foa(folder, *arguments, status=0):
    result = subprocess.run(
        [*FOA, *map(str, arguments)], cwd=folder, capture_output=True, text=True, timeout=300
    )
    assert result.returncode == status, result.stderr
    assert "Traceback" not in result.stderr
    return result


def test_every_node_in_its_own_process_localizes_the_robots(site, tmp_path):
    scenario = load_scenario(site)
    nodes = [replace(node, process=node.name) for node in plan_nodes(scenario, "sim", {"duration": 8.0})]
    log = run_graph(scenario, nodes, tmp_path, lambda _: None)
    result = score(log)
    assert (result.rmse < 0.15, result.lost_tracks) == (True, 0)
    assert [len(track) > 60 for track in log.estimates().values()] == [True, True]
    assert max(abs(track[-1, 1:] - track[0, 1:]).max() for track in log.truth().values()) > 1  # they drove


def test_demo_ends_with_a_table_and_a_picture(tmp_path):
    table = foa(tmp_path, "demo", "--duration", 8, "--speed", 4).stdout
    name, rmse, *_, lost, _ = next(line for line in table.splitlines() if line.startswith("all")).split()
    assert (name, float(rmse) < 0.3, lost) == ("all", True, "0")
    assert (tmp_path / "out/demo/tracks.png").read_bytes().startswith(b"\x89PNG")


def test_demo_tracks_with_cameras_and_takes_a_parameter_file(tmp_path):
    (tmp_path / "nodes.yaml").write_text("allocator:\n  ros__parameters: {algorithm: line, heartbeat: 1}\n")
    arguments = "--duration", 8, "--speed", 4, "--params-file", "nodes.yaml", "--json"
    keys = json.loads(foa(tmp_path, "demo", "line", *arguments).stdout)
    assert (keys["algorithm"], keys["rmse"] < 0.3, keys["lost_tracks"]) == ("line", True, 0)


def test_demo_keeps_to_a_budget(tmp_path):
    arguments = "--duration", 6, "--speed", 4, "--budget", 30, "--capacity", 1, "--json", "--out", "out"
    keys = json.loads(foa(tmp_path, "demo", *arguments).stdout)
    assert (keys["algorithm"], keys["lost_tracks"]) == ("schedule", 0)
    rows = [row.split(",") for row in (tmp_path / "out/readings.csv").read_text().split()[1:]]
    assert 90 < len(rows) <= 180
    assert len({(time, sensor) for time, sensor, _ in rows}) == len(rows)


def test_a_real_recording_through_the_nodes_agrees_with_the_offline_run(copy_start, tmp_path):
    copy_start("cuhksz_fast", 25, tmp_path)
    offline = json.loads(foa(tmp_path, "replay", ".", "--json").stdout)
    live = json.loads(foa(tmp_path, "replay", ".", "--json", "--ros", "--speed", 8).stdout)
    assert (live["rmse"] < 0.15, live["lost_tracks"]) == (True, 0)
    assert live["rmse"] == pytest.approx(offline["rmse"], abs=0.03)


@pytest.mark.parametrize(
    ("number", "on_sigint"),
    [
        pytest.param(signal.SIGINT, signal.SIG_DFL, id="ctrl-c"),
        pytest.param(signal.SIGTERM, signal.SIG_IGN, id="kill of a script's background job"),
        pytest.param(signal.SIGKILL, signal.SIG_DFL, id="kill -9"),
    ],
)
def test_an_interrupted_demo_leaves_no_process_and_no_traceback(bench, site, tmp_path, number, on_sigint):
    plans = bench.collect(msg.AssignmentArray, "assignments", qos.LATCHED)
    command = [*FOA, "demo", str(site), "--duration", "600", "--no-isolation"]
    with running(command, on_sigint, cwd=tmp_path, stderr=subprocess.PIPE) as demo:
        bench.wait(lambda: len(plans) > 1, limit=120)
        children = [p for p in Path("/proc").glob("[0-9]*") if _parent(p) == demo.pid]
        os.killpg(demo.pid, number)  # as a terminal does
        errors = demo.communicate(timeout=60)[1]  # returns once every child has closed its stderr
    assert len(children) == 1
    bench.wait(lambda: all(_parent(child) is None for child in children))
    assert "Traceback" not in errors
    assert demo.returncode == (130 if number == signal.SIGINT else -number)


def _parent(process):
    try:
        state, parent = (process / "stat").read_text().rpartition(")")[2].split()[:2]
    except OSError:
        return None
    return None if state == "Z" else int(parent)


def test_the_team_recovers_from_each_process_being_killed(bench, site, tmp_path):
    estimates = bench.collect(msg.TargetEstimate, "r0/estimate", qos.STREAM)
    plans = bench.collect(msg.AssignmentArray, "assignments", qos.LATCHED)
    nodes = [node for node in plan_nodes(load_scenario(site), "sim") if node.executable != "evaluator"]
    commands = {
        name: container_command(replace(n, parameters={**n.parameters, "wait_for": ""}) for n in hosted)
        for name, hosted in by_process(nodes).items()
    }

    def is_normal():
        fresh = [link for estimate in estimates[-1:] for link in estimate.links if link.age < 0.15]
        tracking = len(fresh) >= 2 and estimates[-1].status == msg.TargetEstimate.TRACKING
        return tracking and len(estimates) > 20 and len(plans) > 1 and len(plans[-1].assignments) == 2

    with ProcessGroup(ros_environment(), tmp_path) as group:
        for name, command in commands.items():
            group.start(name, command)
        bench.wait(is_normal, limit=120)
        for name in ("site", "sensors", "estimators", "world"):
            group.processes[name].kill()
            group.processes[name].wait()
            bench.settle()
            estimates.clear()
            plans.clear()
            group.start(name, commands[name])
            bench.wait(is_normal, limit=120)
            assert not group.ended()


def test_a_node_run_by_hand_warns_of_a_parameter_file_that_misses_it(site, tmp_path):
    (tmp_path / "nodes.yaml").write_text("evalutor:\n  ros__parameters: {duration: 5}\n")
    script = "from foa_ros.bringup.container import main; raise SystemExit(main('evaluator'))"
    arguments = ["--ros-args", "--params-file", "nodes.yaml", "-p", f"scenario:={site}", "-p", "duration:=1"]
    options = {
        "cwd": tmp_path,
        "env": ros_environment(),
        "capture_output": True,
        "text": True,
        "timeout": 120,
    }
    result = subprocess.run([sys.executable, "-c", script, *arguments], **options)
    assert result.returncode == 0
    assert "no key of nodes.yaml matches this node" in result.stderr


def test_demo_refuses_bad_input_before_it_starts_anything(tmp_path):
    errors = foa(tmp_path, "demo", "circle", "--algorithm", "line", status=2).stderr
    assert len(errors.splitlines()) == 1
    assert not list(tmp_path.glob("out"))
