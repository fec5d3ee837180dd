"""Read the CSV files of a recording folder into raw rows."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from foa_ros.core.errors import InputError
from foa_ros.files import cells
from foa_ros.files.table import read_table
from foa_ros.recording._clean import Rows, subjects
from foa_ros.recording.model import Dropped
from foa_ros.scenario import Scenario


def find_file(folder: Path, name: str) -> Path | None:
    """Return the file called `name` in any letter case, if there is one."""
    found = sorted(path for path in folder.iterdir() if path.name.lower() == name)
    if len(found) > 1:
        raise InputError(f"{folder}: holds both {found[0].name} and {found[1].name}; remove one")
    return found[0] if found else None


def read_tables(folder: Path, scenario: Scenario, with_truth: bool) -> tuple[Rows, Rows, Rows]:
    """Return the readings, the odometry and the truth."""
    targets = list(scenario.target_by_id)
    links = {"observer": list(scenario.sensor_by_id), "subject": subjects(scenario)}
    values = {"range": cells.METRES, "bearing": cells.RADIANS}
    unneeded = [name for name in values if all(sensor.kind != name for sensor in scenario.sensors)]
    speeds = {"v": cells.METRES_PER_SECOND, "omega": cells.RADIANS_PER_SECOND, "vy": cells.METRES_PER_SECOND}
    place = {"x": cells.METRES, "y": cells.METRES}
    return (
        _read(folder, "measurements.csv", links, values, unneeded),
        _read(folder, "odometry.csv", {"robot": targets}, speeds, ["vy"]),
        _read(folder, "truth.csv", {"target": targets}, place)
        if with_truth
        else Rows("", np.empty((0, 4)), str),
    )


def _read(
    folder: Path,
    name: str,
    ids: Mapping[str, Sequence[str]],
    units: Mapping[str, Mapping[str, float]],
    optional: Sequence[str] = (),
) -> Rows:
    names = ("time", *ids, *units)
    path = find_file(folder, name)
    if path is None:
        return Rows(name, np.empty((0, len(names))), str)
    table = read_table(path, [key for key in names if key not in optional], optional)
    columns = table.columns
    if "vy" in columns:  # most robots cannot drive sideways, so an empty cell is a zero
        columns["vy"] = replace(columns["vy"], texts=[text or "0" for text in columns["vy"].texts])
    mark = cells.decimal_mark(columns[key] for key in ("time", *units))
    values = [
        cells.read_times(columns["time"], mark),
        *(cells.read_ids(columns[key], known) for key, known in ids.items()),
        *(cells.read_numbers(columns[key], known, mark) for key, known in units.items()),
    ]

    def place(row: int) -> str:
        shown = ",".join(columns[key].texts[columns[key].codes[row]][:40] for key in names)
        return f"{path}, line {columns['time'].lines[row]} ({shown!r})"

    rows = Rows(name, np.column_stack(values), place)
    if crowded := table.crowded:
        rows.dropped.append(Dropped(f"{name}: too many cells", len(crowded), f"{path}, line {crowded[0]}"))
    return rows
