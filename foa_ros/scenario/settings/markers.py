"""The `markers` section of a scenario: what targets and landmarks wear for the cameras."""

from dataclasses import dataclass

from foa_ros.scenario.settings.fields import Settings, setting

_DICTIONARIES = (
    *(f"aruco_{bits}x{bits}_{count}" for bits in (4, 5, 6, 7) for count in (50, 100, 250, 1000)),
    "aruco_original",
    *(f"apriltag_{family}" for family in ("16h5", "25h9", "36h10", "36h11")),
)


@dataclass(frozen=True)
class MarkerSettings(Settings):
    """The printed markers of a site. The `address` of a target or landmark is the number of its marker."""

    dictionary: str = setting("", "The family of the markers; empty for none.", choices=("", *_DICTIONARIES))
    size: float = setting(0.14, "The side of a marker's black square.", unit="m", low=0.01, high=5)
