"""Millions of readings or motions, kept as columns and used as a list."""

import math
from collections import UserList
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import fields
from functools import cached_property
from operator import attrgetter
from typing import Any, TypeVar, cast

import numpy as np
from numpy.typing import NDArray

from foa_ros.core.geometry import Floats, Ints
from foa_ros.core.records import Motion, Reading

Record = TypeVar("Record", Reading, Motion)

_LONG = 250_000  # records from which a list of objects takes too much memory
_BATCH = 2**10  # records that are made at once


class _Columns(UserList[Record]):
    """A list whose records are made when they are asked for. Changing it makes them all, for good."""

    def __init__(
        self, kind: type[Record], columns: dict[str, NDArray[Any]], ids: Mapping[str, Sequence[str]]
    ) -> None:
        self.kind: type[Record] = kind
        self.columns, self.ids = columns, ids

    @cached_property
    def data(self) -> list[Record]:  # type: ignore[override]
        return self[:]  # type: ignore[no-any-return]

    @property
    def is_packed(self) -> bool:
        return "data" not in vars(self)

    def __len__(self) -> int:
        return len(self.columns["time"] if self.is_packed else self.data)

    def __getitem__(self, index: Any) -> Any:
        if not self.is_packed:
            return self.data[index]
        if isinstance(index, slice):
            return list(map(self.kind, *(self._values(name, index) for name in self.columns)))
        row = range(len(self))[index]
        return self[row : row + 1][0]

    def __iter__(self) -> Iterator[Record]:
        if not self.is_packed:
            return iter(self.data)
        return (record for at in range(0, len(self), _BATCH) for record in self[at : at + _BATCH])

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, list | UserList):
            return NotImplemented
        return len(self) == len(other) and all(a == b for a, b in zip(self, other, strict=True))

    def __add__(self, other: Any) -> Any:
        return [*self, *other]

    def __radd__(self, other: Any) -> Any:
        return [*other, *self]

    def __mul__(self, times: Any) -> Any:
        return self[:] * times

    def __repr__(self) -> str:
        return f"<{len(self)} of {self.kind.__name__}>"

    def copy(self) -> Any:
        return self[:]

    __rmul__, __copy__ = __mul__, copy
    __contains__ = Sequence.__contains__  # those of UserList would make all records
    count, index = Sequence.count, Sequence.index  # type: ignore[assignment]

    def _values(self, name: str, rows: slice) -> list[Any]:
        values = self.columns[name][rows].tolist()
        if name in self.ids:
            return list(map(self.ids[name].__getitem__, values))
        return [value if value == value else None for value in values]


def collect(
    kind: type[Record], parts: Iterable[Floats], most: int, ids: Mapping[str, Sequence[str]]
) -> list[Record]:
    """Return the records of at most `most` rows, which have a column for each field; NaN stands for None.

    The columns that `ids` names hold indices into those ids.
    """
    names = [field.name for field in fields(kind)]
    types = {name: np.min_scalar_type(len(ids[name])) if name in ids else np.dtype(float) for name in names}
    columns: dict[str, NDArray[Any]] = {name: np.empty(0, types[name]) for name in names}
    count = 0
    for part in parts:
        for name, values in zip(names, part.T, strict=True):
            own = columns[name]
            if not count:  # a column takes no room for as long as it repeats one value, as an unused one does
                own = np.broadcast_to(values[0].astype(own.dtype), most)
            if not own.flags.writeable and not np.array_equal(own[: len(part)], values, equal_nan=True):
                first, own = own[0], np.empty(most, own.dtype)
                own[:count] = first
            if own.flags.writeable:
                own[count : count + len(part)] = values
            columns[name] = own
        count += len(part)
    records = _Columns(kind, {name: own[:count] for name, own in columns.items()}, ids)
    return cast(list[Record], records if count > _LONG else records[:])


def numbers(records: Sequence[Record], name: str) -> Floats:
    """Return one field of every record; NaN for None."""
    if isinstance(records, _Columns) and records.is_packed:
        return records.columns[name]
    return np.fromiter((math.nan if v is None else v for v in map(attrgetter(name), records)), float)


def indices(records: Sequence[Record], name: str, known: Sequence[str]) -> Ints:
    """Return where in `known` one id of every record stands, or -1."""
    places = {text: k for k, text in enumerate(known)}
    if isinstance(records, _Columns) and records.is_packed:
        return np.array([places.get(text, -1) for text in records.ids[name]])[records.columns[name]]
    return np.fromiter((places.get(text, -1) for text in map(attrgetter(name), records)), np.intp)


def distinct(records: Sequence[Record], *names: str) -> set[tuple[str, ...]]:
    """Return the combinations of some ids that occur."""
    if isinstance(records, _Columns) and records.is_packed:
        occurs = np.zeros([len(records.ids[name]) for name in names], dtype=bool)
        occurs[tuple(records.columns[name] for name in names)] = True
        ids = [records.ids[name] for name in names]
        return {tuple(own[k] for own, k in zip(ids, found, strict=True)) for found in np.argwhere(occurs)}
    return set(zip(*(map(attrgetter(name), records) for name in names), strict=True))


def having(records: Sequence[Record], name: str, value: str) -> list[Record]:
    """Return the records with a certain id."""
    if isinstance(records, _Columns) and records.is_packed:
        rows = np.flatnonzero(indices(records, name, [value]) == 0)
        columns = {key: column[rows] for key, column in records.columns.items()}
        return cast(list[Record], _Columns(records.kind, columns, records.ids))
    return [record for record in records if getattr(record, name) == value]
