"""Keep a demo's or a test's DDS traffic on this machine, and apart from any other's."""

import os
import socket
from collections.abc import Iterator
from contextlib import contextmanager

from foa_ros.bringup.runtime.dds import _VARIABLES
from foa_ros.core.errors import SetupError
from foa_ros.files.resources import shipped

_DOMAINS = range(101, 59, -1)  # ids whose ports Linux never hands out itself; people pick low ones
_NO_PEERS = {
    "ROS_AUTOMATIC_DISCOVERY_RANGE": "LOCALHOST",
    "ROS_STATIC_PEERS": "",
    "ROS_DISCOVERY_SERVER": "",
    "ROS_SUPER_CLIENT": "false",
    "ROS2_EASY_MODE": "",
    "FASTDDS_ENVIRONMENT_FILE": "",  # it can name a discovery server
    "CYCLONEDDS_URI": "",
}
# Others, such as Zenoh with its router, cannot be kept on this machine by the variables above.
_CONFINABLE = ("", "rmw_fastrtps_cpp", "rmw_fastrtps_dynamic_cpp", "rmw_cyclonedds_cpp")


@contextmanager
def private_domain() -> Iterator[dict[str, str]]:
    """Yield the environment variables of a loopback-only DDS domain that no other foa_ros run is using.

    They override whatever in this process's environment could lead to other nodes, its domain included.
    """
    for domain in _DOMAINS:
        if str(domain) == os.environ.get("ROS_DOMAIN_ID", "").strip():
            continue
        with socket.socket(socket.AF_UNIX) as claim:  # an abstract name, which goes when its owner does
            try:
                claim.bind(f"\0foa_ros_domain_{domain}")
            except OSError:
                continue
            yield {"ROS_DOMAIN_ID": str(domain), **_loopback_only()}
            return
    raise SetupError(f"{len(_DOMAINS)} runs of foa_ros are going on already; end one")


def _loopback_only() -> dict[str, str]:
    humble = os.environ.get("ROS_DISTRO") == "humble"  # it has no discovery range; later ones warn of its way
    profile = shipped("config") / ("fastdds_stock.xml" if humble else "fastdds.xml")
    variables = {**_NO_PEERS, **dict.fromkeys(_VARIABLES, str(profile))}
    variables["ROS_LOCALHOST_ONLY"] = "1" if humble else ""
    if os.environ.get("RMW_IMPLEMENTATION", "") not in _CONFINABLE:
        variables["RMW_IMPLEMENTATION"] = "rmw_fastrtps_cpp"
    return variables
