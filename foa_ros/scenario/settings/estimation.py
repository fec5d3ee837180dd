"""The `estimation` section of a scenario, which is also the estimator node's parameters."""

from dataclasses import dataclass

from foa_ros.scenario.settings.fields import Settings, setting


@dataclass(frozen=True)
class EstimationSettings(Settings):
    """How readings are fused."""

    filter: str = setting("kalman", "The kind of filter.", choices=("kalman", "particle"))
    teammates: bool = setting(True, "Fuse what robots measure of each other.")
    window: float = setting(0.5, "How late a reading may arrive and still count.", unit="s", low=0, high=10)
    calibrated: bool = setting(True, "Undo the stated offsets, scales, signs and delays; off in simulations.")
