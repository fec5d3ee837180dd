"""One colour per target, the same in Gazebo, rviz and the pictures."""

Colour = tuple[float, float, float]

_PALETTE = (
    "1f77b4",
    "ff7f0e",
    "2ca02c",
    "d62728",
    "9467bd",
    "8c564b",
    "e377c2",
    "17becf",
    "bcbd22",
    "393b79",
)


def colour(index: int) -> Colour:
    """Return red, green and blue, from 0 to 1, for a target's place in the scenario. Ten differ."""
    red, green, blue = bytes.fromhex(_PALETTE[index % len(_PALETTE)])
    return red / 255, green / 255, blue / 255
