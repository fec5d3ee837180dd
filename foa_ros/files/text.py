"""The one place where bytes from a user's file become text."""

import codecs
import io
import unicodedata
from collections.abc import Iterator
from pathlib import Path

from foa_ros.core.errors import InputError

_MARKS = {  # UTF-32 first: its little-endian mark begins like that of UTF-16
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
# What word processors and web pages put into text that looks plain.
_LOOKALIKES = {"\ufeff": "", "\u200b": "", "\u00a0": " ", "\u202f": " ", "\u2212": "-"}


def read_text(path: Path, limit: int) -> str:
    """Return the text of a UTF-8, UTF-16 or UTF-32 file of at most `limit` bytes, with plain line ends."""
    return "".join(text for text, _ in _pieces(path, limit, limit))


def _pieces(path: Path, limit: int, size: int) -> Iterator[tuple[str, float]]:
    """Yield what `read_text` returns in whole lines, from about `size` bytes each, and the share done."""
    try:
        if path.exists() and not path.is_file():
            raise InputError(f"{path}: not a file; check the path")
        if (total := path.stat().st_size) > limit:
            raise InputError(f"{path}: larger than the limit of {limit // 2**20} MiB; split it")
        with path.open("rb") as file:
            line = 1
            rest: list[str] = []  # of a line that has not ended
            for text in _decode(file, size, path):
                whole, end, started = text.rpartition("\n")
                if end:
                    share = min(file.tell() / max(total, 1), 1)
                    yield _plain("".join([*rest, whole, end]), path, line), share
                    line, rest = line + text.count("\n"), []
                rest.append(started)
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}; check the path") from None
    # These are left behind by a power cut, and by `copy` on Windows.
    yield _plain("".join(rest).rstrip("\0\x1a"), path, line), 1.0


def _plain(text: str, path: Path, line: int) -> str:
    if "\0" in text:
        line += text.count("\n", 0, text.index("\0"))
        raise InputError(f"{path}, line {line}: holds binary data; save it as plain UTF-8 text")
    if not text.isascii():
        for odd, plain in _LOOKALIKES.items():
            text = text.replace(odd, plain)
        text = unicodedata.normalize("NFC", text)
    return text


def _decode(file: io.BufferedReader, size: int, path: Path) -> Iterator[str]:
    """Yield the text of `size` bytes at a time, with plain line ends."""
    if file.peek().startswith((b"PK\3\4", b"\xd0\xcf\x11\xe0", b"\x1f\x8b")):
        raise InputError(f"{path}: a workbook or an archive; unpack it, or save it as plain UTF-8 text")
    encoding, line = _encoding(file.peek()), 1
    decoder = io.IncrementalNewlineDecoder(codecs.getincrementaldecoder(encoding)(), translate=True)
    try:
        while data := file.read(size):
            yield (text := decoder.decode(data, final=not file.peek()))
            line += text.count("\n")
    except UnicodeDecodeError as error:
        held = "\r" * (decoder.getstate()[1] & 1)  # until it is known whether a line feed follows
        before = held + error.object[: error.start].decode(error.encoding, errors="replace")
        line += before.replace("\r\n", "\n").replace("\r", "\n").count("\n")
        raise InputError(
            f"{path}, line {line}: the byte 0x{error.object[error.start]:02x} is not {encoding.upper()}, and "
            "a code page cannot be told from the file; save it as UTF-8"
        ) from None


def _encoding(data: bytes) -> str:
    for mark, encoding in _MARKS.items():
        if data.startswith(mark):
            return encoding
    # UTF-16 without a mark: every other byte of Latin text is zero.
    even, odd = data[:200:2], data[1:200:2]
    if 2 * odd.count(0) > len(odd) and 0 not in even:
        return "utf-16-le"
    if 2 * even.count(0) > len(even) and 0 not in odd:
        return "utf-16-be"
    return "utf-8"
