"""Send each reading to the estimators that it concerns, and to no other."""

from typing import Literal

from foa_ros import msg
from foa_ros.core import topics
from foa_ros.nodes.support import convert
from foa_ros.nodes.support.base import FoaNode

Quantity = Literal["range", "bearing"]


class Outlet:
    """The range topics, or the bearing topics, of all targets."""

    def __init__(self, node: FoaNode, quantity: Quantity) -> None:
        self._scenario, self._quantity = node.scenario, quantity
        self._kind, topic = (
            (msg.Range, topics.RANGE) if quantity == "range" else (msg.Bearing, topics.BEARING)
        )
        # Made at once: a publisher made on first use would lose readings while DDS matches it.
        self._outputs = {t: node.output(self._kind, topics.of(t, topic)) for t in node.scenario.target_by_id}

    def publish(self, time: float, sensor: str, subject: str, value: float) -> None:
        """Publish a range in m or a bearing in rad."""
        header = convert.header(time, topics.sensor_frame(sensor))
        message = self._kind(header=header, sensor=sensor, target=subject, **{self._quantity: float(value)})
        for target in self._scenario.concerned(sensor, subject):
            self._outputs[target].publish(message)
