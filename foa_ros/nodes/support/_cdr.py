"""Read and write CDR, the form in which ROS 2 sends messages, field by field."""

import struct
import sys
from collections.abc import Iterable
from functools import lru_cache
from typing import Any

import numpy as np
from rclpy.serialization import deserialize_message, serialize_message

from foa_ros.core.geometry import Floats

_NATIVE = b"\0\1\0\0" if sys.byteorder == "little" else b"\0\0\0\0"  # offsets count from the end of this
_COUNT = struct.Struct("=I")


@lru_cache(maxsize=8192)
def _text(text: str) -> bytes:
    encoded = text.encode()
    return _COUNT.pack(len(encoded) + 1) + encoded + b"\0"


@lru_cache(maxsize=8192)
def _label(text: str, flag: bool, offset: int) -> bytes:
    """Return a string and a bool that begin at `offset`, padded for the float64 that follows."""
    label = _text(text) + bytes([flag])
    return label + bytes(-(offset + len(label)) % 8)


class Writer:
    """Takes a message's fields in their order."""

    def __init__(self) -> None:
        self._data = bytearray(_NATIVE)

    def add(self, packed: bytes, alignment: int) -> None:
        """Append packed values."""
        self._data += bytes((len(_NATIVE) - len(self._data)) % alignment) + packed

    def header(self, time: float, frame: str) -> None:
        """Append a std_msgs/Header. The time is in seconds, and goes out to the microsecond."""
        whole, micro = divmod(round(time * 1e6), 10**6)
        self.add(struct.pack("=iI", whole, micro * 1000) + _text(frame), 4)

    def text(self, text: str) -> None:
        """Append a string."""
        self.add(_text(text), 4)

    def doubles(self, *values: float) -> None:
        """Append float64s, or arrays of them that have a fixed size."""
        self.add(struct.pack(f"={len(values)}d", *values), 8)

    def floats(self, values: Floats) -> None:
        """Append a sequence of float32."""
        self.add(_COUNT.pack(values.size) + values.astype(np.float32).tobytes(), 4)

    def rows(self, texts: Iterable[str], flags: Iterable[bool], values: Floats) -> None:
        """Append a sequence of messages that each hold a string, a bool and a row of `values`."""
        self.add(_COUNT.pack(len(values)), 4)
        data, offset = self._data, (len(self._data) - len(_NATIVE)) % 8
        packed, width = values.tobytes(), 8 * values.shape[1]
        for text, flag, start in zip(texts, flags, range(0, len(packed), width), strict=True):
            data += _label(text, flag, offset) + packed[start : start + width]
            offset = 0

    def done(self) -> bytes:
        """Return the serialized message."""
        return bytes(self._data)


class Reader:
    """Gives a message's fields in their order. Raises ValueError or struct.error if it is malformed."""

    def __init__(self, data: bytes, kind: type) -> None:
        if data[:2] != _NATIVE[:2]:  # from a machine of the other byte order, say
            data = serialize_message(deserialize_message(data, kind))
        self._data, self._at = data[len(_NATIVE) :], 0

    def take(self, layout: str, alignment: int) -> tuple[Any, ...]:
        """Return the values of a `struct` layout."""
        start = self._at + -self._at % alignment
        self._at = start + struct.calcsize(layout)
        return struct.unpack_from(layout, self._data, start)

    def header(self) -> tuple[float, str]:
        """Return the seconds and the frame of a std_msgs/Header."""
        whole, nano = self.take("=iI", 4)
        return whole + nano / 1e9, self.text()

    def text(self) -> str:
        """Return a string."""
        (length,) = self.take("=I", 4)
        self._at += length
        return self._data[self._at - length : self._at].partition(b"\0")[0].decode()

    def floats(self) -> tuple[float, ...]:
        """Return a sequence of float32."""
        (count,) = self.take("=I", 4)
        return self.take(f"={count}f", 4)

    def rows(self, width: int) -> tuple[list[str], list[bool], Floats]:
        """Undo `Writer.rows`, for rows of `width` values."""
        (count,) = self.take("=I", 4)
        texts, flags, values, data, at = [], [], [], self._data, self._at
        for _ in range(count):
            end = at + 4 + _COUNT.unpack_from(data, at)[0]
            texts.append(data[at + 4 : end - 1].decode())
            flags.append(data[end : end + 1] != b"\0")
            start = end + 8 - end % 8
            at = start + 8 * width
            values.append(data[start:at])
        self._at = at
        return texts, flags, np.frombuffer(b"".join(values)).reshape(count, width)
