"""The names of topics and frames. Topics are relative to the site's namespace unless they begin with /."""

from foa_ros.core.names import ros_name

ASSIGNMENTS = "assignments"
SCHEDULE = "schedule"
LINKS = "links"
MARKERS = "markers"
OVERLOAD = "overload"
CLOCK = "/clock"
DIAGNOSTICS = "/diagnostics"
TF = "/tf"
TF_STATIC = "/tf_static"

# Under each target; see `of`.
ODOM = "odom"
CMD_VEL = "cmd_vel"
GROUND_TRUTH = "ground_truth"
RANGE = "range"
BEARING = "bearing"
ESTIMATE = "estimate"
MAP_ODOMETRY = "odometry/map"
INITIAL_POSE = "initialpose"

# Under each sensor.
FOCUS = "focus"
VIEW = "view"
PAN_COMMAND = "pan_command"
IMAGE = "image_raw"
CAMERA_INFO = "camera_info"
JOINT_STATES = "joint_states"

MAP_FRAME = "map"


def of(owner: str, topic: str) -> str:
    """Return the topic of one target or sensor, such as `robot1/odom`."""
    return f"{ros_name(owner)}/{topic}"


def odom_frame(target: str) -> str:
    """Return the frame in which a robot's wheel odometry drifts."""
    return f"{ros_name(target)}/odom"


def base_frame(target: str) -> str:
    """Return a target's body frame."""
    return f"{ros_name(target)}/base_link"


def sensor_frame(sensor: str) -> str:
    """Return a sensor's frame: x points to zero bearing, and it does not turn when the sensor pans."""
    return ros_name(sensor)
