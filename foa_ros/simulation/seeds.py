"""Independent random streams, so that no draw depends on what else was drawn."""

import zlib

import numpy as np

from foa_ros.scenario import Scenario


def stream(scenario: Scenario, *purpose: str) -> np.random.Generator:
    """Return the generator that belongs to the scenario's seed and to `purpose`, the same in any process."""
    entropy = [scenario.simulation.seed, *map(zlib.crc32, map(str.encode, purpose))]
    return np.random.Generator(np.random.PCG64(np.array(entropy, dtype=np.uint32)))  # a list takes far longer
