"""Turn the cells of a column into numbers, times or ids. What could be read in two ways is refused."""

import math
import re
import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from datetime import datetime, timezone

import numpy as np

from foa_ros.core.errors import InputError
from foa_ros.core.geometry import Floats, Ints
from foa_ros.files.table import Column

SECONDS = {"s": 1.0, "sec": 1.0, "seconds": 1.0, "utc": 1.0, "ms": 1e-3, "us": 1e-6, "µs": 1e-6, "ns": 1e-9}
METRES = {"m": 1.0, "cm": 1e-2, "mm": 1e-3}
RADIANS = {"rad": 1.0, "deg": math.pi / 180, "°": math.pi / 180}
METRES_PER_SECOND = {f"{unit}/s": factor for unit, factor in METRES.items()}
RADIANS_PER_SECOND = {f"{unit}/s": factor for unit, factor in RADIANS.items()}

_ABSENT = {"", "-", "na", "n/a", "#n/a", "nan", "none", "null"}
_NUMBER = re.compile(r"([-+]?[\d.,' ]*\d[.,]?(?:e[-+]?\d+)?)\s*([a-zµ°/]*)")
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}([.,' ])\d{3}(?:\1\d{3})*(?:(?!\1)[.,]\d+)?")  # 1.234,5
_EITHER = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")  # 1,234: a fraction or a thousand
_DATE_TIME = re.compile(
    r"(?:(\d{4})[-/]?(\d\d)[-/]?(\d\d)[t _]\s*)?(\d\d?):(\d\d):(\d\d(?:[.,]\d+)?)"
    r"\s*(?:z|utc|([-+])(\d\d):?(\d\d)?)?"
)
_ROUNDED_EPOCH = re.compile(r"\d(?:[.,]\d{1,6})?e\+?(?:0?9|1\d)")  # a spreadsheet's 1.70E+09


def decimal_mark(columns: Iterable[Column]) -> str:
    """Return the mark that most fractions in the columns of one file are written with."""
    texts = [text for column in columns for text in column.texts]
    if not any("," in text for text in texts):
        return "."
    clear = [text for text in texts if not _EITHER.fullmatch(text)]
    commas, points = (sum(text.rfind(a) > text.rfind(b) for text in clear) for a, b in (",.", ".,"))
    return "." if points > commas else ","


def read_numbers(column: Column, units: Mapping[str, float], mark: str) -> Floats:
    """Return a column in SI units; NaN where a cell is empty or, as an exception, not a number."""
    values = [_number(column, code, units, mark) for code in range(len(column.texts))]
    return _spread(column, values, "is not a number; write one such as 0.5")


def read_times(column: Column, mark: str) -> Floats:
    """Return seconds from numbers or ISO 8601 times, which are UTC unless they state a zone."""
    values = []
    for code, text in enumerate(column.texts):
        if _ROUNDED_EPOCH.fullmatch(text.lower()) and len(column.texts) * 100 < len(column.codes):
            raise InputError(f"{column.place(code)} has lost its digits; export the times in full")
        values.append(_clock_time(text) if ":" in text else _number(column, code, SECONDS, mark))
    times = _spread(column, values, "is not a time; write seconds, or ISO 8601 as in 2024-02-01T09:30:00.25")
    if not column.unit and np.isfinite(times).any():
        middle = np.median(times[np.isfinite(times)])
        for per_second in (1e3, 1e6, 1e9):  # an epoch time in this century shows its unit by its size
            if 1e9 < middle / per_second < 4e9:
                return times / per_second
    return times


def read_ids(column: Column, known: Sequence[str]) -> Ints:
    """Return each row's index into `known`, or -1.

    An id that a spreadsheet has respelt (`A0` for `a0`, `7` or `7.0` for `007`) counts if only one fits.
    """
    exact = {name: index for index, name in enumerate(known)}
    loose: dict[str, int] = {}
    for index, name in enumerate(known):
        loose[_respelt(name)] = -1 if _respelt(name) in loose else index
    found = [exact.get(text, loose.get(_respelt(text), -1)) for text in column.texts]
    return np.array(found, dtype=np.intp)[column.codes]


def _respelt(name: str) -> str:
    whole = re.fullmatch(r"(\d+)(?:[.,]0+)?", name)
    return whole[1].lstrip("0") if whole else unicodedata.normalize("NFKC", name).casefold()


def _spread(column: Column, values: list[float], problem: str) -> Floats:
    """Give each row the value of its text. A column that is mostly unreadable is a mistake, not noise."""
    distinct = np.array(values, dtype=float)
    filled = np.ones(len(values), dtype=bool)
    for code in np.flatnonzero(np.isnan(distinct)):
        filled[code] = column.texts[code].lower() not in _ABSENT
    unreadable = np.isnan(distinct) & filled
    if 2 * unreadable[column.codes].sum() > filled[column.codes].sum():
        raise InputError(f"{column.place(int(np.argmax(unreadable)))} {problem}")
    return distinct[column.codes]


def _number(column: Column, code: int, units: Mapping[str, float], mark: str) -> float:
    text, unit = column.texts[code], column.unit
    if unit and unit not in units:
        raise InputError(f"{column.path}: {column.name} is in '{unit}'; use one of: {', '.join(units)}")
    if mark == "." and "_" not in text:
        try:
            return float(text) * units.get(unit, 1.0)
        except ValueError:
            pass
    match = _NUMBER.fullmatch(text.lower()) if len(text) < 64 else None
    if not match or (match[2] and match[2] not in units):
        return math.nan
    digits = match[1]
    if _EITHER.fullmatch(digits):
        if mark not in digits:
            raise InputError(
                f"{column.place(code)} may be a fraction or a thousand, since other numbers have '{mark}' "
                "as their decimal mark; use one mark throughout, and no thousands separator"
            )
    elif grouped := _GROUPED.fullmatch(digits):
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
