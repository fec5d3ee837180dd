"""The marker detector's CPU with windows and on whole frames, on the same drawn images of 1280 x 720.

With --live, two real nodes get the same images over DDS, and the CPU is that of their processes.
"""

import argparse
import array
import math
import os
import sys
import tempfile
import time
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from types import SimpleNamespace

import cv2
import numpy as np

from foa_ros.core.estimate import Estimate, Status
from foa_ros.core.geometry import Pose
from foa_ros.drivers._images import Grey
from foa_ros.drivers._marker_finder import centre_of
from foa_ros.drivers._marker_tracker import MarkerTracker
from foa_ros.drivers._markers import marker_ids
from foa_ros.drivers._mounted_camera import MountedCamera
from foa_ros.drivers._opencv import marker_dictionary
from foa_ros.scenario import parse_scenario

sys.path.append(str(Path(__file__).resolve().parents[1] / "test" / "support"))

from drawn_camera import DrawnCamera

SITE = """
sensors:
  - {id: c, kind: bearing, position: [0, 0, 3], pitch: 0.65, capacity: 3}
  - {id: d, kind: bearing, position: [8, 0, 3], yaw: 3.14, capacity: 3}
targets:
  - {id: r0, address: 0, odometry: true, mount: [0.1, 0, 0.3]}
  - {id: r1, address: 1, odometry: true, mount: [0.1, 0, 0.3]}
  - {id: r2, address: 2, odometry: true, mount: [0.1, 0, 0.3]}
markers: {dictionary: aruco_4x4_50, size: 0.2}
"""
SCENARIO = parse_scenario(SITE)
PERIOD = 0.2  # s between images
SIGMA = 0.05  # m and rad, the error of the estimates


@dataclass(frozen=True)
class Case:
    assigned: int  # targets
    hidden: float = 0.0  # the share of the time, in spells of 2 s
    estimates: bool = True
    pans: bool = False
    boxes: int = 300  # of clutter


CASES = {
    "one target": Case(1),
    "one target, the head following it": Case(1, pans=True),
    "three targets": Case(3),
    "three targets, a bare floor": Case(3, boxes=0),
    "three targets, each hidden a fifth of the time": Case(3, hidden=0.2),
    "the same without estimates": Case(3, hidden=0.2, estimates=False),
    "one target, always hidden": Case(1, hidden=1.0),
}


def camera_for(case: Case) -> DrawnCamera:
    camera = DrawnCamera(SCENARIO, "c", distortion=(-0.1, 0.02, 0, 0, 0))
    camera.clutter(case.boxes)
    return camera


def frames(
    case: Case, camera: DrawnCamera, count: int
) -> Iterator[tuple[Grey, dict[str, Pose], list[Estimate]]]:
    """Yield each image, the poses that it shows, and estimates from 0.1 s before. Robots drive at 0.5 m/s."""
    rng = np.random.default_rng(1)
    phases = rng.uniform(0, 10, 3)
    for now in PERIOD * np.arange(count):
        shown, estimates = {}, []
        for k, target in enumerate(SCENARIO.target_by_id):
            radius = 1.4 - 0.45 * k
            angle = 0.5 * now / radius + 2 * k
            pose = Pose(3.9 + radius * math.cos(angle), radius * math.sin(angle), angle + math.pi / 2)
            if (now + phases[k]) % 10 >= 10 * case.hidden:
                shown[target] = pose
            if case.pans and not k:
                camera.pan = math.atan2(pose.y, pose.x) + 0.1 * math.sin(3 * now)
            velocity = -0.5 * math.sin(angle), 0.5 * math.cos(angle)
            guess = Pose(
                *(np.array(pose) - (0.1 * velocity[0], 0.1 * velocity[1], 0) + rng.normal(0, SIGMA, 3))
            )
            estimates.append(
                Estimate(target, now - 0.1, Status.TRACKING, guess, np.eye(3) * SIGMA**2, velocity)
            )
        yield camera.draw(shown), shown, estimates if case.estimates else []


def stock(image: Grey) -> dict[str, np.ndarray]:
    """Detect as OpenCV does by default."""
    dictionary, wearers = marker_dictionary("aruco_4x4_50"), {m: w for w, m in marker_ids(SCENARIO).items()}
    if hasattr(cv2.aruco, "ArucoDetector"):
        squares, ids, _ = cv2.aruco.ArucoDetector(dictionary).detectMarkers(image)
    else:
        squares, ids, _ = cv2.aruco.detectMarkers(image, dictionary)
    found = zip([] if ids is None else ids.ravel().tolist(), squares, strict=True)
    return {wearers[marker]: corners[0] for marker, corners in found if marker in wearers}


def measure(case: Case, count: int) -> list[str]:
    """Give each image to all three in turn, so that the machine's load is the same for them."""
    camera = camera_for(case)
    mounted = MountedCamera(camera.sensor, print)
    mounted.hear_info(camera.plain_info(), False)
    trackers = {
        n: MarkerTracker(SCENARIO, camera.sensor, mounted, p) for n, p in (("windows", 1), ("whole", 0))
    }
    wanted = list(SCENARIO.target_by_id)[: case.assigned]
    cpu, found, misses = Counter(), Counter(), []
    for k, (image, shown, estimates) in enumerate(frames(case, camera, count)):
        mounted.hear_joints(k * PERIOD, SimpleNamespace(name=["pan"], position=[camera.pan]))
        true = {t: camera.corners(t, shown[t])[4] for t in wanted if t in shown and camera.shows(t, shown[t])}
        found["shown"] += len(true)
        for estimate in estimates:
            trackers["windows"].observe(estimate)
        for name in (*trackers, "stock"):
            began = time.process_time()
            seen = (
                trackers[name].look(k * PERIOD, image, wanted).corners if name in trackers else stock(image)
            )
            cpu[name] += time.process_time() - began
            errors = [math.dist(centre_of(seen[t]), true.get(t, (-99, -99))) for t in wanted if t in seen]
            found[name] += sum(error < 3 for error in errors)
            misses += errors if name == "windows" else []
    return [
        *(f"{1000 * cpu[name] / count:.1f}" for name in ("windows", "whole", "stock")),
        f"{cpu['windows'] / cpu['whole']:.2f}",
        *(str(found[name]) for name in ("shown", "windows", "whole", "stock")),
        f"{np.sqrt(np.mean(np.square(misses))):.2f}" if misses else "-",
    ]


def live(case: Case, count: int, folder: Path) -> None:
    """Print the CPU of two detector processes, with all that they spend on receiving messages."""
    import psutil
    import rclpy
    from geometry_msgs.msg import PointStamped
    from sensor_msgs.msg import CameraInfo, Image

    from foa_ros import msg
    from foa_ros.bringup.graph import NodeSpec
    from foa_ros.bringup.runtime.dds import profile_environment
    from foa_ros.bringup.runtime.domain import private_domain
    from foa_ros.bringup.runtime.messages import ros_environment
    from foa_ros.bringup.runtime.processes import ProcessGroup
    from foa_ros.bringup.runtime.run import container_command
    from foa_ros.core.records import Assignment, Plan
    from foa_ros.nodes.support import convert, qos

    (folder / "site.yaml").write_text(SITE)
    camera, found, periods = camera_for(case), Counter(), {"windows": 1.0, "whole": 0.0}
    with private_domain() as domain, ProcessGroup({**ros_environment(), **domain}, folder) as group:
        os.environ.update(domain)
        os.environ.update(profile_environment(os.environ))
        rclpy.init()
        node = rclpy.create_node("camera")
        ports = {"c/image_raw": Image, "c/camera_info": CameraInfo}
        ports |= {f"{target}/estimate": msg.TargetEstimate for target in SCENARIO.target_by_id}
        out = {topic: node.create_publisher(kind, topic, 1) for topic, kind in ports.items()}
        pairs = (Assignment("r0", ("c", "d")),)
        plans = node.create_publisher(msg.AssignmentArray, "assignments", qos.LATCHED)
        plans.publish(convert.plan_message(Plan(time.time(), "static", pairs)))
        for name, period in periods.items():
            given = {"sensor": "c", "search_period": period, "pixel_topic": f"{name}/{{target}}"}
            spec = NodeSpec("marker_detector", name, name, {"scenario": str(folder / "site.yaml"), **given})
            group.start(name, container_command([spec]), None)
            node.create_subscription(PointStamped, f"{name}/r0", lambda _, n=name: found.update([n]), 10)

        def wait_until(end: float) -> None:
            while (left := end - time.time()) > 0:
                rclpy.spin_once(node, timeout_sec=left)

        def cpu() -> np.ndarray:
            return np.array(
                [sum(psutil.Process(group.processes[name].pid).cpu_times()[:2]) for name in periods]
            )

        while out["c/image_raw"].get_subscription_count() < len(periods) and not group.ended():
            wait_until(time.time() + 0.2)
        wait_until(time.time() + 2)
        before, began = cpu(), time.time()
        for k, (image, _, estimates) in enumerate(frames(case, camera, count)):
            for lead in (PERIOD / 2, 0):  # estimates come at 10 Hz
                wait_until(began + (k + 1) * PERIOD - lead)
                for estimate in estimates:
                    message = convert.estimate_message(replace(estimate, time=began + PERIOD + estimate.time))
                    out[f"{estimate.target}/estimate"].publish(message)
            header = convert.header(began + (k + 1) * PERIOD, "c")
            out["c/camera_info"].publish(CameraInfo(header=header, **camera.info()))
            data = array.array("B", image.tobytes())
            out["c/image_raw"].publish(
                Image(header=header, width=1280, height=720, encoding="mono8", data=data)
            )
        wait_until(time.time() + PERIOD)
        windows, whole = 1000 * (cpu() - before) / count
        rclpy.shutdown()
    print(f"ms an image: windows {windows:.1f}, whole {whole:.1f}, ratio {windows / whole:.2f}")
    print(f"found in {count} images: windows {found['windows']}, whole {found['whole']}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--images", type=int, default=150, help="of each case")
    parser.add_argument("--live", action="store_true", help="run the case of one target through the nodes")
    args = parser.parse_args()
    cv2.setNumThreads(1)
    print(f"OpenCV {cv2.__version__}")
    if args.live:
        with tempfile.TemporaryDirectory() as folder:
            live(CASES["one target"], args.images, Path(folder))
        return
    print(
        "| case | ms: windows | whole | stock | ratio | shown | found: windows | whole | stock | error (px) |"
    )
    for name, case in CASES.items():
        print(f"| {' | '.join([name, *measure(case, args.images)])} |", flush=True)


if __name__ == "__main__":
    main()
