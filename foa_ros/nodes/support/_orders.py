"""Hold the sensors of one process to the plans, where readings and plans both come with a delay."""

from collections import deque
from dataclasses import dataclass

from foa_ros.core._duties import Duties
from foa_ros.core.records import Plan
from foa_ros.nodes.support._schedule import grant_life
from foa_ros.nodes.support.base import FoaNode
from foa_ros.nodes.support.feeds import follow_plans

_MEMORY = 5.0  # s for which a plan's grants are kept for readings that a slow driver has yet to deliver
_EPSILON = 1e-5  # s; epoch stamps as floats are only good to a microsecond


@dataclass
class _Term:
    """The grants of one plan, and the times of measuring that they cover."""

    duties: Duties
    start: float
    end: float

    def covers(self, time: float) -> bool:
        return self.start - _EPSILON < time < self.end + _EPSILON


class Orders:
    """The duties for one quantity. Ranges and bearings have one each, so a grant buys both of a reading."""

    def __init__(self, node: FoaNode) -> None:
        self.duties = Duties()  # under the plan in force
        self.unanswered: dict[str, float] = {}  # when each sensor got its first grant since it was last heard
        self._node, self._life = node, grant_life(node.scenario)
        self._terms: deque[_Term] = deque()  # empty without a budget
        self._charged: dict[str, tuple[float, _Term]] = {}  # each sensor's last reading that spent a grant
        follow_plans(node, self._hear)
        node.on_restart(self._forget_grants)

    @property
    def budgeted(self) -> bool:
        return self.duties.plan is not None and self.duties.plan.grants is not None

    def admit(self, sensor: str, target: str, time: float) -> bool:
        """Tell whether a driver's reading may pass. A grant must have held at `time`, and is spent."""
        if not self.budgeted:
            return self.duties.admit(sensor, target)
        self.unanswered.pop(sensor, None)
        # What a sensor measures at one instant is charged to one plan, or it could exceed its capacity.
        if (last := self._charged.get(sensor)) and abs(last[0] - time) < _EPSILON:
            return last[1].duties.admit(sensor, target)
        for term in self._terms:
            if term.covers(time) and term.duties.admit(sensor, target):
                self._charged[sensor] = time, term
                return True
        return False

    def assigned(self, sensor: str, time: float) -> set[str]:
        """Return the targets whose readings of `time` may pass `admit`. Nothing is spent."""
        if not self.budgeted:
            return set(self.duties.of(sensor))
        return {target for term in self._terms if term.covers(time) for target in term.duties.of(sensor)}

    def take(self, sensor: str, time: float) -> list[str]:
        """Return the targets that a simulated sensor tries at `time`, and spend the grants."""
        duties = self.duties
        if self.budgeted:  # the plan of this very cycle may have overtaken its true poses
            terms = (term for term in reversed(self._terms) if _EPSILON < time - term.start <= self._life)
            duties = next((term.duties for term in terms), Duties())
        return [target for target in duties.of(sensor) if duties.admit(sensor, target)]

    def _hear(self, plan: Plan) -> None:
        self.duties = Duties(plan)
        if plan.grants is None:
            self._forget_grants()
            return
        now = max(self._node.now() or 0.0, plan.time)
        if self._terms:
            self._terms[-1].end = min(self._terms[-1].end, now)
        while self._terms and self._terms[0].end < now - _MEMORY:
            self._terms.popleft()
        self._terms.append(_Term(self.duties, plan.time, plan.time + self._life))
        for grant in plan.grants:
            if grant.sensor in self._node.scenario.sensor_by_id:
                self.unanswered.setdefault(grant.sensor, plan.time)

    def _forget_grants(self) -> None:
        self._terms.clear()
        self._charged.clear()
        self.unanswered.clear()
