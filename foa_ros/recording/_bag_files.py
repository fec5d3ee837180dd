"""The messages in the files of a rosbag2, MCAP or SQLite, by the definitions that were stored with them.

Only what is asked for is parsed, so a topic with a strange definition or encoding does no harm.
"""

import os
import re
import shutil
import sqlite3
import struct
import sys
import tempfile
from collections.abc import Callable, Collection, Iterator
from contextlib import closing, contextmanager
from functools import partial
from importlib.util import find_spec
from pathlib import Path
from typing import Any, NamedTuple

from foa_ros.core.errors import InputError, SetupError
from foa_ros.files.resources import shipped

SUFFIXES = (".mcap", ".db3", ".zstd")
_LIBRARIES = "~/.local/share/foa_ros/python"  # pip may write here even where it may not touch the system
_ZSTD = b"\x28\xb5\x2f\xfd"  # how a compressed message begins; CDR never does
_RECORD = struct.Struct("<BQ")  # how one of MCAP begins: opcode, length
_MESSAGE = struct.Struct("<H4xQ8x")  # and one with a message goes on: channel, time of recording
_COPYING = 0.25  # of the work on an MCAP file, roughly
_UNSIGNED = 2**63  # by which the times of MCAP go beyond those of SQLite
_BETWEEN_REPORTS = 1000  # messages, for progress


class Topic(NamedTuple):
    """What a bag knows of one topic."""

    type: str
    encoding: str = ""  # of the definition: ros2msg or ros2idl
    definition: str = ""


_Record = tuple[str, int, bytes]  # topic, time in ns, data
_Progress = Callable[[float], object]
_Records = Callable[[Collection[str], _Progress], Iterator[_Record]]  # of some topics, in order of time


class Bag:
    """The files of one bag. `topics` have a leading slash."""

    def __init__(self, files: list[Path]) -> None:
        _find_libraries()
        self._files = files
        self.topics: dict[str, Topic] = {}
        for file in files:
            with _opened(file) as (topics, _):
                self.topics |= {_absolute(name): topic for name, topic in topics.items()}

    def messages(self, wanted: Collection[str], progress: _Progress) -> Iterator[tuple[str, float, Any]]:
        """Yield the topic, the time of recording and the message, file by file. Raises InputError."""
        import zstandard

        stores = {topic: self._store(topic) for topic in {self.topics[name] for name in wanted}}
        readers = {name: (stores[own := self.topics[name]].deserialize_cdr, own.type) for name in wanted}
        sizes = [file.stat().st_size for file in self._files]

        def advance(k: int, share: float) -> None:
            progress((sum(sizes[:k]) + share * sizes[k]) / sum(sizes))

        for k, file in enumerate(self._files):
            with _opened(file) as (topics, records):
                names = {name: _absolute(name) for name in topics if _absolute(name) in wanted}
                for name, time, data in records(names, partial(advance, k)) if names else ():
                    if data.startswith(_ZSTD):
                        data = zstandard.ZstdDecompressor().decompressobj().decompress(data)
                    deserialize, kind = readers[topic := names[name]]
                    yield topic, time / 1e9, deserialize(data, kind)

    def _store(self, topic: Topic) -> Any:
        """Return a type store that knows a topic's type."""
        from rosbags.typesys import (
            Stores,
            TypesysError,
            get_types_from_idl,
            get_types_from_msg,
            get_typestore,
        )

        store = get_typestore(Stores.EMPTY)
        try:
            if topic.definition and topic.encoding == "ros2msg":
                store.register(get_types_from_msg(topic.definition, topic.type))
            elif topic.definition and topic.encoding == "ros2idl":
                for part in re.split(r"^={80}\nIDL: .*\n", topic.definition, flags=re.MULTILINE):
                    store.register(get_types_from_idl(part) if part.strip() else {})
            else:  # as in the bags of Humble
                store = get_typestore(Stores.ROS2_JAZZY)
                _register_installed(store, topic.type)
        except (TypesysError, OSError) as error:
            cure = "record with Jazzy or later, or source the workspace that has it"
            raise InputError(
                f"{self._files[0]}: no usable definition of {topic.type} ({_short(error)}); {cure}"
            ) from None
        return store


def _register_installed(store: Any, kind: str) -> None:
    """Add a type, and those in it, from the .msg files of this package or of a sourced workspace."""
    from rosbags.typesys import get_types_from_msg

    if kind in store.types:
        return
    package, file = kind.partition("/")[0], f"{kind.rpartition('/')[2]}.msg"
    prefixes = os.environ.get("AMENT_PREFIX_PATH", "").split(os.pathsep)
    folders = (
        [shipped("msg")] if package == "foa_ros" else [Path(p, "share", package, "msg") for p in prefixes]
    )
    path = next((folder / file for folder in folders if (folder / file).is_file()), None)
    if path is None:
        raise FileNotFoundError(f"neither the bag nor this machine has {file}")
    types = get_types_from_msg(path.read_text(encoding="utf-8"), kind)
    for inner in set(re.findall(r"\w+/msg/\w+", str(types[kind][1]))):
        _register_installed(store, inner)
    store.register(types)


def _find_libraries() -> None:
    if (folder := str(Path(_LIBRARIES).expanduser())) not in sys.path and Path(folder).is_dir():
        sys.path.append(folder)  # last, so that the NumPy which ROS 2 was built for stays in use
    if not all(map(find_spec, ("rosbags", "mcap", "zstandard"))):
        target = "" if sys.prefix != sys.base_prefix else f"--target {_LIBRARIES} "
        raise SetupError(
            f"reading a rosbag2 takes two libraries; run: python3 -m pip install {target}rosbags mcap"
        )


@contextmanager
def _opened(file: Path) -> Iterator[tuple[dict[str, Topic], _Records]]:
    try:
        if file.suffix == ".zstd":
            import zstandard

            with tempfile.TemporaryDirectory(prefix="foa_") as scratch:
                with zstandard.open(file) as packed, Path(scratch, file.stem).open("wb") as plain:
                    shutil.copyfileobj(packed, plain)
                with _opened(Path(scratch, file.stem)) as contents:
                    yield contents
        elif file.suffix == ".mcap":
            with file.open("rb") as stream:
                yield _mcap(stream)
        else:
            with closing(sqlite3.connect(f"{file.absolute().as_uri()}?mode=ro", uri=True)) as database:
                yield _sqlite(database)
    except InputError:
        raise
    except Exception as error:  # a damaged bag raises whatever its storage library does
        raise InputError(
            f"{file}: not a readable rosbag2 ({_short(error)}); copy it again, or try 'mcap recover'"
        ) from None


def _mcap(stream: Any) -> tuple[dict[str, Topic], _Records]:
    from mcap.reader import make_reader

    reader = make_reader(stream)
    if (summary := reader.get_summary()) is None:
        raise ValueError("it has no index")
    topics = {}
    for channel in summary.channels.values():
        if (schema := summary.schemas.get(channel.schema_id)) and channel.message_encoding == "cdr":
            topics[channel.topic] = Topic(schema.name, schema.encoding, schema.data.decode(errors="replace"))

    def as_stored(ids: dict[int, str], progress: _Progress) -> Iterator[tuple[int, int, bytes]]:
        size = os.fstat(stream.fileno()).st_size
        if summary.chunk_indexes:  # the library would unpack them all before it yields a message
            messages = _in_chunks(stream, summary.chunk_indexes, ids)
        else:
            loose = reader.iter_messages(set(ids.values()), log_time_order=False)
            messages = ((own.channel_id, own.log_time, own.data) for _, _, own in loose)
        for count, (number, time, data) in enumerate(messages):
            if not count % _BETWEEN_REPORTS:
                progress(_COPYING * stream.tell() / size)
            yield number, time - _UNSIGNED, data

    def records(names: Collection[str], progress: _Progress) -> Iterator[_Record]:
        ids = {number: own.topic for number, own in summary.channels.items() if own.topic in names}
        # The library sorts slowly, and a file without chunks all in memory. This database is on disk.
        with closing(sqlite3.connect("")) as database:
            database.execute("CREATE TABLE messages (topic_id, timestamp, data)")
            database.executemany("INSERT INTO messages VALUES (?, ?, ?)", as_stored(ids, progress))
            ordered = _by_time(database, ids, lambda share: progress(_COPYING + (1 - _COPYING) * share))
            for name, time, data in ordered:
                yield name, time + _UNSIGNED, data

    return topics, records


def _in_chunks(
    stream: Any, indexes: list[Any], channels: Collection[int]
) -> Iterator[tuple[int, int, bytes]]:
    """Yield the channel, the time and the data of some messages of an MCAP file, a chunk at a time."""
    from mcap.data_stream import ReadDataStream
    from mcap.opcode import Opcode
    from mcap.records import Chunk
    from mcap.stream_reader import get_chunk_data_stream

    for index in indexes:
        if index.message_index_offsets and index.message_index_offsets.keys().isdisjoint(channels):
            continue
        stream.seek(index.chunk_start_offset + _RECORD.size)
        unpacked, size = get_chunk_data_stream(Chunk.read(ReadDataStream(stream)))
        records, end = unpacked.read(size) if size else b"", 0
        while end < size:  # the library's parser is far slower
            opcode, length = _RECORD.unpack_from(records, end)
            start, end = end + _RECORD.size, end + _RECORD.size + length
            if opcode == Opcode.MESSAGE:
                channel, time = _MESSAGE.unpack_from(records, start)
                if channel in channels:
                    yield channel, time, records[start + _MESSAGE.size : end]
        if end > size:
            raise ValueError("a chunk is cut short")


def _sqlite(database: sqlite3.Connection) -> tuple[dict[str, Topic], _Records]:
    definitions = {}
    if database.execute("SELECT 1 FROM sqlite_master WHERE name = 'message_definitions'").fetchone():
        query = "SELECT topic_type, encoding, encoded_message_definition FROM message_definitions"
        definitions = {row[0]: Topic(*row) for row in database.execute(query)}
    rows = database.execute("SELECT id, name, type FROM topics WHERE serialization_format = 'cdr'").fetchall()

    def records(names: Collection[str], progress: _Progress) -> Iterator[_Record]:
        return _by_time(database, {int(number): name for number, name, _ in rows if name in names}, progress)

    return {name: definitions.get(kind, Topic(kind)) for _, name, kind in rows}, records


def _by_time(database: sqlite3.Connection, topics: dict[int, str], progress: _Progress) -> Iterator[_Record]:
    """Yield the messages of some topics, which are given by their ids."""
    (last,) = database.execute("SELECT max(rowid) FROM messages").fetchone()
    query = "SELECT topic_id, timestamp, data, rowid FROM messages WHERE topic_id IN ({}) ORDER BY timestamp"
    rows = database.execute(query.format(",".join(map(str, topics))))
    for count, (number, time, data, row) in enumerate(rows):
        if not count % _BETWEEN_REPORTS:
            progress(row / max(last, 1))
        yield topics[number], time, data


def _absolute(topic: str) -> str:
    return "/" + topic.lstrip("/")


def _short(error: Exception) -> str:
    return " ".join(str(error).split())[:200] or type(error).__name__
