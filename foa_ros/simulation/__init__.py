"""A kinematic world, its sensors and the closed loop. The simulator nodes use the same parts."""

from foa_ros.simulation.loop import Simulation, simulate
from foa_ros.simulation.sensing import SensorModel
from foa_ros.simulation.world import World

__all__ = ["SensorModel", "Simulation", "World", "simulate"]
