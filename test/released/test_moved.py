"""A module that has moved answers to its released name, however it is asked for."""

import importlib
import pickle
import subprocess
import sys
from importlib.util import find_spec
from pathlib import Path

import import_released
import pytest
from release import MODULES

import foa_ros
from foa_ros._moved import MOVED
from foa_ros.bringup.graph import NodeSpec, container_arguments
from foa_ros.bringup.runtime.domain import private_domain
from foa_ros.core.errors import InputError
from foa_ros.core.geometry import Pose
from foa_ros.scenario.settings.allocation import AllocationSettings

PACKAGE = Path(foa_ros.__file__).parent


def python(folder, *arguments):
    return subprocess.run([sys.executable, *map(str, arguments)], cwd=folder, capture_output=True, text=True)


def test_each_released_module_is_no_copy_and_a_moved_one_can_be_imported_first(tmp_path):
    result = python(tmp_path, import_released.__file__, PACKAGE, *MOVED)
    assert result.returncode == 0, result.stderr
    assert int(result.stdout) > 50


def test_the_table_holds_released_names_and_hides_no_file():
    assert MOVED.keys() <= set(MODULES)
    assert not MOVED.keys() & MOVED.values()
    source = Path(__file__).resolve().parents[2] / "foa_ros"
    places = [source / name.replace(".", "/") for name in MOVED]
    assert [p for p in places if p.with_suffix(".py").exists() or (p / "__init__.py").exists()] == []


@pytest.mark.parametrize(
    "script",
    [
        "from foa_ros import geometry; import foa_ros.core.geometry as now; assert geometry is now",
        "import foa_ros.settings.fields; assert foa_ros.settings.fields is foa_ros.scenario.settings.fields",
        "from foa_ros.runtime import dds; assert dds.__name__ == 'foa_ros.bringup.runtime.dds'",
        "from foa_ros.recording import log, replay, score; log.RunLog, replay.Feed, score.Score",
        "from foa_ros.geometry import *; Pose, wrap",
        "from foa_ros.allocation.costs import *; from foa_ros.estimation.particle import ParticleFilter",
    ],
)
def test_a_released_import_statement_works_in_a_fresh_interpreter(tmp_path, script):
    result = python(tmp_path, "-W", "error::ImportWarning", "-c", script)
    assert result.returncode == 0, result.stderr


@pytest.mark.parametrize("name", ["foa_ros.nothing", "foa_ros.runtime.nothing", "foa_ros.geometry.nothing"])
def test_a_name_that_never_was_is_still_not_found(name):
    with pytest.raises(ModuleNotFoundError, match=name):
        importlib.import_module(name)


def test_pickles_of_the_release_load():
    assert pickle.loads(b"cfoa_ros.geometry\nPose\n(F1.0\nF2.0\nF0.5\ntR.") == Pose(1.0, 2.0, 0.5)
    assert pickle.loads(b"cfoa_ros.errors\nInputError\n.") is InputError
    assert pickle.loads(b"cfoa_ros.settings.allocation\nAllocationSettings\n.") is AllocationSettings


@pytest.mark.skipif(not find_spec("foa_ros.msg"), reason="the built messages are absent; run make setup")
def test_python_m_runs_a_node_by_the_released_name(monkeypatch, tmp_path):
    with private_domain() as variables:
        for name, value in {**variables, "ROS_LOG_DIR": str(tmp_path)}.items():
            monkeypatch.setenv(name, value)
        node = NodeSpec(
            "evaluator", "evaluator", "evaluator", {"scenario": "circle", "duration": 0.1, "log": "run.npz"}
        )
        result = python(tmp_path, "-m", "foa_ros.nodes.container", *container_arguments([node]))
    assert result.returncode == 0, result.stderr
    assert (tmp_path / "run.npz").exists()


def test_python_m_runs_the_message_build_by_the_released_name(tmp_path):
    """With rclpy out of reach it builds nothing, and says so only if it runs as the main module."""
    script = "import runpy, sys; sys.modules['rclpy'] = None; "
    script += "runpy.run_module('foa_ros.runtime.messages', run_name='__main__', alter_sys=True)"
    result = python(tmp_path, "-c", script)
    assert (result.returncode, result.stderr[:22]) == (1, "foa: this needs ROS 2,")


def test_threads_that_import_a_released_name_at_once_all_get_the_module(tmp_path):
    script = """
import time
from concurrent.futures import ThreadPoolExecutor

def load(delay):
    time.sleep(delay)
    from foa_ros.plotting.site import __file__
    return __file__

import foa_ros.plotting
with ThreadPoolExecutor(4) as pool:
    assert len(set(pool.map(load, [0, 0.02, 0.05, 0.1]))) == 1
"""
    result = python(tmp_path, "-c", script)
    assert result.returncode == 0, result.stderr
