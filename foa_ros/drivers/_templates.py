"""Fill the {sensor} and {target} of a topic template."""

import re
from typing import Any

from foa_ros.core.errors import InputError
from foa_ros.core.names import ros_name


def spellings(template: str, **things: Any) -> list[str]:
    """Return the topics that a template may mean for a sensor and a target, the likeliest first.

    An address goes in as it is, so `tag{target}` gives `tag7`. The id as ROS spells it, `tagid_7`, counts
    too: it is the only valid one where a name would begin with a digit.
    """
    topics = [template]
    for key, thing in things.items():
        address = thing.address or thing.id
        words = [address, re.sub(r"\W+", "_", address), ros_name(address)]
        words += [] if address[0].isalpha() else [ros_name(thing.id)]
        topics = list(dict.fromkeys(topic.replace(f"{{{key}}}", word) for topic in topics for word in words))
    return topics


def own_topic(template: str, **things: Any) -> str:
    """Return one of the `spellings`: that by id, where it is among them. Raises InputError."""
    if not (valid := list(filter(is_valid, spellings(template, **things)))):
        raise InputError(f"'{template}' is no topic name; use letters, digits, _ and /")
    return valid[-1]


def is_valid(topic: str) -> bool:
    """Tell whether ROS 2 takes a name. A bag that was converted from ROS 1 may hold others."""
    return (
        re.fullmatch(r"(~?/)?[A-Za-z_]\w*(/[A-Za-z_]\w*)*", topic, re.ASCII) is not None and "__" not in topic
    )
