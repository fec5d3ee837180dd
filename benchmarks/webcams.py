"""The manual's route from two webcams to a localized robot, through the real nodes on drawn images.

It records a drive with unsurveyed cameras, runs `foa calibrate` on the bag, and localizes a second drive.
"""

import argparse
import array
import math
import os
import re
import sys
import tempfile
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np
from geometry_msgs.msg import PointStamped
from nav_msgs.msg import Odometry
from rclpy.serialization import serialize_message
from rosbags import rosbag2, typesys
from sensor_msgs.msg import CameraInfo, Image

from foa_ros import msg
from foa_ros.bringup.graph import detector_nodes, plan_nodes
from foa_ros.bringup.runtime.domain import private_domain
from foa_ros.cli.main import main as foa
from foa_ros.nodes.support import convert
from foa_ros.scenario import Area, Scenario, load_scenario, parse_scenario
from foa_ros.simulation.driving import Driver
from foa_ros.simulation.world import World

ROOT = Path(__file__).resolve().parents[1]
sys.path.append(str(ROOT / "test" / "support"))

from drawn_camera import DrawnCamera  # noqa: E402
from node_bench import Bench  # noqa: E402

STATED = re.search(r"```yaml\n(.*?)```", (ROOT / "docs/how-to/webcams.md").read_text(), re.S)[1]
TAPED = STATED.replace("height: 2.4", "position: [0, 0, 2.4]", 1).replace(
    "height: 2.4", "position: [5, 0, 2.4]"
)
CASES = {  # the scenario as written, and by how many degrees the two pitches differ from it
    "heights only": (STATED, 0),
    "the distance taped": (TAPED, 0),
    "taped, pitches 2° wrong": (TAPED, 2),
}


def true_site(pitch_error: float, seed: int) -> Scenario:
    site, error = parse_scenario(TAPED, unsurveyed=True), math.radians(pitch_error)
    c0, c1 = site.sensors
    sensors = replace(c0, yaw=0.7, pitch=c0.pitch + error), replace(c1, yaw=2.45, pitch=c1.pitch - error)
    return replace(site, sensors=sensors, area=Area((0.8, 0.6), (4.2, 3.8))).with_settings(
        "simulation", seed=seed
    )


def drive(bench: Bench, site: Scenario, seconds: float) -> Iterator[World]:
    """Publish odometry at 10 Hz and images at 5 Hz, and yield after each cycle."""
    world, driver = World(site), Driver(site)
    cameras = {s.id: DrawnCamera(site, s.id, distortion=(-0.1, 0.02, 0, 0, 0)) for s in site.sensors}
    for step in range(round(10 * seconds)):
        world.command("robot1", *driver.commands(world.time, world.poses)["robot1"])
        (motion,) = world.step(0.1)
        bench.tick(world.time)
        odometry = convert.odometry_message(
            world.time, "odom", "base_link", world.odom["robot1"], motion.v, motion.omega
        )
        bench.publish("/odom", odometry)
        for name, camera in cameras.items() if step % 2 else ():
            header, data = (
                convert.header(world.time, name),
                array.array("B", camera.draw(world.poses).tobytes()),
            )
            bench.send(f"{name}/camera_info", CameraInfo(header=header, **camera.info()))
            bench.send(
                f"{name}/image_raw", Image(header=header, width=1280, height=720, encoding="mono8", data=data)
            )
        bench.tick(world.time + 0.08)
        yield world


def record(file: Path, site: Scenario, seconds: float) -> Path:
    """Run the detectors alone, and write the manual's topics into a bag."""
    kinds = {"/odom": Odometry}
    for sensor in site.sensors:
        kinds |= {f"/{sensor.id}/camera_info": CameraInfo, f"/{sensor.id}/robot1/pixel": PointStamped}
    with Bench(file) as bench:
        for node in detector_nodes(site):
            bench.start(node.executable, node.name, **node.parameters)
        heard = {topic: bench.collect(kind, topic) for topic, kind in kinds.items()}
        for _ in drive(bench, site, seconds):
            pass
    store = typesys.get_typestore(typesys.Stores.ROS2_JAZZY)
    with rosbag2.Writer(file.with_name("drive"), version=8) as bag:
        for topic, kind in kinds.items():
            name = f"{kind.__module__.partition('.')[0]}/msg/{kind.__name__}"
            connection, delay = (
                bag.add_connection(topic, name, typestore=store),
                0.02 * (kind is PointStamped),
            )
            for message in heard[topic]:
                arrival = convert.seconds(message.header.stamp) + delay
                bag.write(connection, round(1e9 * arrival), serialize_message(message))
    return file.with_name("drive")


def localize(file: Path, site: Scenario, seconds: float) -> np.ndarray:
    """Run the nodes of site.launch.py and robot.launch.py, and return the errors from 5 s on."""
    found, errors = load_scenario(file), []
    with Bench(file) as bench:
        for node in (*plan_nodes(found, "site"), *plan_nodes(found, "robot", robots=["robot1"])):
            bench.start(node.executable, node.name, **{**node.parameters, "use_sim_time": True})
        estimates = bench.collect(msg.TargetEstimate, "robot1/estimate")
        for world in drive(bench, site, seconds):
            if world.time > 5:
                errors.append(math.dist((estimates[-1].x, estimates[-1].y), world.poses["robot1"][:2]))
    return np.array(errors)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--out", type=Path, help="keep the bags and what foa calibrate writes")
    args, rows = parser.parse_args(), []
    with private_domain() as domain, tempfile.TemporaryDirectory() as scratch:
        os.environ.update(domain, ROS_LOG_DIR=scratch)
        for k, (name, (text, pitch_error)) in enumerate(CASES.items()):
            file = (args.out or Path(scratch)) / str(k) / "webcams.yaml"
            file.parent.mkdir(parents=True)
            file.write_text(text)
            bag, out = record(file, true_site(pitch_error, args.seed), 60), file.with_name("site")
            if status := foa(["calibrate", str(bag), "--scenario", str(file), "--out", str(out)]):
                raise SystemExit(status)
            distance = math.dist(*(s.position for s in load_scenario(out / "scenario.yaml").sensors))
            errors = localize(out / "scenario.yaml", true_site(pitch_error, args.seed + 1000), 30)
            rows.append(
                f"| {name} | {distance:.3f} | {np.sqrt(np.mean(errors**2)):.3f} | {errors.max():.3f} |"
            )
    print("| case | cameras apart (m) | RMSE (m) | worst (m) |", *rows, sep="\n")


if __name__ == "__main__":
    main()
