"""Read a recording for a command."""

import sys
from pathlib import Path

from tqdm import tqdm

from foa_ros.cli.report import _BAR
from foa_ros.recording import Recording, read_recording
from foa_ros.scenario import Scenario


def load_recording(path: Path, scenario: Scenario | None, calibrating: bool = False) -> Recording:
    """Read a recording under a progress bar, which shows even in a log if that takes a while."""
    interval = 0.1 if sys.stderr.isatty() else 1.0
    with tqdm(
        total=1,
        desc="reading",
        leave=False,
        bar_format=_BAR,
        mininterval=interval,
        miniters=0,
        delay=interval,
    ) as bar:
        return read_recording(path, scenario, calibrating, lambda share: bar.update(max(share - bar.n, 0)))
