"""Keep every module of a release importable under the name that it had then."""

import sys
from importlib import import_module
from importlib.machinery import ModuleSpec
from importlib.util import find_spec
from types import CodeType, ModuleType
from typing import Any

MOVED = {
    "allocation.covariance": "allocation.costs.covariance",
    "allocation.links": "allocation.policy.links",
    "allocation.particle_cost": "allocation.costs.particles",
    "cadence": "nodes.support.cadence",
    "camera": "drivers.camera",
    "colours": "report.colours",
    "errors": "core.errors",
    "estimate": "core.estimate",
    "estimation.particle_cloud": "estimation.particle.cloud",
    "gazebo.session": "bringup.gazebo",
    "geometry": "core.geometry",
    "graph": "bringup.graph",
    "launch": "bringup.launch",
    "names": "core.names",
    "nodes.adapter": "nodes.support.adapter",
    "nodes.base": "nodes.support.base",
    "nodes.clock_source": "nodes.support.clock_source",
    "nodes.container": "bringup.container",
    "nodes.convert": "nodes.support.convert",
    "nodes.feeds": "nodes.support.feeds",
    "nodes.host": "nodes.support.host",
    "nodes.markers": "nodes.support.markers",
    "nodes.markers_scene": "nodes.support.markers_scene",
    "nodes.parameters": "nodes.support.parameters",
    "nodes.pose_output": "nodes.support.pose_output",
    "nodes.qos": "nodes.support.qos",
    "nodes.readings": "nodes.support.readings",
    "nodes.sensor": "nodes.support.sensor",
    "nodes.simulated_sensor": "nodes.support.simulated_sensor",
    "nodes.ticker": "nodes.support.ticker",
    "nodes.transforms": "nodes.support.transforms",
    "odometry": "drivers.odometry",
    "params_file": "bringup.params_file",
    "plotting": "report.figures",
    "plotting.comparison": "report.figures.comparison",
    "plotting.coverage": "report.figures.coverage",
    "plotting.run": "report.figures.run",
    "plotting.site": "report.figures.site",
    "recording.log": "team.log",
    "recording.outputs": "report.outputs",
    "recording.score": "report.scores",
    "records": "core.records",
    "resources": "files.resources",
    "runtime": "bringup.runtime",
    "runtime.dds": "bringup.runtime.dds",
    "runtime.domain": "bringup.runtime.domain",
    "runtime.messages": "bringup.runtime.messages",
    "runtime.processes": "bringup.runtime.processes",
    "runtime.run": "bringup.runtime.run",
    "settings": "scenario.settings",
    "settings.allocation": "scenario.settings.allocation",
    "settings.estimation": "scenario.settings.estimation",
    "settings.fields": "scenario.settings.fields",
    "settings.nodes": "scenario.settings.nodes",
    "settings.simulation": "scenario.settings.simulation",
    "sight": "scenario.sight",
    "simulation.floor": "scenario.floor",
    "topics": "core.topics",
}
"""The released name of each moved module below `foa_ros`, and its name now."""


class _Forwarder:
    """A finder and loader that answers a released name with the module itself, so there is no copy of it."""

    def find_spec(self, name: str, *_: Any, **__: Any) -> ModuleSpec | None:
        package, _dot, rest = name.partition(".")
        if package != "foa_ros" or rest not in MOVED:
            return None
        moved: Any = find_spec(_present(name))
        loader: Any = self
        return ModuleSpec(
            name, loader, origin=moved.origin, is_package=bool(moved.submodule_search_locations)
        )

    def create_module(self, spec: ModuleSpec) -> None:
        """Do the slow import before Python lists an empty stand-in, which another thread would be given."""
        import_module(_present(spec.name))

    def exec_module(self, module: ModuleType) -> None:
        sys.modules[module.__name__] = import_module(_present(module.__name__))

    def get_code(self, name: str) -> CodeType:
        """Serve `python -m`, which runs a module without importing it."""
        moved: Any = find_spec(_present(name))
        return moved.loader.get_code(moved.name)


def _present(name: str) -> str:
    return f"foa_ros.{MOVED[name.removeprefix('foa_ros.')]}"


def install() -> None:
    """Come before Python's own finders, which would load the files that an earlier build has left behind."""
    sys.meta_path.insert(0, _Forwarder())
