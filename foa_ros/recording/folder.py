"""Open a recording, which is a folder of CSV files or a rosbag2."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

from foa_ros.core.errors import InputError
from foa_ros.recording._bag import read_bag
from foa_ros.recording._bag_files import SUFFIXES
from foa_ros.recording._clean import assemble
from foa_ros.recording._tables import find_file, read_tables
from foa_ros.recording.model import Recording
from foa_ros.scenario import Scenario, load_scenario

_READING = 0.8  # of the work, roughly; the rest is sorting


def read_recording(
    path: str | Path,
    scenario: Scenario | None = None,
    calibrating: bool = False,
    progress: Callable[[float], object] = lambda share: None,
) -> Recording:
    """Read and validate a recording. `scenario` replaces the scenario.yaml in its folder.

    Bad rows are left out and listed in `Recording.dropped`; a file that is unusable or ambiguous
    raises InputError. When `calibrating`, sensors may be unsurveyed, ranges may be in any unit, and
    truth is not read. `progress` is called often, with the share of the work that is done.
    """
    path = Path(path).expanduser()
    try:
        path.stat()
        folder = path.parent if path.is_file() else path
        is_text = path.suffix not in SUFFIXES and find_file(folder, "measurements.csv")
        read = partial(read_tables, folder) if is_text else partial(read_bag, _bags(path, folder))
        scenario = scenario or _own_scenario(folder, calibrating)
        streams = read(scenario, not calibrating, lambda share: progress(_READING * share))
        return assemble(
            scenario, streams, calibrating, lambda share: progress(_READING + (1 - _READING) * share)
        )
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}; give a recording's folder") from None


def _is_recording(path: Path) -> bool:
    """Tell a bag, or a folder with readings, from a scenario's file, folder or name."""
    try:
        if path.is_dir():
            return bool(find_file(path, "measurements.csv")) or any(
                f.suffix in SUFFIXES for f in path.iterdir()
            )
    except OSError:
        return False
    return path.suffix in SUFFIXES


def _bags(path: Path, folder: Path) -> list[Path]:
    if path.is_file() and path.suffix in SUFFIXES:
        return [path]
    # metadata.yaml is not needed, and a recorder that was killed leaves none. bag_10 follows bag_9.
    if files := [file for file in folder.iterdir() if file.suffix in SUFFIXES]:
        return sorted(files, key=lambda file: (len(file.name), file.name))
    raise InputError(f"{path}: has no measurements.csv and is no rosbag2; give a recording's folder")


def _own_scenario(folder: Path, unsurveyed: bool) -> Scenario:
    file = find_file(folder, "scenario.yaml") or find_file(folder, "scenario.yml")
    if file is None:
        raise InputError(f"{folder}: has no scenario.yaml; put the site's there, or give --scenario")
    return load_scenario(file, unsurveyed)
