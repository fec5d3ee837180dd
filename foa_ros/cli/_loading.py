"""Read a recording for a command."""

import sys
from pathlib import Path

from tqdm import tqdm

from foa_ros.cli.report import _BAR
from foa_ros.recording import Recording, read_recording
from foa_ros.scenario import Scenario

_LONG = 2**24  # bytes from which loading takes seconds


def load_recording(path: Path, scenario: Scenario | None, calibrating: bool = False) -> Recording:
    """Read a recording under a progress bar. That of a long one shows at once, and in a log too."""
    on_terminal, is_long = sys.stderr.isatty(), _size(Path(path).expanduser()) > _LONG
    with tqdm(
        total=1,
        desc="reading",
        leave=False,
        bar_format=_BAR,
        mininterval=0.1 if on_terminal else 1.0,
        miniters=0,
        delay=0 if is_long else 0.2 if on_terminal else 5.0,
    ) as bar:
        return read_recording(path, scenario, calibrating, lambda share: bar.update(max(share - bar.n, 0)))


def _size(path: Path) -> int:
    """Return the bytes in a file or a folder."""
    try:
        return sum(file.stat().st_size for file in ([path] if path.is_file() else path.iterdir()))
    except OSError:  # which the reader will explain
        return 0
