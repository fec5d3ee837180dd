"""Keep a demo's or a test's DDS traffic on this machine, and apart from any other's."""

import socket
from collections.abc import Iterator
from contextlib import contextmanager

from foa_ros.core.errors import SetupError

_DOMAINS = range(101, 59, -1)  # ids whose ports Linux never hands out itself; people pick low ones


@contextmanager
def private_domain() -> Iterator[dict[str, str]]:
    """Yield the environment variables of a loopback-only DDS domain that no other foa_ros run is using."""
    for domain in _DOMAINS:
        with socket.socket(socket.AF_UNIX) as claim:  # an abstract name, which goes when its owner does
            try:
                claim.bind(f"\0foa_ros_domain_{domain}")
            except OSError:
                continue
            yield {
                "ROS_DOMAIN_ID": str(domain),
                "ROS_AUTOMATIC_DISCOVERY_RANGE": "LOCALHOST",
                "ROS_STATIC_PEERS": "",
            }
            return
    raise SetupError(f"{len(_DOMAINS)} runs of foa_ros are going on already; end one")
