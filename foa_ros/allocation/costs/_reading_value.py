"""What one reading is worth under a budget: the squared error that it saves, times how long that lasts."""

import numpy as np

from foa_ros.allocation.costs.covariance import _total_variance
from foa_ros.allocation.outlook import Outlook
from foa_ros.core.geometry import Floats

_HORIZON = 5.0  # s for which a gain counts at most, as a parked robot may set off


class ReadingValues:
    """The (T, S) worth of each link's next reading in m² s, kept up to date as readings are granted.

    A variance P that grows by q each second, and is read f times a second with noise r, settles at
    √(q r / f). One more reading a second then saves P³ / (2 q r): its own gain P² / r, for P / (2 q) seconds.
    Spending where that is greatest gives all targets the same marginal saving, and so the least total error.
    """

    def __init__(self, outlook: Outlook, information: Floats, others: Floats, weights: Floats) -> None:
        """Take each reading's (3, T, S) `information`, what it saves `others` in m², and its weight."""
        self._known = outlook.precisions.reshape(-1, 4).T[[0, 1, 3], :, None]
        self._information, self._others, self._weights = information, others, weights.copy()
        growth = np.reshape([estimate.growth for estimate in outlook.estimates], (-1, 3))
        self._growth = np.maximum(growth[:, [0]] + growth[:, [2]], 0)
        self.table = self._values(slice(None))

    def grant(self, k: int, s: int) -> None:
        """Count on a reading, which makes the target's other links worth less."""
        self._known[:, k, 0] += self._information[:, k, s]
        self._weights[k, s] = 0
        self.table[k] = self._values(slice(k, k + 1))

    def close(self, s: int) -> None:
        """Take a sensor that is full out of the running."""
        self._weights[:, s] = self.table[:, s] = 0

    def _values(self, rows: slice) -> Floats:
        known = self._known[:, rows]
        before, after = _total_variance(*known), _total_variance(*known + self._information[:, rows])
        lasts = 1 / (2 * self._growth[rows] / before + 1 / _HORIZON)
        saved = np.maximum(before - after, 1e-9 * before) + self._others[rows]
        return np.asarray(self._weights[rows] * saved * lasts)
