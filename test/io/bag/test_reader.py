"""Every form of a bag gives the same messages, and a damaged one those up to the damage."""

import shutil
import sqlite3
import struct
import zipfile
from contextlib import closing

import pytest
from bag_builder import drive, nanoseconds, recorded, write_bag

from niching_mcl.core.errors import BagError
from niching_mcl.io.bag import archives, compression
from niching_mcl.io.bag.reader import open_bag

FORMS = [
    *((form, mode) for form in ("sqlite3", "mcap") for mode in (None, "FILE", "MESSAGE")),
    ("mcap", "STORAGE"),
    *(("ros1", mode) for mode in (None, "BZ2", "LZ4")),
]


def scans(path):
    with open_bag(path) as bag:
        return [(message.time, message.content.ranges.tobytes()) for message in bag.messages(["/scan"])]


def expected(steps=None):
    return [(nanoseconds(step.time), step.scan.ranges.tobytes()) for step in steps or drive()]


def storage_file(bag):
    return bag if bag.is_file() else next(file for file in bag.iterdir() if file.suffix != ".yaml")


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


@pytest.mark.parametrize(("form", "mode"), FORMS)
def test_folder_bare_file_and_zip_are_the_same_bag(tmp_path, caplog, form, mode):
    bag = write_bag(tmp_path / "run.bag", recorded(), form, mode)
    assert scans(bag) == expected()
    assert scans(shutil.make_archive(tmp_path / "packed", "zip", tmp_path, "run.bag")) == expected()
    odd = tmp_path / "no metadata #1? 100%"
    odd.mkdir()
    file = shutil.copy(storage_file(bag), odd)
    before = contents(tmp_path)
    assert scans(odd) == scans(file) == expected()
    assert contents(tmp_path) == before
    assert not caplog.text


@pytest.mark.parametrize(("form", "suffix"), [("sqlite3", "db3"), ("mcap", "mcap"), ("ros1", "bag")])
def test_the_parts_of_a_split_bag_are_read_in_numeric_order(tmp_path, form, suffix):
    (tmp_path / "split").mkdir()
    for part in range(12):
        bag = write_bag(tmp_path / f"{part}.bag", recorded(drive()[2 * part : 2 * part + 2]), form)
        storage_file(bag).rename(tmp_path / "split" / f"run_{part}.{suffix}")
    assert scans(tmp_path / "split") == expected(drive()[:24])


@pytest.mark.parametrize("form", ["sqlite3", "mcap", "ros1"])
def test_a_bag_written_topic_by_topic_is_read_in_order_of_time(tmp_path, form):
    messages = sorted(recorded(), key=lambda message: message[1])
    with open_bag(write_bag(tmp_path / "run.bag", messages, form, in_order=False)) as bag:
        times = [message.time for message in bag.messages(bag.types)]
    assert times == sorted(nanoseconds(message[0]) for message in messages)


def test_metadata_picks_the_files_and_tells_of_missing_ones(tmp_path, caplog):
    bag = write_bag(tmp_path / "run", recorded())
    (bag / "unrelated.mcap").write_bytes(b"other")
    metadata = bag / "metadata.yaml"
    metadata.write_text(metadata.read_text().replace("  - run.mcap", "  - run.mcap\n  - run_1.mcap"))
    assert scans(metadata) == expected()
    assert "lacks run_1.mcap" in caplog.text


@pytest.mark.parametrize("padding", [b"", bytes(5000)], ids=["cut", "cut and zeros"])
@pytest.mark.parametrize(("form", "mode"), FORMS)
def test_a_cut_off_file_gives_its_messages_up_to_the_cut(tmp_path, caplog, form, mode, padding):
    steps = drive(300)
    file = storage_file(write_bag(tmp_path / "run.bag", recorded(steps), form, mode))
    whole = file.read_bytes()
    file.write_bytes(whole[: len(whole) * 9 // 10] + padding)
    found = scans(file)
    assert len(found) > 50
    assert found == expected(steps)[: len(found)]
    assert "cut off" in caplog.text


def test_a_database_that_lost_its_inner_pages_is_salvaged(data_dir, tmp_path):
    original = next(data_dir.glob("bags/turtlebot4/bag/*.db3"))
    (tmp_path / "cut.db3").write_bytes(original.read_bytes()[:1_000_000])
    found = scans(tmp_path / "cut.db3")
    assert len(found) > 90
    assert found == scans(original)[: len(found)]


def test_messages_in_the_write_ahead_log_are_kept_and_the_log_is_not_touched(tmp_path):
    source = storage_file(write_bag(tmp_path / "run", recorded(), "sqlite3"))
    with closing(sqlite3.connect(source, isolation_level=None)) as database:
        rows = database.execute("SELECT * FROM messages").fetchall()
        database.executescript("DELETE FROM messages; VACUUM; PRAGMA journal_mode = WAL; BEGIN;")
        database.executemany("INSERT INTO messages VALUES (?, ?, ?, ?)", rows)
        database.execute("COMMIT")
        shutil.copytree(tmp_path / "run", tmp_path / "crashed")
    before = contents(tmp_path / "crashed")
    assert scans(tmp_path / "crashed") == expected()
    assert contents(tmp_path / "crashed") == before


def test_the_open_chunk_of_an_active_ros1_bag_is_read(tmp_path):
    whole = write_bag(tmp_path / "run.bag", recorded(drive()[:5]), "ros1").read_bytes()
    header = whole.rindex(b"op=\x05") - 8  # the only chunk's
    size_at = header + 4 + struct.unpack_from("<I", whole, header)[0]
    (size,) = struct.unpack_from("<I", whole, size_at)
    (tmp_path / "run.bag.active").write_bytes(whole[:size_at] + bytes(4) + whole[size_at + 4 :][:size])
    assert scans(tmp_path / "run.bag.active") == expected(drive()[:5])


def test_an_empty_last_part_costs_nothing(tmp_path, caplog):
    storage_file(write_bag(tmp_path / "run", recorded())).rename(tmp_path / "run_0.mcap")
    (tmp_path / "run_1.mcap").touch()
    assert scans(tmp_path) == expected()
    assert "run_1.mcap is cut off" in caplog.text


def test_xcdr2_is_named_and_not_misread(tmp_path, caplog):
    file = storage_file(write_bag(tmp_path / "run", recorded(), "sqlite3"))
    with closing(sqlite3.connect(file)) as database, database:
        (data,) = database.execute("SELECT data FROM messages WHERE id = 2").fetchone()
        database.execute("UPDATE messages SET data = ? WHERE id = 2", [b"\x00\x07" + data[2:]])
    assert scans(file) == expected()[1:]
    assert "on /scan like the first: it is encoded as XCDR2" in caplog.text


def test_one_damaged_message_is_left_out(tmp_path, caplog):
    file = storage_file(write_bag(tmp_path / "run", recorded(), "sqlite3"))
    with closing(sqlite3.connect(file)) as database, database:
        database.execute("UPDATE messages SET data = x'00010000ff' WHERE id = 2")
    assert scans(file) == expected()[1:]
    assert "some messages on /scan are damaged" in caplog.text


@pytest.mark.parametrize(
    ("files", "cause"),
    [
        ({}, "holds no bag"),
        ({"a.bag": b"", "b.bag": b""}, "several bags; give one of them: a.bag, b.bag"),
        ({"a.mcap": b"plain text"}, "is not a bag"),
        ({"a.mcap": b""}, "no messages"),
        ({"a.db3": b"SQLite format 3\0" + bytes(5000)}, "not a ROS 2 bag"),
        ({"a.bag": b"#ROSBAG V2.0\n\xff\xff\xff\xff"}, "cut off before the first"),
    ],
)
def test_what_is_not_one_bag_is_refused_with_the_cause(tmp_path, files, cause):
    for name, content in files.items():
        (tmp_path / name).write_bytes(content)
    with pytest.raises(BagError, match=cause):
        scans(tmp_path)


def test_a_zip_cannot_place_files_and_its_clutter_is_ignored(tmp_path):
    file = storage_file(write_bag(tmp_path / "run", recorded()))
    with zipfile.ZipFile(tmp_path / "run.zip", "w") as archive:
        archive.writestr(zipfile.ZipInfo(str(tmp_path / "escaped.mcap")), file.read_bytes())
        archive.writestr("__MACOSX/._escaped.mcap", b"resource fork")
    assert scans(tmp_path / "run.zip") == expected()
    assert not (tmp_path / "escaped.mcap").exists()


def test_oversized_archives_and_chunks_are_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(archives, "MAX_UNPACKED_BYTES", 100_000)
    monkeypatch.setattr(compression, "MAX_CHUNK_BYTES", 100_000)
    plain = write_bag(tmp_path / "plain", recorded())
    packed = write_bag(tmp_path / "packed", recorded(), "sqlite3", "FILE")
    for path in (plain, packed, shutil.make_archive(tmp_path / "zipped", "zip", plain)):
        with pytest.raises(BagError, match="the limit"):
            scans(path)
