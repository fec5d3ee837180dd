"""The base of simulated sensors and adapters: one sensor, its duty, and the way out for its readings."""

from typing import Any, ClassVar

from foa_ros.core.records import Plan
from foa_ros.nodes.support.base import OK, FoaNode
from foa_ros.nodes.support.feeds import follow_plans
from foa_ros.nodes.support.host import Host
from foa_ros.nodes.support.parameters import declare_settings
from foa_ros.nodes.support.readings import Outlet, Quantity
from foa_ros.scenario.settings.nodes import SensorParameters


class SensorNode(FoaNode):
    """Publishes one sensor's ranges or its bearings. It keeps its target until another plan arrives."""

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
        self._orders = self.host.shared(("orders", site), lambda: _Orders(self))

    def duty(self) -> list[str]:
        """Return what the sensor reads now: its target, and the landmarks if it rides on a robot."""
        if self._orders.everything:
            return self.subjects
        target = self._orders.focus.get(self.sensor.id)
        return self._landmarks if target is None else [target, *self._landmarks]

    def send(self, time: float, subject: str, value: float) -> None:
        """Publish a range in m or a bearing in rad."""
        self._outlet.publish(time, self.sensor.id, subject, value)

    def health(self) -> tuple[bytes, str]:
        if self._orders.everything:
            return OK, "serves every target"
        target = self._orders.focus.get(self.sensor.id)
        return OK, "idle" if target is None else f"serves {target}"


class _Orders:
    """The plan in force, indexed once for all sensors of the process."""

    def __init__(self, node: FoaNode) -> None:
        self.focus: dict[str, str] = {}
        self.everything = False
        follow_plans(node, self._hear)

    def _hear(self, plan: Plan) -> None:
        self.focus, self.everything = plan.focus(), plan.fuses_everything
