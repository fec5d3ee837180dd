"""What an ideal sensor reads. Filters and calibration share it, so it takes numbers and arrays alike.

A `ray` is the vector from the sensor to what it sees, as x + iy. A gradient is by the ray, as x + iy too.
"""

import math
from typing import Any

import numpy as np

_NEAREST = 1e-12  # m², so that a target on its sensor divides nothing by zero


def slant_range(ray: Any, rise: Any) -> tuple[Any, Any]:
    """Return the range in m between two ends whose heights differ by `rise`, and its gradient."""
    distance = (ray.real * ray.real + ray.imag * ray.imag + rise * rise + _NEAREST) ** 0.5
    return distance, ray / distance


def direction(ray: Any) -> tuple[Any, Any]:
    """Return the direction in rad, from which a bearing lacks the sensor's yaw, and its gradient."""
    arctan2: Any = math.atan2 if type(ray) is complex else np.arctan2
    return arctan2(ray.imag, ray.real), 1j * ray / (ray.real * ray.real + ray.imag * ray.imag + _NEAREST)
