"""Send each reading to the estimators that it concerns, and to no other."""

from typing import Literal

from foa_ros.core import topics
from foa_ros.core.records import Reading
from foa_ros.nodes.support import _formats as formats
from foa_ros.nodes.support._channel import advertise
from foa_ros.nodes.support.base import FoaNode

Quantity = Literal["range", "bearing"]


class Outlet:
    """The range topics, or the bearing topics, of all targets."""

    def __init__(self, node: FoaNode, quantity: Quantity) -> None:
        self._scenario, self._quantity = node.scenario, quantity
        form = formats.READINGS[quantity]
        # Made at once: a publisher made on first use would lose readings while DDS matches it.
        self._outputs = {t: advertise(node, form, topics.of(t, quantity)) for t in node.scenario.target_by_id}

    def publish(self, time: float, sensor: str, subject: str, value: float) -> None:
        """Publish a range in m or a bearing in rad."""
        reading = Reading(time, sensor, subject, **{self._quantity: float(value)})
        for target in self._scenario.concerned(sensor, subject):
            self._outputs[target].publish(reading)
