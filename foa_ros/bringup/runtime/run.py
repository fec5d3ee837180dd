"""Run a node graph without `ros2 launch`, until its evaluator has seen enough."""

import math
import os
import select
import subprocess
import sys
import time
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path

from foa_ros.bringup.graph import NodeSpec, by_process, container_arguments
from foa_ros.bringup.runtime.domain import private_domain
from foa_ros.bringup.runtime.messages import ros_environment
from foa_ros.bringup.runtime.processes import ProcessGroup
from foa_ros.core.errors import FoaError, InputError
from foa_ros.scenario import Scenario
from foa_ros.team.log import RunLog

_BAD_INPUT = 2
_LONGEST_START = 180.0  # s; once the clock runs it may pause, as a simulator's window allows


def container_command(nodes: Iterable[NodeSpec], ros_arguments: Sequence[str] = ()) -> list[str]:
    """Return the command that hosts `nodes` in one process of this Python."""
    command = [sys.executable, "-m", "foa_ros.bringup.container", *container_arguments(nodes)]
    return [*command, "--ros-args", *ros_arguments] if ros_arguments else command


def run_graph(
    scenario: Scenario,
    nodes: Sequence[NodeSpec],
    folder: Path,
    progress: Callable[[float], object],
    *,
    ros_arguments: Sequence[str] = (),
    programs: Sequence[Sequence[str]] = (),
    environment: Mapping[str, str] | None = None,
    isolated: bool = True,
    announce: Callable[[Mapping[str, str]], object] = lambda _: None,
) -> RunLog:
    """Run `nodes` and other `programs` until one of them ends, and return the evaluator's log.

    `folder` is for scratch files, and `progress` gets the seconds run so far. An `isolated` run stays on
    loopback in a free domain; any other joins the network that the environment describes. `announce` gets
    the nodes' environment before they start. Raises FoaError if a process fails.
    """
    log = folder / "run.npz"
    nodes = [_with_log(node, log) if node.executable == "evaluator" else node for node in nodes]
    scorer = next(node.process for node in nodes if node.executable == "evaluator")
    with ExitStack() as claims:
        domain = claims.enter_context(private_domain()) if isolated else {}
        variables = {"ROS_LOG_DIR": str(folder), **ros_environment(), **domain}
        announce(variables)
        with ProcessGroup(variables, folder) as group:
            for name, hosted in by_process(nodes).items():
                streams = {"stdout": subprocess.PIPE} if name == scorer else {}
                group.start(name, container_command(hosted, ros_arguments), None, **streams)
            for program in programs:
                group.start(" ".join([Path(program[0]).name, *program[1:3]]), program, environment)
            ended = _follow(group, scorer, progress)
    for name, status in ended.items():
        if status:
            kind = InputError if status == _BAD_INPUT else FoaError
            raise kind(f"the run stopped: the process '{name}' ended with status {status}")
    return RunLog.load(log, scenario)


def _with_log(evaluator: NodeSpec, log: Path) -> NodeSpec:
    return replace(evaluator, parameters={**evaluator.parameters, "log": str(log)})


def _follow(group: ProcessGroup, scorer: str, progress: Callable[[float], object]) -> dict[str, int]:
    """Pass the evaluator's progress on until a process ends."""
    pipe = group.processes[scorer].stdout
    assert pipe is not None
    deadline = time.monotonic() + _LONGEST_START
    while not (ended := group.ended()):
        if time.monotonic() > deadline:
            raise FoaError(f"the run stopped: its clock did not start within {_LONGEST_START:g} s")
        if select.select([pipe], [], [], 0.1)[0]:
            for word in os.read(pipe.fileno(), 4096).split()[-1:]:
                if word.replace(b".", b"", 1).isdigit():  # DDS writes its own complaints to stdout
                    progress(float(word))
                    deadline = math.inf if float(word) else deadline
    return ended
