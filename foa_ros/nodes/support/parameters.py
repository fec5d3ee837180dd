"""Declare `Settings` as described and bounded ROS parameters."""

from typing import Any, TypeVar

from rcl_interfaces.msg import FloatingPointRange, IntegerRange, ParameterDescriptor
from rclpy.exceptions import ParameterException
from rclpy.node import Node

from foa_ros.core.errors import InputError
from foa_ros.scenario.settings.fields import Settings, Spec

Section = TypeVar("Section", bound=Settings)

_LARGEST_INTEGER = 2**63 - 1


def declare_settings(node: Node, defaults: Section, changeable: bool = False) -> Section:
    """Declare each field as a parameter, and return the settings that result. Raises InputError."""
    values: dict[str, Any] = {}
    for name, spec in defaults.specs().items():
        try:
            values[name] = node.declare_parameter(
                name, getattr(defaults, name), _describe(spec, changeable)
            ).value
            spec.convert(values[name])
        except ParameterException:
            raise InputError(f"parameter {name} is out of range; give {spec.allowed()} {spec.unit}") from None
        except InputError as error:
            raise InputError(f"parameter {name}: {error}") from None
    return type(defaults)(**values)


def _describe(spec: Spec, changeable: bool) -> ParameterDescriptor:
    descriptor = ParameterDescriptor(
        description=f"{spec.description} [{spec.unit}]" if spec.unit else spec.description,
        additional_constraints=spec.allowed(),
        read_only=not changeable,
        dynamic_typing=True,  # YAML makes an integer of `threshold: 2` and of `target: 7`; Spec converts
    )
    if type(spec.default) is int:
        low, high = int(max(spec.low, -_LARGEST_INTEGER)), int(min(spec.high, _LARGEST_INTEGER))
        descriptor.integer_range = [IntegerRange(from_value=low, to_value=high)]
    elif type(spec.default) is float:
        descriptor.floating_point_range = [
            FloatingPointRange(from_value=float(spec.low), to_value=float(spec.high))
        ]
    return descriptor
