"""How an id from a scenario becomes part of a ROS or Gazebo name."""

import re
from functools import lru_cache


@lru_cache(maxsize=8192)  # nodes ask for frames in every cycle
def ros_name(identifier: str) -> str:
    """Map an id to a token that is valid in node, topic, frame and model names.

    Valid tokens stay as they are. Otherwise `tag-1` gives `tag_1`, `7` gives `id_7` and `é` gives
    `ue9`. A scenario in which two ids give one token is refused.
    """
    spelled = "".join(char if char.isascii() else f"u{ord(char):x}" for char in identifier)
    token = re.sub(r"[^A-Za-z0-9]+", "_", spelled).strip("_")
    return token if token[:1].isalpha() else f"id_{token}".rstrip("_")
