"""Split a CSV file into named columns, whichever way a spreadsheet or a person saved it."""

import csv
import io
import re
from array import array
from collections import defaultdict, deque
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import count, islice, repeat
from pathlib import Path
from typing import Any

import numpy as np

from foa_ros.core.errors import InputError
from foa_ros.core.geometry import Ints
from foa_ros.files.text import _pieces

MAX_BYTES = 256 * 2**20
MAX_TITLE_LINES = 50

_PIECE = 2**16  # bytes of a file that are split at once
_DELIMITERS = ",;\t| "
_RULE = "-=` "  # a row of these, as under a header, counts as blank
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
    reader = _TableReader(path, required, optional)
    columns = reader.next_rows(MAX_BYTES)
    reader.check()
    return Table(columns, list(reader.crowded))


class _TableReader:
    """Reads what `read_table` does a piece at a time, so that a long file is never held whole."""

    def __init__(self, path: Path, required: Sequence[str], optional: Sequence[str]) -> None:
        self.share = 0.0  # of the file that has been read
        self.crowded = array("q")
        self._path, self._pieces = path, _pieces(path, MAX_BYTES, _PIECE)
        self._waiting: deque[str] = deque()  # lines of the latest piece
        self._line, self._delimiter, headings = _find_header(self._lines(), path, required, optional)
        self._width, self._count = len(headings), 0
        header = f"{path}, line {self._line}"
        self._places = {name: _position(name, headings, header) for name in (*required, *optional)}
        self._units = {name: headings[at][1] if at >= 0 else "" for name, at in self._places.items()}

    def __iter__(self) -> Iterator[dict[str, Column]]:
        """Yield the columns of each piece, and check the file at its end."""
        while self._waiting or self._refill():
            yield self._regular_rows() or self.next_rows(len(self._waiting))
        self.check()

    def next_rows(self, lines: int) -> dict[str, Column]:
        """Return the columns of the rows that begin in the next so many lines."""
        numbers, rows, padding = [], [], [""] * (self._width + 1)
        for number, row in self._rows(self._line + lines):
            if len(row) < self._width and row[0].startswith("#"):
                continue
            if len(row) > self._width and "".join(row[self._width :]).strip():
                self.crowded.append(number)
                continue
            row += padding
            if not self._count and (stated := _units_row([row[at] for at in self._places.values()])):
                self._units |= {name: unit for name, unit in zip(self._places, stated, strict=True) if unit}
                continue
            self._count += 1
            numbers.append(number)
            rows.append(row)
        return self._columns(list(zip(*rows, strict=False)), np.array(numbers, dtype=np.intp))

    def row_at(self, line: int) -> dict[str, str]:
        """Skip to the row that begins in a line further on, and return its cells."""
        reader = self._reader(islice(self._lines(), line - self._line - 1, None))
        row, self._line = next(reader, []) + [""] * (self._width + 1), line - 1 + reader.line_num
        return {name: row[at].strip() for name, at in self._places.items()}

    def check(self) -> None:
        """Refuse a file in which too many rows have more cells than the header."""
        if len(self.crowded) > _MAX_CROWDED * self._count:
            raise InputError(
                f"{self._path}, line {self.crowded[0]}: more cells than the {self._width} headings; if a "
                "decimal comma split a number, write it with a point or separate the cells with semicolons"
            )

    def _regular_rows(self) -> dict[str, Column] | None:
        """Take all waiting lines at once if each is one full row, as in most files; else take none."""
        rows, cells = len(self._waiting), self._regular_cells() if self._count else None
        if cells is None:
            return None
        columns = self._columns(cells, self._line + 1 + np.arange(rows))
        if not any(all(map(str.strip, column.texts, repeat(_RULE))) for column in columns.values()):
            return None  # a row may be blank
        self._line, self._count = self._line + rows, self._count + rows
        self._waiting.clear()
        return columns

    def _regular_cells(self) -> list[Sequence[str]] | None:
        """Return the cells of the waiting lines by column, if each line has as many as the header."""
        text, rows = "".join(self._waiting), len(self._waiting)
        delimiter, width = self._delimiter, self._width
        if '"' not in text and delimiter != " " and len(text) < csv.field_size_limit():  # the quick way
            cells = text.replace("\n", f"{delimiter}\n{delimiter}").split(delimiter)[:-1]
            regular = cells[width :: width + 1] == ["\n"] * rows
            return [cells[at :: width + 1] for at in range(width)] if regular else None
        try:
            split = list(self._reader([*self._waiting, "\n"]))[:-1]  # an open quote swallows the extra line
        except csv.Error:
            return None
        return list(zip(*split, strict=True)) if list(map(len, split)) == [width] * rows else None

    def _columns(self, table: Sequence[Sequence[str]], lines: Ints) -> dict[str, Column]:
        columns = {}
        for name, at in self._places.items():
            cells = table[at] if at >= 0 and table else [""] * len(lines)
            seen: dict[str, int] = defaultdict(count().__next__)
            codes = np.fromiter(map(seen.__getitem__, cells), np.intp, len(cells))
            columns[name] = Column(name, self._units[name], [*map(str.strip, seen)], codes, lines, self._path)
        return columns

    def _rows(self, last: int) -> Iterator[tuple[int, list[str]]]:
        """Yield the line number and the cells of each row that is not blank, and begins by line `last`."""
        reader, top, delimiter = self._reader(self._lines()), self._line, self._delimiter
        try:
            while self._line < last and (row := next(reader, None)) is not None:
                start, self._line = self._line + 1, top + reader.line_num
                if self._line > start and any("\n" in cell and cell.count(delimiter) > 2 for cell in row):
                    raise InputError(
                        f"{self._path}, line {start}: a quotation mark swallows the next rows; remove it"
                    )
                if "".join(row).strip().strip(_RULE):
                    yield start, row
        except csv.Error:
            raise InputError(
                f"{self._path}, line {self._line + 1}: a cell does not end; look for a stray quotation mark"
            ) from None

    def _reader(self, lines: Iterable[str]) -> Any:
        return csv.reader(lines, delimiter=self._delimiter, skipinitialspace=True)

    def _lines(self) -> Iterator[str]:
        while self._waiting or self._refill():
            yield self._waiting.popleft()

    def _refill(self) -> bool:
        """Fetch the lines of the next piece, and tell whether there are any."""
        text, self.share = next(self._pieces, ("", 1.0))
        self._waiting.extend(io.StringIO(text))
        return bool(text)


def _units_row(cells: list[str]) -> list[str]:
    """Return the units if the cells are a second header, as in `s,,,mm,deg`, and nothing otherwise."""
    units = [cell.strip(" ()[]").lower() for cell in cells]
    return units if re.fullmatch(_UNIT, units[0]) else []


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
