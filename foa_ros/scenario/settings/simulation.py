"""The `simulation` section of a scenario. Estimators and the allocator never read it."""

from dataclasses import dataclass

from foa_ros.scenario.settings.fields import Settings, setting


@dataclass(frozen=True)
class SimulationSettings(Settings):
    """How the simulated world moves and errs. Every error is a standard deviation.

    The defaults are those of a small indoor robot and of calibrated sensors. White noise is each
    sensor's own `sigma`.
    """

    seed: int = setting(0, "Seed of all motion and noise.", low=0, high=2**32 - 1)
    speed: float = setting(0.5, "Cruising speed of the targets.", unit="m/s", low=0, high=20)
    odometry_scale: float = setting(
        0.02, "Each robot's lasting error in wheel size and track.", low=0, high=0.2
    )
    odometry_noise: float = setting(0.03, "Random error after 1 m driven or 1 rad turned.", low=0, high=1)
    bias: float = setting(0.5, "Each sensor's lasting offset, in units of its sigma.", low=0, high=100)
    outliers: float = setting(0.0, "Share of readings with 20 times the noise.", low=0, high=1)
    enable_stamped_cmd_vel: bool = setting(False, "cmd_vel is a TwistStamped, as in Nav2 from Kilted on.")
    image_width: int = setting(1280, "Of the cameras that Gazebo renders.", unit="px", low=64, high=4096)
    image_height: int = setting(720, "Of those cameras.", unit="px", low=64, high=4096)
    image_rate: float = setting(5.0, "How often they take an image.", unit="Hz", low=0.5, high=30)
    head_fov: float = setting(
        1.0, "The width of a pan head's view. A fixed camera's is its fov.", unit="rad", low=0.1, high=2.4
    )
