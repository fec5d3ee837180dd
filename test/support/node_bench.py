"""Hosts nodes beside a probe that owns /clock, so a test goes step by step however busy the machine is."""

import importlib
import time
from contextlib import suppress

import rclpy
from rclpy.executors import SingleThreadedExecutor, TimeoutException
from rclpy.parameter import Parameter
from rosgraph_msgs.msg import Clock

from foa_ros import msg
from foa_ros.core import topics
from foa_ros.core.records import Assignment, Grant, Plan
from foa_ros.nodes.support import convert, qos
from foa_ros.nodes.support._schedule import schedule_message
from foa_ros.nodes.support.host import Host
from foa_ros.scenario import load_scenario
from foa_ros.simulation.driving import Driver
from foa_ros.simulation.world import World


class Bench:
    def __init__(self, site):
        self.site, self.nodes, self.time = site, [], 0.0
        self.context = rclpy.Context()
        self._publishers = {}

    def __enter__(self):
        self.context.init(args=[])
        self._executor = SingleThreadedExecutor(context=self.context)
        self.probe = rclpy.create_node("probe", context=self.context)
        self._executor.add_node(self.probe)
        return self

    def __exit__(self, *_):
        errors = [node.get_name() for node in self.nodes if node.dropped["internal error"]]
        self._executor.shutdown()
        for node in [*self.nodes, self.probe]:
            node.destroy_node()
        self.context.shutdown()
        assert not errors, "a callback raised"

    def start(self, executable, name=None, host=None, **parameters):
        module = importlib.import_module(f"foa_ros.nodes.{executable}")
        values = {"scenario": str(self.site), "use_sim_time": True, **parameters}
        node = getattr(module, f"{executable.title().replace('_', '')}Node")(
            name or f"{executable}_{len(self.nodes)}",
            host,
            context=self.context,
            start_parameter_services=False,  # every entity slows this executor down
            parameter_overrides=[Parameter(key, value=value) for key, value in values.items()],
        )
        return self.add(node)

    def add(self, node):
        self.nodes.append(node)
        self._executor.add_node(node)
        return node

    def kill(self, node):
        self._executor.remove_node(node)
        self.nodes.remove(node)
        node.destroy_node()

    def collect(self, kind, topic, profile=qos.RELIABLE):
        """Return a list that grows with the topic's messages."""
        messages = []
        self.probe.create_subscription(kind, topic, messages.append, profile)
        return messages

    def publish(self, topic, message, profile=qos.RELIABLE):
        key = topic, type(message)
        if key not in self._publishers:
            self._publishers[key] = self.probe.create_publisher(type(message), topic, profile)
        self._publishers[key].publish(message)

    def send(self, topic, message, profile=qos.RELIABLE):
        self.publish(topic, message, profile)
        self.settle()

    def assign(self, algorithm="static", **pairs):
        plan = Plan(self.time, algorithm, tuple(Assignment(*pair) for pair in pairs.items()))
        self.send(topics.ASSIGNMENTS, convert.plan_message(plan), qos.LATCHED)

    def grant(self, *links):
        """Send a schedule with a grant for each sensor and target."""
        plan = Plan(self.time, "schedule", grants=tuple(Grant(*link) for link in links))
        self.send(topics.SCHEDULE, schedule_message(plan, load_scenario(self.site)))

    def tick(self, now):
        self.time = round(now, 6)
        self.send(topics.CLOCK, Clock(clock=convert.stamp(now)))

    def settle(self):
        """Run callbacks until none is left. Within one process, DDS delivers as it publishes."""
        while self._run_ready():
            pass

    def _run_ready(self):
        count = 0
        with suppress(TimeoutException):
            while True:
                handler, _, _ = self._executor.wait_for_ready_callbacks(timeout_sec=0)
                handler()
                handler.result()
                count += 1
        return count

    def wait(self, condition, limit=30):
        """Run callbacks until `condition()` holds. The limit only keeps a failure from hanging."""
        deadline = time.monotonic() + limit
        while not condition():
            assert time.monotonic() < deadline, "gave up waiting"
            self._executor.spin_once(timeout_sec=0.05)


class Loop:
    """Allocator, sensors and estimators on a bench, with the test in the simulator's place."""

    def __init__(self, bench, robots=("r0", "r1"), **allocation):
        self.bench, self.scenario = bench, load_scenario(bench.site)
        self.allocator = bench.start("allocator", **allocation)
        host = Host()
        for sensor in self.scenario.sensors:
            bench.start("range_sensor", host=host, sensor=sensor.id)
        self.estimators = {robot: bench.start("estimator", target=robot) for robot in robots}
        self.estimates = {r: bench.collect(msg.TargetEstimate, f"{r}/estimate") for r in ("r0", "r1")}
        self.plans = bench.collect(msg.AssignmentArray, topics.ASSIGNMENTS)
        self.schedules = bench.collect(msg.Schedule, topics.SCHEDULE)
        self.edit_odometry = lambda message: message
        self.odometry_qos = qos.RELIABLE
        self.rewind()

    def rewind(self):
        self.world, self._driver = World(self.scenario), Driver(self.scenario)
        self.bench.tick(0)

    def run(self, seconds):
        """Drive on, and return the greatest position error of r0 on the way."""
        world, errors = self.world, []
        for _ in range(round(seconds * 10)):
            for robot, command in self._driver.commands(world.time, world.poses).items():
                world.command(robot, *command)
            motions = world.step(0.1)
            self.bench.tick(world.time)
            for motion in motions:
                robot, frames = motion.robot, (f"{motion.robot}/odom", f"{motion.robot}/base_link")
                odometry = convert.odometry_message(
                    world.time, *frames, world.odom[robot], motion.v, motion.omega
                )
                if odometry := self.edit_odometry(odometry):
                    self.bench.publish(f"{robot}/odom", odometry, self.odometry_qos)
                truth = convert.truth_message(world.time, robot, world.poses[robot])
                self.bench.publish(f"{robot}/ground_truth", truth)
            self.bench.settle()
            self.bench.tick(world.time + 0.08)  # past everyone's patience
            errors.append(self.error("r0"))
        return max(errors)

    def error(self, robot):
        if not self.estimates[robot]:
            return float("inf")
        estimate, truth = self.estimates[robot][-1], self.world.poses[robot]
        return abs(complex(estimate.x - truth.x, estimate.y - truth.y))

    def pairs(self):
        return {pair.target: {pair.sensor_a, pair.sensor_b} for pair in self.plans[-1].assignments}


def stamps(messages):
    return [convert.seconds(message.header.stamp) for message in messages]
