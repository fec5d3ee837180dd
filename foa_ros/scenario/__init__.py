"""The one description of a site, validated on load."""

from foa_ros.scenario._drivers import DriverSpec
from foa_ros.scenario._load import find_scenario, load_scenario, parse_scenario
from foa_ros.scenario.model import Area, Landmark, Scenario, Sensor, Target, Wall
from foa_ros.scenario.settings.allocation import AllocationSettings
from foa_ros.scenario.settings.estimation import EstimationSettings
from foa_ros.scenario.settings.simulation import SimulationSettings

__all__ = [
    "AllocationSettings",
    "Area",
    "DriverSpec",
    "EstimationSettings",
    "Landmark",
    "Scenario",
    "Sensor",
    "SimulationSettings",
    "Target",
    "Wall",
    "find_scenario",
    "load_scenario",
    "parse_scenario",
]
