"""Split a CSV file into named columns, whichever way a spreadsheet or a person saved it."""

import csv
import re
from array import array
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

import numpy as np

from foa_ros.core.errors import InputError
from foa_ros.core.geometry import Ints
from foa_ros.files.text import read_text

MAX_BYTES = 256 * 2**20
MAX_TITLE_LINES = 50

_DELIMITERS = ",;\t| "
_MAX_HEADER_LENGTH = 10_000
_UNIT = r"(?:[mcnuµ]?[ms]|sec|seconds|rad|deg|°)(?:/s)?"
_HEADING = re.compile(rf"[#%\s]*([a-z]+)[\s_]*(?:[(\[]([^()\[\]]*)[)\]]|(?<=[\s_])({_UNIT}))?")  # Range (mm)
_MAX_CROWDED = 0.05  # share of rows with too many cells that still passes for damage


@dataclass(frozen=True, eq=False)
class Column:
    """The cells of one column. Each distinct text is kept, and later parsed, only once."""

    name: str
    unit: str  # as the header states it, or empty
    texts: list[str]
    codes: Ints  # (rows,) into texts
    lines: Ints  # (rows,) in the file
    path: Path

    def place(self, code: int) -> str:
        """Say where one of the texts first stands, and what it is."""
        line = self.lines[np.argmax(self.codes == code)]
        return f"{self.path}, line {line}: {self.name} '{self.texts[code][:40]}'"


@dataclass(frozen=True, eq=False)
class Table:
    """The columns that were asked for, and the rows that could not be split into them."""

    columns: dict[str, Column]
    crowded: list[int]  # lines with more cells than the header


def read_table(path: Path, required: Sequence[str], optional: Sequence[str] = ()) -> Table:
    """Read the named columns. Others are ignored; an optional one that is absent has empty cells."""
    lines = _lines(read_text(path, MAX_BYTES))
    top, delimiter, headings = _find_header(lines, path, required, optional)
    width = len(headings)
    units = [*(unit for _, unit in headings), ""]
    places = {name: _position(name, headings, f"{path}, line {top}") for name in (*required, *optional)}
    seen: dict[str, dict[str, int]] = {name: {} for name in places}
    codes = {name: array("q") for name in places}
    slots = [(at, seen[name], codes[name]) for name, at in places.items()]
    numbers, crowded, padding = array("q"), [], [""] * (width + 1)
    for number, row in _rows(lines, delimiter, path, top):
        if len(row) < width and row[0].startswith("#"):
            continue
        if len(row) > width and "".join(row[width:]).strip():
            crowded.append(number)
            continue
        row += padding
        if not numbers and (stated := _units_row([row[at] for at in places.values()])):
            for at, unit in zip(places.values(), stated, strict=True):
                units[at] = unit or units[at]
            continue
        numbers.append(number)
        for at, known, found in slots:
            found.append(known.setdefault(row[at], len(known)))
    if len(crowded) > _MAX_CROWDED * len(numbers):
        raise InputError(
            f"{path}, line {crowded[0]}: more cells than the {width} headings; if a decimal comma split a "
            "number, write it with a point or separate the cells with semicolons"
        )
    rows = np.array(numbers, dtype=np.intp)
    columns = {
        name: Column(
            name, units[at], [*map(str.strip, seen[name])], np.array(codes[name], np.intp), rows, path
        )
        for name, at in places.items()
    }
    return Table(columns, crowded)


def _units_row(cells: list[str]) -> list[str]:
    """Return the units if the cells are a second header, as in `s,,,mm,deg`, and nothing otherwise."""
    units = [cell.strip(" ()[]").lower() for cell in cells]
    return units if re.fullmatch(_UNIT, units[0]) else []


def _lines(text: str) -> Iterator[str]:
    return (match[0] for match in re.finditer(r".*\n|.+", text))


def _find_header(
    lines: Iterator[str], path: Path, required: Sequence[str], optional: Sequence[str]
) -> tuple[int, str, list[tuple[str, str]]]:
    """Consume the lines up to the header. Return its number, the delimiter, and each name with its unit."""
    nearest, missing = 1, list(required)
    for number, line in enumerate(islice(lines, MAX_TITLE_LINES), start=1):
        for delimiter in _DELIMITERS:
            cells = next(csv.reader([line[:_MAX_HEADER_LENGTH]], delimiter=delimiter, skipinitialspace=True))
            matches = [_HEADING.fullmatch(cell.strip().lower()) for cell in cells]
            headings = [(m[1], (m[2] or m[3] or "").strip()) if m else ("", "") for m in matches]
            absent = [name for name in required if name not in dict(headings)]
            if not absent:
                return number, delimiter, headings
            if len(absent) < len(missing):
                nearest, missing = number, absent
    problem = "there is no header" if missing == list(required) else f"the column '{missing[0]}' is missing"
    header = ",".join((*required, *optional))
    raise InputError(f"{path}, line {nearest}: {problem}; put the line '{header}' above the rows")


def _position(name: str, headings: list[tuple[str, str]], place: str) -> int:
    """Return the index of a column; -1, which is an empty cell in every row, if it is absent."""
    found = [at for at, (heading, _) in enumerate(headings) if heading == name]
    if len(found) > 1:
        raise InputError(f"{place}: the column '{name}' stands twice; remove one")
    return found[0] if found else -1


def _rows(lines: Iterator[str], delimiter: str, path: Path, top: int) -> Iterator[tuple[int, list[str]]]:
    """Yield the line number and the cells of each row that is not blank."""
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    number = top
    try:
        for row in reader:
            start, number = number + 1, top + reader.line_num
            if number > start and any(cell.count("\n") and cell.count(delimiter) > 2 for cell in row):
                raise InputError(f"{path}, line {start}: a quotation mark swallows the next rows; remove it")
            if "".join(row).strip().strip("-=` "):  # a rule under the header is blank too
                yield start, row
    except csv.Error:
        raise InputError(
            f"{path}, line {number + 1}: a cell does not end; look for a stray quotation mark"
        ) from None
