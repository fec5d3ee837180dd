"""cuhksz_fast as drivers would send it: from a bag and, with --live, to a running site.launch.py."""

import argparse
import os
import signal
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from _sites import DATA, ROOT

from foa_ros.bringup.runtime.domain import private_domain
from foa_ros.recording import Recording, read_recording, replay_recording
from foa_ros.recording.replay import add_reference
from foa_ros.report import score
from foa_ros.scenario import load_scenario
from foa_ros.team import RunLog

sys.path.append(str(ROOT / "test" / "support"))

import driver_messages


def from_bag(original: Recording, site: Path, records: list) -> RunLog:
    """Write the records as an MCAP bag, and replay that."""
    bag = driver_messages.write_bag(
        site.with_suffix(".bag"), [(topic, 1.7e9 + t, *rest) for topic, t, *rest in records]
    )
    log = replay_recording(read_recording(bag, load_scenario(site)))
    add_reference(log, original)
    return log


def live(original: Recording, site: Path, records: list) -> RunLog:
    """Publish the records in real time, and log the estimates that come back."""
    from dataclasses import replace

    import rclpy
    from rclpy.executors import SingleThreadedExecutor

    from foa_ros import msg
    from foa_ros.nodes.support import convert, qos

    built = driver_messages.build()
    paths = {"PYTHONPATH": sys.path[-1], "LD_LIBRARY_PATH": built / "lib"}
    environment = {**os.environ, **{k: f"{v}:{os.environ.get(k, '')}" for k, v in paths.items()}}
    messages, estimates = [driver_messages.for_rclpy(*record[2:]) for record in records], []
    launch = subprocess.Popen(
        ["ros2", "launch", "foa_ros", "site.launch.py", f"scenario:={site}"],
        env=environment,
        stdout=sys.stderr,
    )
    rclpy.init()
    try:
        node, executor = rclpy.create_node("radio"), SingleThreadedExecutor()
        executor.add_node(node)
        for target in original.scenario.target_by_id:
            node.create_subscription(msg.TargetEstimate, f"{target}/estimate", estimates.append, qos.STREAM)
        publisher = node.create_publisher(type(messages[0]), records[0][0], 100)
        while not (publisher.get_subscription_count() and estimates) and launch.poll() is None:
            executor.spin_once(0.1)
        start = time.time() + 3
        for record, message in zip(records, messages, strict=True):
            while (left := start + record[1] - time.time()) > 0:
                executor.spin_once(left)
            publisher.publish(message)
    finally:
        rclpy.shutdown()
        launch.send_signal(signal.SIGINT)
        launch.wait()
    log = RunLog(original.scenario)
    for estimate in map(convert.estimate_from, estimates):
        log.add_estimate(replace(estimate, time=estimate.time - start))
    add_reference(log, original)
    return log


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--live", action="store_true", help="needs the package built with colcon and sourced")
    route = live if parser.parse_args().live else from_bag
    original = read_recording(DATA / "cuhksz_fast")
    reference = score(replay_recording(original)).rmse
    print(f"CSV: {reference:.3f} m")
    with tempfile.TemporaryDirectory() as folder, private_domain() as domain:
        os.environ.update(domain)
        for shape in ("nooploop", "nested"):
            text, records = driver_messages.as_driver(original, shape)
            (site := Path(folder, f"{shape}.yaml")).write_text(text)
            rmse = score(route(original, site, records)).rmse
            print(f"{shape}, {route.__name__}: {rmse:.3f} m, {rmse / reference:.2f} of that", flush=True)


if __name__ == "__main__":
    main()
