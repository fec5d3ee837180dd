"""Which readings a plan lets through. Replay and the sensor nodes keep to the same rule."""

from foa_ros.core.records import Plan


class Duties:
    """What the sensors still have to read under one plan: a pair for as long as it holds, a grant once."""

    def __init__(self, plan: Plan | None = None) -> None:
        self.plan = plan
        self.everything = plan is not None and plan.fuses_everything
        self._targets: dict[str, list[str]] = {}
        for sensor, target in plan.links() if plan else ():
            self._targets.setdefault(sensor, []).append(target)

    def of(self, sensor: str) -> list[str]:
        """Return the targets that the plan names for a sensor, less those whose grant is spent."""
        return list(self._targets.get(sensor, ()))

    def admit(self, sensor: str, target: str) -> bool:
        """Tell whether a reading may pass. Under a budget, that spends its grant."""
        if self.plan is None or target not in self._targets.get(sensor, ()):
            return self.everything
        if self.plan.grants is not None:
            self._targets[sensor].remove(target)
        return True
