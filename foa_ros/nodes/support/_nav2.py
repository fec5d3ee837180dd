"""Meet Nav2 on its own terms: its namespace, and either type of cmd_vel."""

from geometry_msgs.msg import Twist, TwistStamped
from rclpy.exceptions import InvalidNamespaceException
from rclpy.validate_namespace import validate_namespace

from foa_ros.core.errors import InputError
from foa_ros.scenario import Scenario
from foa_ros.scenario.settings.nodes import EstimatorParameters


def nav2_prefix(parameters: EstimatorParameters) -> str | None:
    """Return what goes before /tf and Nav2's other topics, or None without Nav2. Raises InputError."""
    if not parameters.nav2_namespace:
        return None
    namespace = f"/{parameters.nav2_namespace.strip('/')}"
    try:
        validate_namespace(namespace)
    except InvalidNamespaceException:
        raise InputError(
            f"parameter nav2_namespace: ROS cannot use '{namespace}'; write it as /robot1"
        ) from None
    return namespace.rstrip("/")


def command_type(scenario: Scenario) -> type:
    """Return the type of cmd_vel. Fast DDS allows a process only one on a topic, so it is a setting."""
    return TwistStamped if scenario.simulation.enable_stamped_cmd_vel else Twist
