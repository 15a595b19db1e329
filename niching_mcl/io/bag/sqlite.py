"""ROS 2's sqlite3 files.

rosbags ignores the write-ahead log, where a recording that lost power has its last messages, and cannot
open a file that was cut short.
"""

import shutil
import sqlite3
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, closing, suppress
from pathlib import Path

from rosbags.rosbag2.storage_sqlite3 import Sqlite3Reader

from niching_mcl.core.errors import BagError
from niching_mcl.io.bag.sqlite_pages import is_cut_short, surviving_rows
from niching_mcl.io.bag.storage import IndexedStorage, Record, SequentialStorage, Storage, opened

MAGIC = b"SQLite format 3\0"
JOURNAL_SUFFIXES = ("-wal", "-journal")


def open_sqlite(path: Path, scratch: Path, cleanup: ExitStack) -> Storage:
    """The file through SQLite if that is sound, else page by page."""
    stand_in = Path(tempfile.mkdtemp(dir=scratch)) / "bag.db3"
    journals = [
        end for end in JOURNAL_SUFFIXES if (file := Path(f"{path}{end}")).is_file() and file.stat().st_size
    ]
    if journals:  # SQLite applies a journal by writing to the database, so it gets a copy
        for end in ("", *journals):
            shutil.copyfile(f"{path}{end}", f"{stand_in}{end}")
        with closing(sqlite3.connect(stand_in)) as database, suppress(sqlite3.DatabaseError):
            database.execute("PRAGMA wal_checkpoint")
    elif set("?#%") & set(str(path)):  # rosbags puts the path into a URI unescaped
        stand_in.symlink_to(path.resolve())
    else:
        stand_in = path
    reader = Sqlite3Reader(stand_in)
    is_sound = not is_cut_short(stand_in) and opened(reader, cleanup)
    storage = (
        IndexedStorage(path, reader, reader.metadata.start_time) if is_sound else _LeafPages(path, stand_in)
    )
    storage.is_cut_off |= bool(journals)
    return storage


class _LeafPages(SequentialStorage):
    """Also of a sound file that rosbags refuses, as it does for a message definition of unknown encoding."""

    def __init__(self, path: Path, stand_in: Path) -> None:
        self._file, self._is_sound = stand_in, False
        # Immutable: no lock or journal files appear beside the input.
        with closing(sqlite3.connect(f"{stand_in.absolute().as_uri()}?immutable=1", uri=True)) as database:
            try:
                database.execute("PRAGMA writable_schema = ON")  # accept a file shorter than its header says
                rows = database.execute("SELECT id, name, type FROM topics").fetchall()
            except sqlite3.DatabaseError as cause:
                raise BagError(f"{path} is not a ROS 2 bag, or is damaged from its start: {cause}") from None
            with suppress(sqlite3.DatabaseError):
                self._is_sound = not is_cut_short(stand_in) and database.execute(
                    "PRAGMA quick_check(1)"
                ).fetchone() == ("ok",)
        self._topics = {number: names for number, *names in rows if all(isinstance(n, str) for n in names)}
        super().__init__(path)

    def _records_as_written(self) -> Iterator[Record]:
        self.types = dict(self._topics.values())
        self.is_cut_off |= not self._is_sound
        for row in surviving_rows(self._file):
            match row:
                case [None, int(number), int(time), bytes(data)] if number in self._topics:
                    yield Record(time, self._topics[number][0], data)
