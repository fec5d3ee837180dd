"""Turn the cells of a column into numbers, times or ids. What could be read in two ways is refused."""

import math
import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from datetime import datetime, timezone

import numpy as np

from foa_ros.core.errors import InputError
from foa_ros.core.geometry import Floats, Ints
from foa_ros.files.table import MAX_BYTES, Column

SECONDS = {"s": 1.0, "sec": 1.0, "seconds": 1.0, "utc": 1.0, "ms": 1e-3, "us": 1e-6, "µs": 1e-6, "ns": 1e-9}
METRES = {"m": 1.0, "cm": 1e-2, "mm": 1e-3}
RADIANS = {"rad": 1.0, "deg": math.pi / 180, "°": math.pi / 180}
METRES_PER_SECOND = {f"{unit}/s": factor for unit, factor in METRES.items()}
RADIANS_PER_SECOND = {f"{unit}/s": factor for unit, factor in RADIANS.items()}

_ABSENT = {"", "-", "na", "n/a", "#n/a", "nan", "none", "null"}
_NUMBER = re.compile(r"([-+]?[\d.,' ]*\d[.,]?(?:e[-+]?\d+)?)\s*([a-zµ°/]*)")
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}([.,' ])\d{3}(?:\1\d{3})*(?:(?!\1)[.,]\d+)?")  # 1.234,5
_EITHER = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")  # 1,234: a fraction or a thousand
# These two search many texts at once, each between two NULs.
_HAS_EITHER = {
    mark: re.compile(rf"\0[-+]?[1-9]\d{{0,2}}[{mark}]\d{{3}}\s*[a-zµ°/]*(?=\0)", re.IGNORECASE)
    for mark in ".,"
}
_NOT_PLAIN = re.compile(r"[^-+0-9.,eE\0]")
_DATE_TIME = re.compile(
    r"(?:(\d{4})[-/]?(\d\d)[-/]?(\d\d)[t _]\s*)?(\d\d?):(\d\d):(\d\d(?:[.,]\d+)?)"
    r"\s*(?:z|utc|([-+])(\d\d):?(\d\d)?)?"
)
_ROUNDED_EPOCH = re.compile(r"\d(?:[.,]\d{1,6})?e\+?(?:0?9|1\d)")  # a spreadsheet's 1.70E+09
_TICKS = 1e3, 1e6, 1e9  # in a second: the units that an epoch time may have
_CENTURY = 1e9, 4e9  # s of epoch time
_TOO_LONG = 64  # characters for a number
_ENOUGH_VOTES = 10**5  # for a decimal mark; counting, which is slow, resumes when the other one shows
_REPEATS = 100  # rows for each distinct time, from which such times are too coarse


def decimal_mark(columns: Iterable[Column]) -> str:
    """Return the mark that most fractions in the columns of one file are written with."""
    return _Marks().count(columns)


def read_numbers(column: Column, units: Mapping[str, float], mark: str) -> Floats:
    """Return a column in SI units; NaN where a cell is empty or, as an exception, not a number."""
    numbers = _Numbers(units)
    values = numbers.read(column, mark)
    numbers.check(mark)
    return values


def read_times(column: Column, mark: str) -> Floats:
    """Return seconds from numbers or ISO 8601 times, which are UTC unless they state a zone."""
    times = _Times()
    values = times.read(column, mark)
    times.check(mark)
    return values / times.per_second()


class _Marks:
    """Finds the decimal mark of a file that comes in pieces."""

    def __init__(self) -> None:
        self.mark = "."
        self._has_commas = False
        self._votes: Counter[str] = Counter()

    def count(self, columns: Iterable[Column]) -> str:
        """Take in more columns, and return the mark so far."""
        joined = "".join(_joined(column.texts) for column in columns)
        found = [mark for mark in ".," if mark in joined]
        self._has_commas |= "," in found
        if found != [self.mark] or self._votes[self.mark] < _ENOUGH_VOTES:
            self._votes.update({mark: _clear_fractions(joined, mark) for mark in found})
        self.mark = "," if self._has_commas and self._votes[","] >= self._votes["."] else "."
        return self.mark


class _Numbers:
    """Reads one column in pieces. What only the whole file can show is left to `check`."""

    _PROBLEM = "is not a number; write one such as 0.5"

    def __init__(self, units: Mapping[str, float]) -> None:
        self._units = units
        self._filled = self._unreadable = 0  # cells
        self._first_unreadable = self._bad_unit = ""
        self._first_either: dict[str, str] = {}  # by the mark in it

    def read(self, column: Column, mark: str) -> Floats:
        """Return the value of each row."""
        texts, joined = column.texts, _joined(column.texts)
        if column.unit and column.unit not in self._units and any(map(self._needs_unit, texts)):
            cure = f"use one of: {', '.join(self._units)}"
            self._bad_unit = f"{column.path}: {column.name} is in '{column.unit}'; {cure}"
        values = _plain_numbers(joined) if max(map(len, texts), default=0) < _TOO_LONG else None
        if values is None:
            values = np.array([self._value(text, column.unit, mark) for text in texts], dtype=float)
        else:
            with np.errstate(all="ignore"):
                values *= self._units.get(column.unit, 1.0)
        for own, either in _HAS_EITHER.items():
            if own not in self._first_either and own in joined and either.search(joined):
                codes = (k for k in np.flatnonzero(~np.isnan(values)) if either.match(_joined([texts[k]])))
                if (first := next(codes, None)) is not None:
                    self._first_either[own] = column.place(first)
        filled = np.ones(len(texts), dtype=bool)
        for code in np.flatnonzero(np.isnan(values)):
            filled[code] = texts[code].lower() not in _ABSENT
        self._filled += int(filled[column.codes].sum())
        if (unreadable := np.isnan(values) & filled).any():
            self._unreadable += int(unreadable[column.codes].sum())
            self._first_unreadable = self._first_unreadable or column.place(int(np.argmax(unreadable)))
        return values[column.codes]

    def check(self, mark: str) -> None:
        """Refuse the column if it is ambiguous. One that is mostly unreadable is a mistake, not noise."""
        if self._bad_unit:
            raise InputError(self._bad_unit)
        if place := self._first_either.get("," if mark == "." else "."):
            raise InputError(
                f"{place} may be a fraction or a thousand, since other numbers have '{mark}' "
                "as their decimal mark; use one mark throughout, and no thousands separator"
            )
        if 2 * self._unreadable > self._filled:
            raise InputError(f"{self._first_unreadable} {self._PROBLEM}")

    def _needs_unit(self, text: str) -> bool:
        return True

    def _value(self, text: str, unit: str, mark: str) -> float:
        return _number(text, unit, self._units, mark)


class _Times(_Numbers):
    """Reads the column of times in pieces. Divide them by `per_second` at the end."""

    _PROBLEM = "is not a time; write seconds, or ISO 8601 as in 2024-02-01T09:30:00.25"

    def __init__(self) -> None:
        super().__init__(SECONDS)
        self._rows, self._first_rounded = 0, ""
        self._texts: set[str] = set()
        self._sizes = np.zeros(2 * len(_TICKS) + 1, dtype=np.intp)  # times below, in and above each epoch

    def read(self, column: Column, mark: str) -> Floats:
        """Return the time of each row."""
        times = super().read(column, mark)
        self._rows += len(times)
        if len(self._texts) * _REPEATS < MAX_BYTES / 8:  # no file has more rows than that
            self._texts.update(column.texts)
        if not self._first_rounded and "e" in "".join(column.texts).lower():
            rounded = (k for k, text in enumerate(column.texts) if _ROUNDED_EPOCH.fullmatch(text.lower()))
            self._first_rounded = next(map(column.place, rounded), "")
        if not column.unit:
            sizes = np.searchsorted(np.outer(_TICKS, _CENTURY).ravel(), times[np.isfinite(times)])
            self._sizes += np.bincount(sizes, minlength=len(self._sizes))
        return times

    def check(self, mark: str) -> None:
        """Refuse times that a spreadsheet has rounded, too."""
        if self._first_rounded and len(self._texts) * _REPEATS < self._rows and not self._bad_unit:
            raise InputError(f"{self._first_rounded} has lost its digits; export the times in full")
        super().check(mark)

    def per_second(self) -> float:
        """Return the unit of the times, where none is stated: an epoch time in this century shows it."""
        up_to = 2 * np.cumsum(self._sizes)
        holds_median = (up_to[:-1:2] < up_to[-1] // 2) & (up_to[1::2] > up_to[-1] // 2)
        return _TICKS[np.argmax(holds_median)] if holds_median.any() else 1.0

    def _needs_unit(self, text: str) -> bool:
        return ":" not in text

    def _value(self, text: str, unit: str, mark: str) -> float:
        return _clock_time(text) if ":" in text else _number(text, unit, SECONDS, mark)


def read_ids(column: Column, known: Sequence[str]) -> Ints:
    """Return each row's index into `known`, or -1.

    An id that a spreadsheet has respelt (`A0` for `a0`, `7` or `7.0` for `007`) counts if only one fits.
    """
    exact = {name: index for index, name in enumerate(known)}
    loose: dict[str, int] = {}
    for index, name in enumerate(map(_respelt, known) if set(column.texts) - set(exact) else ()):
        loose[name] = -1 if name in loose else index
    found = [exact[text] if text in exact else loose.get(_respelt(text), -1) for text in column.texts]
    return np.array(found, dtype=np.intp)[column.codes]


def _respelt(name: str) -> str:
    whole = re.fullmatch(r"(\d+)(?:[.,]0+)?", name)
    return whole[1].lstrip("0") if whole else unicodedata.normalize("NFKC", name).casefold()


def _joined(texts: list[str]) -> str:
    return "\0".join(["", *texts, ""])


def _clear_fractions(joined: str, mark: str) -> int:
    """Count the texts whose last mark is `mark`, and cannot be a thousands separator."""
    last = re.findall(rf"[{mark}][^.,\0]*\0", joined)
    return len(last) - len(re.findall(rf"\0[-+]?[1-9]\d{{0,2}}[{mark}]\d{{3}}(?=\0)", joined))


def _plain_numbers(joined: str) -> Floats | None:
    """Read all texts at once if each is empty or digits with at most one mark, as in most files."""
    if _NOT_PLAIN.search(joined):
        return None
    try:
        return np.array([float(text or "nan") for text in joined.replace(",", ".").split("\0")[1:-1]])
    except ValueError:
        return None


def _number(text: str, unit: str, units: Mapping[str, float], mark: str) -> float:
    if mark == "." and "_" not in text:
        try:
            return float(text) * units.get(unit, 1.0)
        except ValueError:
            pass
    match = _NUMBER.fullmatch(text.lower()) if len(text) < _TOO_LONG else None
    if not match or (match[2] and match[2] not in units):
        return math.nan
    digits = match[1]
    if not _EITHER.fullmatch(digits) and (grouped := _GROUPED.fullmatch(digits)):
        digits = digits.replace(grouped[1], "")
    try:
        return float(digits.replace(",", ".")) * units.get(match[2] or unit, 1.0)
    except ValueError:
        return math.nan


def _clock_time(text: str) -> float:
    match = _DATE_TIME.fullmatch(text.lower())
    if not match:
        return math.nan
    year, month, day, hour, minute, second, sign, zone_hours, zone_minutes = match.groups()
    try:
        date = (int(year), int(month), int(day)) if year else (1970, 1, 1)
        start = datetime(*date, int(hour), int(minute), tzinfo=timezone.utc).timestamp()
    except ValueError:
        return math.nan
    ahead = 3600 * int(zone_hours or 0) + 60 * int(zone_minutes or 0)
    return start + (ahead if sign == "-" else -ahead) + float(second.replace(",", "."))
