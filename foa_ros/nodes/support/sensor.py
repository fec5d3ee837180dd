"""The base of simulated sensors and adapters: one sensor, its duty, and the way out for its readings."""

from typing import Any, ClassVar

from foa_ros.nodes.support._orders import Orders
from foa_ros.nodes.support.base import OK, FoaNode
from foa_ros.nodes.support.host import Host
from foa_ros.nodes.support.parameters import declare_settings
from foa_ros.nodes.support.readings import Outlet, Quantity
from foa_ros.scenario.settings.nodes import SensorParameters


class SensorNode(FoaNode):
    """Publishes one sensor's ranges or its bearings. It keeps its pairs until another plan arrives."""

    QUANTITY: ClassVar[Quantity]

    def __init__(self, name: str, host: Host | None, **options: Any) -> None:
        super().__init__(name, host, **options)
        fitting = {sensor.id: sensor for sensor in self.scenario.sensors if self.QUANTITY in sensor.kind}
        self.sensor = self.look_up("sensor", declare_settings(self, SensorParameters()).sensor, fitting)
        self._landmarks = list(self.scenario.landmark_by_id) if self.sensor.carrier else []
        targets = [target for target in self.scenario.target_by_id if target != self.sensor.carrier]
        self.subjects = targets + self._landmarks  # all that it may ever read
        site = self.get_namespace()
        self._outlet = self.host.shared((self.QUANTITY, site), lambda: Outlet(self, self.QUANTITY))
        self._orders = self.host.shared(("orders", self.QUANTITY, site), lambda: Orders(self))

    def duty(self) -> list[str]:
        """Return what the sensor is to read now: its targets, and the landmarks if it rides on a robot."""
        duties = self._orders.duties
        return self.subjects if duties.everything else [*duties.of(self.sensor.id), *self._landmarks]

    def send(self, time: float, subject: str, value: float) -> None:
        """Publish a range in m or a bearing in rad."""
        self._outlet.publish(time, self.sensor.id, subject, value)

    def health(self) -> tuple[bytes, str]:
        if self._orders.duties.everything:
            return OK, "serves every target"
        if self._orders.budgeted:
            return OK, "follows the schedule"
        targets = self._orders.duties.of(self.sensor.id)
        return OK, f"serves {', '.join(targets)}" if targets else "idle"
