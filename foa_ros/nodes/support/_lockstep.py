"""Step the estimators of one process together, which is faster than each in its turn."""

from collections import defaultdict
from collections.abc import Callable

from foa_ros.core.estimate import Estimate
from foa_ros.estimation import Estimator
from foa_ros.nodes.support.base import FoaNode


class Lockstep:
    """Gathers the cycles that are due, and runs them once the inputs that wait have been taken."""

    def __init__(self, node: FoaNode) -> None:
        self._due: dict[float, dict[Estimator, Callable[[Estimate], None]]] = defaultdict(dict)
        self._post, self._step = node.host.post, node.guarded(self._run)
        node.on_restart(self._due.clear)

    def request(self, estimator: Estimator, time: float, callback: Callable[[Estimate], None]) -> None:
        """Call back with the estimate for `time`. The callback must not raise."""
        self._due[time][estimator] = callback
        self._post.defer(self._step)

    def _run(self) -> None:
        while self._due:
            callbacks = self._due.pop(time := min(self._due))
            estimates = Estimator.together(list(callbacks), time)
            for callback, estimate in zip(callbacks.values(), estimates, strict=True):
                callback(estimate)
