"""Choose the Fast DDS profile of a process that hosts nodes."""

from collections.abc import Mapping
from pathlib import Path

from foa_ros.files.resources import shipped

_VARIABLES = "FASTRTPS_DEFAULT_PROFILES_FILE", "FASTDDS_DEFAULT_PROFILES_FILE"  # Jazzy's, and later ones'
_LOCAL_FILES = "DEFAULT_FASTRTPS_PROFILES.xml", "DEFAULT_FASTDDS_PROFILES.xml"  # read from the working folder


def profile_environment(environment: Mapping[str, str]) -> dict[str, str]:
    """Return the variables that select the shipped profile, or none if the user has configured Fast DDS."""
    named = any(name in environment for name in (*_VARIABLES, "FASTDDS_BUILTIN_TRANSPORTS"))
    if named or any(Path(name).exists() for name in _LOCAL_FILES):
        return {}
    return dict.fromkeys(_VARIABLES, str(shipped("config") / "fastdds.xml"))
