"""A table that may be too long for memory."""

import os
import tempfile
import weakref
from array import array
from collections import defaultdict
from collections.abc import Iterable, Iterator

import numpy as np

from foa_ros.core.errors import SetupError
from foa_ros.core.geometry import Floats

BLOCK = 2**16  # rows to work on at once

_IN_MEMORY = 2**24  # bytes
_PIECE = 2**20  # bytes that are read at once
_PENDING = 2**12  # values


class Spool:
    """A table of floats, which moves to a temporary file when it grows long."""

    def __init__(self, width: int, in_memory: int = _IN_MEMORY) -> None:
        self.width = width
        self._file = tempfile.SpooledTemporaryFile(in_memory, buffering=0)  # noqa: SIM115 (see `close`)
        self._pending = array("d")
        self.close = weakref.finalize(self, self._file.close)

    def __len__(self) -> int:
        self._flush()
        return self._file.seek(0, os.SEEK_END) // (8 * self.width)

    def add(self, *values: float) -> None:
        """Append one row."""
        self._pending.extend(values)
        if len(self._pending) >= _PENDING:
            self._flush()

    def extend(self, rows: Floats) -> None:
        """Append (n, width) rows."""
        self.write(len(self), rows)

    def write(self, start: int, rows: Floats) -> None:
        """Put (n, width) rows in the place of those from `start` on."""
        data = memoryview(rows.astype(float, copy=False).tobytes())
        try:
            self._file.seek(8 * self.width * start)
            while data:
                data = data[self._file.write(data) :]
        except OSError as error:
            raise SetupError(
                f"cannot write a temporary file ({error.strerror}); set TMPDIR to a folder with room"
            ) from None

    def rows(self, start: int = 0, stop: int | None = None) -> Floats:
        """Return a copy of the rows from `start` up to `stop`, or to the end."""
        count = len(self)
        rows = np.empty((min(count if stop is None else stop, count) - start, self.width))
        self._file.seek(8 * self.width * start)
        data = rows.reshape(-1).view(np.uint8).data
        while data and (piece := self._file.read(min(len(data), _PIECE))):  # Python 3.10 has no `readinto`
            data[: len(piece)] = piece
            data = data[len(piece) :]
        return rows

    def blocks(self) -> Iterator[tuple[int, Floats]]:
        """Yield all rows, a block at a time, each with the number of its first row."""
        for start in range(0, len(self), BLOCK):
            yield start, self.rows(start, start + BLOCK)

    def _flush(self) -> None:
        if self._pending:
            pending, self._pending = self._pending, array("d")
            self.extend(np.frombuffer(pending))


def grouped(blocks: Iterable[Floats], column: int) -> dict[int, Floats]:
    """Return the rows by the whole number in one column, in their order and without that column."""
    groups: dict[int, array[float]] = defaultdict(lambda: array("d"))  # these grow without a second copy
    width = 0
    for block in blocks:
        order, width = np.argsort(block[:, column], kind="stable"), block.shape[1] - 1
        keys, starts = np.unique(block[order, column], return_index=True)
        parts = np.split(np.delete(block, column, axis=1)[order], starts)[1:]
        for key, rows in zip(keys, parts, strict=True):
            groups[int(key)].frombytes(rows.tobytes())
    return {key: np.frombuffer(groups[key]).reshape(-1, width) for key in sorted(groups)}
