"""Notice, without truth, that the site file or the data are wrong.

It sees only what goes into a filter and what comes out, so it holds for any filter.
"""

from foa_ros.estimation._monitor.monitor import Monitor
from foa_ros.estimation._monitor.trouble import Trouble

__all__ = ["Monitor", "Trouble"]
