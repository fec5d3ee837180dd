"""Gazebo Classic 11, driven step by step from Python."""

import math
import os
import select
import shutil
import socket
import subprocess
import tempfile
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from foa_ros.core.errors import FoaError, SetupError
from foa_ros.core.geometry import Floats, Pose, wrap
from foa_ros.core.records import Motion
from foa_ros.gazebo import _cameras, _robot, _sandbox
from foa_ros.gazebo._classic_cameras import XVFB, Cameras
from foa_ros.gazebo._sdf import document, element
from foa_ros.gazebo._site import overview, site_parts
from foa_ros.scenario import Scenario

STEP = 0.002  # s; at 5 ms the robots' turn rate is several per cent off

_CONTROL_PERIOD = 0.02  # s between changes of the wheel speeds
_START_TIME_LIMIT = 120.0  # s
_LIMITS = np.array([_robot.MAX_SPEED, _robot.MAX_TURN_RATE])
_ACCELERATIONS = np.array([_robot.MAX_ACCELERATION, _robot.MAX_TURN_ACCELERATION])
# With a model database Gazebo would go to the internet. Debian's folder cannot resolve `localhost`.
_SET_UP = (
    '. "$(pkg-config --variable=prefix gazebo)/share/gazebo/setup.sh"; '
    "export GAZEBO_MODEL_DATABASE_URI= GAZEBO_IP=127.0.0.1 GAZEBO_MASTER_URI=http://127.0.0.1:11345"
)


def world_sdf(scenario: Scenario) -> str:
    """Return the text of the world file. Raises InputError if targets start inside something."""
    fixed, robots = site_parts(scenario)
    physics = element("physics", name="default", type="ode", max_step_size=STEP, real_time_update_rate=0)
    drive: dict[str, Any] = {
        "left_joint": _robot.LEFT_JOINT,
        "right_joint": _robot.RIGHT_JOINT,
        "torque": _robot.MAX_TORQUE,
    }
    roster = [element("robot", model=_robot.model_name(target), **drive) for target in robots]
    for sensor in _cameras.rendered(scenario):
        fixed.append(_cameras.camera_model(scenario, sensor))
        name = _cameras.model_name(sensor)
        roster.append(element("camera", sensor=name))
        if sensor.pans:
            roster.append(element("head", model=name, joint=_cameras.PAN_JOINT, torque=_cameras.PAN_TORQUE))
    lockstep = element("plugin", *roster, name="lockstep", filename=f"{_sandbox.SHARED}/liblockstep.so")
    view = element("gui", element("camera", name="overview", pose=overview(scenario.floor)))
    return document("1.7", [physics, view, *fixed, *robots.values(), lockstep])


class ClassicWorld:
    """A running Gazebo with the interface of `simulation.world.World`. Call `close` to end it.

    Its time passes only in `step`, so equal commands give equal runs, whatever the machine's load.
    `odom` is dead reckoning from the wheel angles, so it holds whatever the wheels slip.
    """

    def __init__(self, scenario: Scenario, headless: bool = True) -> None:
        world, library = world_sdf(scenario), _sandbox.built_plugin()
        self.time = 0.0
        self.poses: dict[str, Pose] = {}
        self.odom = {target.id: Pose() for target in scenario.targets if target.odometry}
        self._rows = {target.id: row for row, target in enumerate(scenario.targets)}
        self._radius, self._track = np.transpose([_robot.believed_wheels(scenario, t) for t in self._rows])
        self._wanted, self._speeds = np.zeros((2, len(self._rows), 2))  # v and omega
        self._folder = tempfile.TemporaryDirectory(prefix="foa-gazebo-")
        self._log = Path(self._folder.name) / "gazebo.log"
        self.cameras = Cameras(scenario, self._log.parent)
        self._log.with_name("world.sdf").write_text(world)
        shutil.copy(library, self._folder.name)
        self._socket, self._gazebo = self._start(headless)
        try:
            self._angles = self._receive(_START_TIME_LIMIT)
        except BaseException:
            self.close()
            raise

    def command(self, target: str, v: float, omega: float, vy: float = 0.0) -> None:
        """Set the speeds, in m/s and rad/s, that a target heads for. NaN stops it, and it cannot do `vy`."""
        if target in self._rows:
            speeds = (v, omega) if math.isfinite(v) and math.isfinite(omega) else (0.0, 0.0)
            self._wanted[self._rows[target]] = np.clip(speeds, -_LIMITS, _LIMITS)

    def step(self, dt: float) -> list[Motion]:
        """Let `dt` seconds pass, in whole physics steps, and return what each robot's wheels report.

        Raises FoaError if Gazebo has ended.
        """
        steps, most = max(1, round(dt / STEP)), round(_CONTROL_PERIOD / STEP)
        covered = sum(self._drive(min(most, steps - done)) for done in range(0, steps, most))
        self.time = round(self.time + steps * STEP, 9)
        speeds = np.divide(covered, steps * STEP).tolist()
        return [Motion(self.time, robot, *speeds[self._rows[robot]]) for robot in self.odom]

    def interrupt(self) -> None:
        """Make `step` fail, also one that waits for a Gazebo paused in its window. For signal handlers."""
        with suppress(OSError):
            self._socket.shutdown(socket.SHUT_RDWR)

    def close(self) -> None:
        """End Gazebo and its window."""
        self._socket.close()
        self._gazebo.kill()
        self._gazebo.wait()
        self._folder.cleanup()

    def _start(self, headless: bool) -> tuple[socket.socket, "subprocess.Popen[bytes]"]:
        ours, theirs = socket.socketpair(type=socket.SOCK_SEQPACKET)
        variables = {"FOA_GAZEBO_SOCKET": str(theirs.fileno())}
        if not headless:
            variables |= {"DISPLAY": os.environ.get("DISPLAY", ""), "QT_X11_NO_MITSHM": "1"}
        # With --lockstep the physics waits for each image, so none is skipped or shows a later time.
        server = f"{XVFB} gzserver --lockstep" if self.cameras.sensors else "gzserver"
        script = f"{_SET_UP}; {'' if headless else 'gzclient &'} exec {server} --verbose --seed 1 world.sdf"
        with theirs, self._log.open("wb") as log:
            options = {"pass_fds": [theirs.fileno()], "stdout": log, "stderr": log}
            return ours, _sandbox.start(script, self._log.parent, variables, **options)

    def _drive(self, steps: int) -> Floats:
        """Run `steps` at one speed. Return each target's distance and turn by its wheels, (targets, 2)."""
        change = _ACCELERATIONS * steps * STEP
        self._speeds += np.clip(self._wanted - self._speeds, -change, change)
        v, omega = self._speeds.T
        rims = np.transpose([v - omega * self._track / 2, v + omega * self._track / 2])
        order = [[steps], (rims / self._radius[:, None]).ravel(), self.cameras.speeds()]
        try:
            self._socket.send(np.concatenate(order).tobytes(), socket.MSG_NOSIGNAL)
        except OSError:
            raise self._ended() from None
        before, self._angles = self._angles, self._receive()
        left, right = wrap(self._angles - before).T * self._radius
        covered = np.transpose([(left + right) / 2, (right - left) / self._track])
        for robot, pose in self.odom.items():
            self.odom[robot] = pose.along_arc(*covered[self._rows[robot]].tolist())
        return covered

    def _receive(self, time_limit: float | None = None) -> Floats:
        """Wait for Gazebo's state. Store the poses and return the wheel angles, (targets, 2)."""
        if not select.select([self._socket], [], [], time_limit)[0]:
            raise SetupError(_sandbox.explain("Gazebo did not start in time", self._log.read_text()))
        try:
            robots, heads = np.split(np.frombuffer(self._socket.recv(2**16)), [5 * len(self._rows)])
            state = robots.reshape(len(self._rows), 5)
        except (OSError, ValueError):
            raise self._ended() from None
        self.cameras.pans = dict(zip(self.cameras.pans, heads.tolist(), strict=True))
        self.poses = {
            target: Pose(*pose) for target, pose in zip(self._rows, state[:, :3].tolist(), strict=True)
        }
        return state[:, 3:]

    def _ended(self) -> FoaError:
        return FoaError(_sandbox.explain("Gazebo has ended", self._log.read_text(errors="replace")))
