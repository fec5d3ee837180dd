"""The closed loop without ROS: drive, measure what the plan asks for, estimate, plan again."""

from collections.abc import Callable, Iterator

from foa_ros.core.estimate import Estimate
from foa_ros.core.records import Plan, Reading
from foa_ros.scenario import Scenario
from foa_ros.simulation.driving import Driver
from foa_ros.simulation.sensing import SensorModel
from foa_ros.simulation.world import World
from foa_ros.team import Team
from foa_ros.team.log import RunLog


class Simulation:
    """A world and the team that tracks it. Between steps, `world` may be disturbed and `sensors` replaced."""

    def __init__(self, scenario: Scenario) -> None:
        self.scenario = scenario
        self.team = Team(scenario.with_settings("estimation", calibrated=False))  # its hardware is ideal
        self.world = World(scenario)
        self.sensors = {sensor.id: SensorModel(scenario, sensor.id) for sensor in scenario.sensors}
        self._driver = Driver(scenario)
        self.readings: list[Reading] = []
        self.estimates: list[Estimate]
        self.estimates, self.plan = self.team.cycle(self.world.time)

    def step(self) -> None:
        """Run one cycle, which renews `readings`, `estimates` and `plan`."""
        world = self.world
        for target, speeds in self._driver.commands(world.time, world.poses).items():
            world.command(target, *speeds)
        for motion in world.step(1 / self.scenario.rate):
            self.team.add_motion(motion)
        self.readings = [
            reading
            for sensor, subject in self._looks(self.plan)
            if (reading := self.sensors[sensor].measure(world.time, subject, world.poses))
        ]
        for reading in self.readings:
            self.team.add_reading(reading)
        self.estimates, self.plan = self.team.cycle(world.time)

    def _looks(self, plan: Plan) -> Iterator[tuple[str, str]]:
        """Yield each sensor with each subject that it tries to read."""
        site = self.scenario
        if plan.fuses_everything:
            yield from ((sensor.id, target.id) for sensor in site.sensors for target in site.targets)
        else:
            yield from plan.links()
        carried = (sensor for sensor in site.sensors if sensor.carrier)
        yield from ((sensor.id, landmark.id) for sensor in carried for landmark in site.landmarks)


def simulate(scenario: Scenario, steps: int, progress: Callable[[int], object] | None = None) -> RunLog:
    """Run `steps` cycles and return their log. `progress(1)` is called after each.

    The same scenario, whose seed is one of its settings, gives the same log.
    """
    simulation, log = Simulation(scenario), RunLog(scenario)
    log.add_plan(simulation.plan)
    for _ in range(steps):
        simulation.step()
        now = simulation.world.time
        for reading in simulation.readings:
            log.add_reading(reading)
        for estimate in simulation.estimates:
            log.add_estimate(estimate)
        for target, pose in simulation.world.poses.items():
            log.add_truth(now, target, pose.x, pose.y)
        log.add_plan(simulation.plan)
        if progress:
            progress(1)
    return log
