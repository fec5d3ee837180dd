"""Run the `cameras` scenario in Gazebo, and compare the bearings from its images with true ones.

python benchmarks/cameras.py
python benchmarks/cameras.py --cover south_east --duration 30
python benchmarks/cameras.py --picture docs/images/cameras.png --duration 10
"""

import argparse
import os
import tempfile
from array import array
from collections import defaultdict
from pathlib import Path

import cv2
import numpy as np
import rclpy
import yaml
from gazebo import Heard, run
from rclpy.node import Node
from sensor_msgs.msg import Image, JointState

from foa_ros import msg
from foa_ros.bringup.gazebo import find_route
from foa_ros.bringup.runtime.domain import private_domain
from foa_ros.cli.report import print_table
from foa_ros.core import topics
from foa_ros.core._duties import Duties
from foa_ros.core.geometry import Floats, wrap
from foa_ros.nodes.support import qos
from foa_ros.nodes.support.convert import seconds
from foa_ros.scenario import Scenario, load_scenario

TURNING = 0.3  # rad/s from which a head counts as turning
COVERED = "covered/image_raw"


def cover(node: Node, camera: str, since: float, folder: Path) -> list[str]:
    """Relay a camera's images, dark from `since` on. Return the options that give its detector those."""
    publisher, rng = node.create_publisher(Image, COVERED, qos.PICTURES), np.random.default_rng(0)

    def relay(image: Image) -> None:
        if seconds(image.header.stamp) >= since:
            image.data = array("B", rng.integers(0, 8, len(image.data), np.uint8).tobytes())
        publisher.publish(image)

    node.create_subscription(Image, topics.of(camera, topics.IMAGE), relay, qos.PICTURES)
    parameters = {f"marker_detector_{camera}": {"ros__parameters": {"image_topic": COVERED}}}
    (path := folder / "cover.yaml").write_text(yaml.safe_dump(parameters))
    return ["--params-file", str(path)]


def bearing_errors(scenario: Scenario, heard: Heard, messages: dict[str, list]) -> dict[str, Floats]:
    """Return the errors in degrees, by what the camera was doing. The markers are at the robots' centres."""
    errors, pans = defaultdict(list), {}
    for head in (sensor.id for sensor in scenario.sensors if sensor.pans):
        states = messages[topics.of(head, topics.JOINT_STATES)]
        pans[head] = np.transpose([(seconds(state.header.stamp), state.position[0]) for state in states])
    for target in scenario.target_by_id:
        for reading in messages[topics.of(target, topics.BEARING)]:
            sensor, time = scenario.sensor_by_id[reading.sensor], seconds(reading.header.stamp)
            x, y = heard.at(target, topics.GROUND_TRUTH, np.array([time]))[0, :2] - sensor.position[:2]
            kind = "fixed cameras"
            if sensor.pans:
                before, after = np.interp((time - 0.1, time + 0.1), *pans[sensor.id])
                kind = "turning heads" if abs(after - before) / 0.2 > TURNING else "slow heads"
            errors[kind].append(wrap(reading.bearing + sensor.yaw - np.arctan2(y, x)))
    return {kind: np.degrees(values) for kind, values in sorted(errors.items())}


def after_covering(camera: str, since: float, heard: Heard, messages: dict[str, list]) -> dict[str, str]:
    readings = [m for own in messages.values() for m in own if getattr(m, "sensor", "") == camera]
    later = [plan for plan in heard.plans if plan.time >= since]
    dropped = [plan.time - since for plan in later if camera in plan.dropped]
    times = [plan.time for plan in later]
    busy = [bool(Duties(plan).of(camera)) for plan in later[:-1]]
    return {
        "its readings once covered": str(sum(seconds(m.header.stamp) >= since for m in readings)),
        "until it was dropped (s)": f"{min(dropped, default=np.inf):.1f}",
        "share of the time on trial since": f"{np.average(busy, weights=np.diff(times)):.2f}",
    }


def save_views(views: list[Image], path: Path) -> None:
    tiles = [np.reshape(view.data, (view.height, view.width, 3))[..., ::-1] for view in views]
    tiles = [cv2.resize(tile, (640, 360), interpolation=cv2.INTER_AREA) for tile in tiles]
    cv2.imwrite(str(path), np.vstack([np.hstack(tiles[2:]), np.hstack(tiles[:2])]))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--duration", type=float, default=60, help="simulated seconds")
    parser.add_argument("--speed", type=float, default=1, help="simulated seconds per real second, at most")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--cover", metavar="CAMERA", help="darken its images after a third of the run")
    parser.add_argument("--picture", type=Path, help="save the last views of the four cameras")
    args = parser.parse_args()
    print(f"Gazebo: {find_route()}")
    scenario, messages, views = load_scenario("cameras"), defaultdict(list), {}
    options = ["--duration", str(args.duration), "--speed", str(args.speed), "--seed", str(args.seed)]
    with private_domain() as domain, tempfile.TemporaryDirectory() as folder:
        os.environ.update(domain)
        rclpy.init()
        node = rclpy.create_node("benchmark_cameras")
        rclpy.get_global_executor().add_node(node)
        kinds = {topics.of(target, topics.BEARING): msg.Bearing for target in scenario.target_by_id}
        kinds |= {topics.of(sensor, topics.JOINT_STATES): JointState for sensor in scenario.sensor_by_id}
        for topic, kind in kinds.items():
            node.create_subscription(kind, topic, messages[topic].append, qos.STREAM)
        for sensor in scenario.sensor_by_id if args.picture else ():
            topic = topics.of(sensor, topics.VIEW)
            node.create_subscription(Image, topic, lambda m, s=sensor: views.update({s: m}), qos.PICTURES)
        if args.cover:
            options += cover(node, args.cover, args.duration / 3, Path(folder))
        result, heard = run(scenario, options)
    rows = {key: f"{result[key]:.4g}" for key in ("rmse", "nees", "lost_tracks", "images", "detections")}
    for kind, errors in bearing_errors(scenario, heard, messages).items():
        rows[f"bearings of {kind}: count, RMS (°)"] = f"{len(errors)}, {np.sqrt(np.mean(errors**2)):.3f}"
    if args.cover:
        rows |= after_covering(args.cover, args.duration / 3, heard, messages)
    print_table(list(rows.items()))
    if args.picture:
        save_views([views[sensor] for sensor in scenario.sensor_by_id], args.picture)


if __name__ == "__main__":
    main()
