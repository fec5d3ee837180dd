"""Long recordings are read in pieces and kept as columns. Here the pieces are tiny."""

import copy
import io
import pickle
import random
from dataclasses import replace

import numpy as np
import pytest
from test_bag import messages, write
from test_recording_files import SAVED, contents, rewrite

from foa_ros.calibration._data import Observations, odometry_of
from foa_ros.core.errors import InputError, SetupError
from foa_ros.core.records import Reading
from foa_ros.files import _spool, table
from foa_ros.recording import _bag, _clean, _records, _sorting, read_recording
from foa_ros.recording.replay import Feed


def as_if_long(monkeypatch):
    monkeypatch.setattr(table, "_PIECE", 701)
    for module in (_spool, _clean, _bag):
        monkeypatch.setattr(module, "BLOCK", 23)
    monkeypatch.setattr(_bag, "_PIECE", 20)
    monkeypatch.setattr(_sorting, "_SAMPLED", 4)
    monkeypatch.setattr(_sorting, "_PART", 64)
    monkeypatch.setattr(_records, "_LONG", 0)
    monkeypatch.setattr(_records, "_BATCH", 50)


def damaged(rows):
    bad = [
        "1,a9,robot,1,",
        "1e9,a0,robot,1,",
        "1,a0,robot,-1,",
        "1,a0,robot",
        "1,a0,r,1,2,3",
        '1,"a\n0",r,1,',
    ]
    for k, row in enumerate(bad * 2):
        rows.insert(5 + 25 * k, row.split(","))
    return rows


@pytest.mark.parametrize(
    "way",
    ["mark and CRLF", "Unicode text", "quoted decimal commas", "shuffled", "epoch nanoseconds", "damaged"],
)
def test_pieces_read_as_the_whole(folder, monkeypatch, way):
    rewrite(folder, *SAVED.get(way, (damaged, ",", "utf-8", "\n", "measurements.csv")))
    whole, shares = read_recording(folder), []
    as_if_long(monkeypatch)
    assert contents(read_recording(folder, progress=shares.append)) == contents(whole)
    assert len(whole.dropped) == (5 if way == "damaged" else 0)
    assert shares == sorted(shares)
    assert np.diff([0, *shares, 1]).max() < 0.1


@pytest.mark.parametrize("storage", ["MCAP", "SQLITE3"])
def test_pieces_of_a_bag_read_as_the_whole(tmp_path, monkeypatch, storage):
    write(tmp_path / "bag", messages(), storage)
    whole = contents(read_recording(tmp_path / "bag"))
    as_if_long(monkeypatch)
    assert contents(read_recording(tmp_path / "bag")) == whole


@pytest.mark.parametrize("chunks", [True, False])
def test_an_mcap_file_is_read_in_order_of_time_however_it_was_written(tmp_path, chunks):
    from mcap.reader import make_reader
    from mcap.writer import Writer

    file = write(tmp_path / "bag", messages()) / "bag.mcap"
    whole = contents(read_recording(file))
    reader = make_reader(io.BytesIO(file.read_bytes()))
    with file.open("wb") as stream:
        writer, channels = Writer(stream, chunk_size=2000, use_chunking=chunks), {}
        writer.start()
        for schema, channel, own in reader.iter_messages(reverse=True):
            if channel.id not in channels:
                kind = writer.register_schema(schema.name, schema.encoding, schema.data)
                channels[channel.id] = writer.register_channel(channel.topic, "cdr", kind)
            writer.add_message(channels[channel.id], own.log_time, own.data, own.publish_time)
        writer.finish()
    shares = []
    assert contents(read_recording(file, progress=shares.append)) == whole
    assert shares[0] < 0.05  # the first message comes before the rest is unpacked


@pytest.mark.parametrize(
    ("last", "message"),
    [
        (b'1,a0,robot,"1,234",', "line 314: range '1,234' may be a fraction"),
        (b"1,a0,robot,\xb5,", "line 314: the byte 0xb5"),
        (b"1,a0,\0,1,\n", "line 314: holds binary data"),
    ],
)
def test_a_fault_in_a_late_piece_names_its_line(folder, monkeypatch, last, message):
    as_if_long(monkeypatch)
    with (folder / "measurements.csv").open("ab") as file:
        file.write(last)
    with pytest.raises(InputError, match=message):
        read_recording(folder)


def test_a_last_line_that_was_cut_off_does_not_decide_the_unit_of_time(folder):
    rewrite(folder, *SAVED["epoch nanoseconds"])
    whole = read_recording(folder)
    with (folder / "measurements.csv").open("a") as file:
        file.write("17000")
    assert read_recording(folder).readings == whole.readings


@pytest.mark.parametrize("values", [2, 4, 1000])
def test_sorting_agrees_with_python_and_keeps_its_parts_small(monkeypatch, values):
    as_if_long(monkeypatch)
    rng = random.Random(values)
    rows = [(0, *(rng.randrange(values) or np.inf for _ in range(3))) for _ in range(900)]
    spool = _spool.Spool(4, in_memory=1)
    spool.extend(np.where(np.isinf(rows), np.nan, rows))
    parts = list(_sorting.sorted_parts((block for _, block in spool.blocks()), spool))
    found = np.nan_to_num(np.concatenate(parts), nan=np.inf)
    assert list(map(tuple, found)) == sorted(set(rows))
    assert max(map(len, parts)) < 250


def test_columns_behave_as_a_list(folder, monkeypatch):
    plain = read_recording(folder).readings
    as_if_long(monkeypatch)
    packed, extra = read_recording(folder).readings, Reading(9, "a0", "robot", 1.0)
    uses = [
        *(len, list, copy.copy, copy.deepcopy, lambda own: pickle.loads(pickle.dumps(own))),
        lambda own: (own[0], own[-1], own[np.int64(7)], own[5:90:7], own[::-1], list(reversed(own))),
        lambda own: (own + [extra], [extra] + own, own + own, 2 * own),  # noqa: RUF005
        lambda own: (own == plain, plain == own, own != plain[1:], extra in own, plain[9] in own),
        lambda own: (own.index(plain[9]), own.count(plain[9]), sorted(own, key=lambda r: r.observer)),
    ]
    assert [use(packed) for use in uses] == [use(plain) for use in uses]
    with pytest.raises(IndexError):
        packed[len(plain)]
    assert packed.is_packed
    for own in (packed, plain):
        own.append(extra)
        own += [extra]
        del own[3:9]
        own[0] = extra
        own.sort(key=lambda reading: reading.observer)
    assert packed == plain
    assert packed.index(extra) == plain.index(extra)
    assert _records.numbers(packed, "time").tolist() == [reading.time for reading in plain]


def test_replay_and_calibration_get_the_same_from_columns(folder, monkeypatch):
    def taken(recording):
        feed = Feed(replace(recording, origin=1))
        readings = recording.readings
        return (
            [(feed.until(time, None), feed.links(time)) for time in feed.cycles()],
            [column.tolist() for column in vars(Observations.of(recording)).values()],
            {k: wheels.distance.tolist() for k, wheels in odometry_of(recording).items()},
            _records.distinct(readings, "observer", "subject"),
            _records.having(readings, "subject", "visitor"),
        )

    plain = taken(read_recording(folder))
    as_if_long(monkeypatch)
    assert taken(read_recording(folder)) == plain


def test_a_temporary_folder_that_cannot_be_written_names_the_cure(tmp_path, monkeypatch):
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path / "missing"))
    with pytest.raises(SetupError, match="TMPDIR"):
        _spool.Spool(2, in_memory=1).extend(np.zeros((3, 2)))
