"""The `main` of every executable: run one node, or several that share the process."""

import gc
import importlib
import itertools
import os
import signal
import sys
import time
from typing import Any

_LONGEST_FAREWELL = 1.0  # s


def main(executable: str | None = None) -> int:
    """Run the node `executable` or, without one, the nodes that the command line describes."""
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # the matrices are tiny; threads only compete
    _on_signal(lambda *_: os._exit(0))  # nothing to tidy up while the imports run
    from foa_ros.bringup.runtime.dds import profile_environment  # loads NumPy, which reads that variable
    from foa_ros.core.errors import FoaError

    os.environ.update(profile_environment(os.environ))

    import rclpy
    from rclpy.signals import SignalHandlerOptions
    from rclpy.utilities import remove_ros_args

    from foa_ros.bringup.graph import NodeSpec, parse_container_arguments
    from foa_ros.nodes.support.host import Host

    host, signals, status = Host(), [], 1
    _on_signal(lambda received, _: signals.append(received))
    try:
        try:
            rclpy.init(signal_handler_options=SignalHandlerOptions.NO)
        except RuntimeError as error:
            raise FoaError(f"ROS 2 did not start: {error}") from None
        if executable is None:
            specs = parse_container_arguments(remove_ros_args()[1:])
        else:
            specs = [NodeSpec(executable, executable, executable)]
        for spec in specs:
            if not signals:
                _create(spec, host)
        if executable is not None and not signals:
            _mention_unused_files(host.nodes[0])
        if not signals:
            _spin(host, signals)
        status = 0
    except FoaError as error:
        print(f"foa: {error}", file=sys.stderr)
        status = 2
    finally:
        _on_signal(signal.SIG_IGN)  # launch repeats Ctrl-C, and Python drops its handlers as it exits
        _destroy(host, status)
        rclpy.try_shutdown()
    return status


def _destroy(host: Any, status: int) -> None:
    """Take the nodes off the graph. Of hundreds, that takes Fast DDS too long, so their lease runs out."""
    deadline = time.monotonic() + _LONGEST_FAREWELL
    for node in host.nodes:
        if time.monotonic() > deadline and status != 1:  # a traceback is yet to be printed
            sys.stderr.flush()
            os._exit(status)
        node.destroy_node()


def _on_signal(handler: Any) -> None:
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, handler)


def _create(spec: Any, host: Any) -> None:
    """Create a node of class `RangeSensorNode` from the module `range_sensor`, and so on."""
    from rclpy.parameter import Parameter

    from foa_ros.core.errors import FoaError

    module = importlib.import_module(f"foa_ros.nodes.{spec.executable}")
    node_class = getattr(module, f"{spec.executable.title().replace('_', '')}Node")
    overrides = [Parameter(name, value=value) for name, value in spec.parameters.items()]
    try:
        node_class(spec.name, host, parameter_overrides=overrides)
    except FoaError as error:
        raise type(error)(f"{spec.name}: {error}") from None


def _mention_unused_files(node: Any) -> None:
    """Warn about a parameter file that has nothing for this node. Launch files check theirs beforehand."""
    from foa_ros.bringup.params_file import matches, sections

    name = node.get_fully_qualified_name()
    for option, path in itertools.pairwise(sys.argv):
        if option == "--params-file" and not any(matches(key, name) for key, _ in sections(path)):
            node.warn(f"no key of {path} matches this node, so it has no effect", f"use '{name}' or '/**'")


def _spin(host: Any, signals: list[int]) -> None:
    from rclpy.executors import ExternalShutdownException, SingleThreadedExecutor

    try:  # the classic executor goes through all entities of all nodes for every message
        from rclpy.experimental import EventsExecutor

        executor = EventsExecutor()
    except ImportError:
        executor = SingleThreadedExecutor()
    host.wall_timer(host.nodes[0], 0.1, lambda: host.finish() if signals else None)
    for node in host.nodes:
        executor.add_node(node)
    gc.freeze()  # else each full collection would stall the process to go through all nodes
    gc.set_threshold(10_000)  # above the records of a cycle, which go without its help
    try:
        while not host.finished.done() and not signals and host.nodes[0].context.ok():
            executor.spin_until_future_complete(host.finished, 1.0)  # with no limit, Jazzy's only busy-waits
    except ExternalShutdownException:
        pass
    executor.shutdown()
    for node in host.nodes:
        node.finish()


if __name__ == "__main__":
    raise SystemExit(main())
