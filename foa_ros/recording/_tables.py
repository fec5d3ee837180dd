"""Read the CSV files of a recording folder into raw rows."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from foa_ros.core.errors import InputError
from foa_ros.files import cells
from foa_ros.files._spool import Spool
from foa_ros.files.table import _TableReader
from foa_ros.recording._clean import subjects
from foa_ros.recording._rows import Rows
from foa_ros.recording.model import Dropped
from foa_ros.scenario import Scenario

_FILES = "measurements.csv", "odometry.csv", "truth.csv"

_Ids = Mapping[str, Sequence[str]]  # those that each column may hold
_Units = Mapping[str, Mapping[str, float]]  # likewise


def find_file(folder: Path, name: str) -> Path | None:
    """Return the file called `name` in any letter case, if there is one."""
    found = sorted(path for path in folder.iterdir() if path.name.lower() == name)
    if len(found) > 1:
        raise InputError(f"{folder}: holds both {found[0].name} and {found[1].name}; remove one")
    return found[0] if found else None


def read_tables(
    folder: Path, scenario: Scenario, with_truth: bool, progress: Callable[[float], object]
) -> tuple[Rows, Rows, Rows]:
    """Return the readings, the odometry and the truth. `progress` is told the share that has been read."""
    targets = list(scenario.target_by_id)
    links = {"observer": list(scenario.sensor_by_id), "subject": subjects(scenario)}
    values = {"range": cells.METRES, "bearing": cells.RADIANS}
    unneeded = [name for name in values if all(sensor.kind != name for sensor in scenario.sensors)]
    speeds = {"v": cells.METRES_PER_SECOND, "omega": cells.RADIANS_PER_SECOND, "vy": cells.METRES_PER_SECOND}
    place = {"x": cells.METRES, "y": cells.METRES}
    paths = {name: find_file(folder, name) if with_truth or name != "truth.csv" else None for name in _FILES}
    sizes = {name: path.stat().st_size if path and path.is_file() else 0 for name, path in paths.items()}
    done = dict.fromkeys(_FILES, 0.0)

    def read(name: str, ids: _Ids, units: _Units, optional: Sequence[str] = ()) -> Rows:
        def advance(share: float) -> None:
            done[name] = share * sizes[name]
            progress(sum(done.values()) / max(sum(sizes.values()), 1))

        path = paths[name]
        if path is None:
            return Rows(name, Spool(1 + len(ids) + len(units)), lambda rows: [])
        return _read(name, path, ids, units, optional, advance)

    return (
        read("measurements.csv", links, values, unneeded),
        read("odometry.csv", {"robot": targets}, speeds, ["vy"]),
        read("truth.csv", {"target": targets}, place),
    )


def _read(
    name: str,
    path: Path,
    ids: _Ids,
    units: _Units,
    optional: Sequence[str],
    progress: Callable[[float], None],
) -> Rows:
    names = ("time", *ids, *units)
    required = [key for key in names if key not in optional]
    reader, values, lines = _TableReader(path, required, optional), Spool(len(names)), Spool(1)
    marks, times = cells._Marks(), cells._Times()
    numbers = {key: cells._Numbers(known) for key, known in units.items()}
    for columns in reader:
        if "vy" in columns:  # most robots cannot drive sideways, so an empty cell is a zero
            columns["vy"] = replace(columns["vy"], texts=[text or "0" for text in columns["vy"].texts])
        mark = marks.count(columns[key] for key in ("time", *units))
        piece = [
            times.read(columns["time"], mark),
            *(cells.read_ids(columns[key], known) for key, known in ids.items()),
            *(own.read(columns[key], mark) for key, own in numbers.items()),
        ]
        values.extend(np.column_stack(piece))
        lines.extend(columns["time"].lines.astype(float))
        progress(reader.share)
    for own in (times, *numbers.values()):
        own.check(marks.mark)
    if (per_second := times.per_second()) != 1:
        for start, block in values.blocks():
            block[:, 0] /= per_second
            values.write(start, block)

    def places(rows: Sequence[int]) -> list[str]:
        again, found = _TableReader(path, required, optional), []
        for row in rows:
            texts = again.row_at(line := int(lines.rows(row, row + 1).item()))
            shown = ",".join(texts[key][:40] or "0" * (key == "vy") for key in names)
            found.append(f"{path}, line {line} ({shown!r})")
        return found

    rows = Rows(name, values, places)
    if crowded := reader.crowded:
        rows.lost.append(Dropped(f"{name}: too many cells", len(crowded), f"{path}, line {crowded[0]}"))
    return rows
