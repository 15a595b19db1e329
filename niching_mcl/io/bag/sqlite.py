"""ROS 2's sqlite3 files.

rosbags ignores the write-ahead log, where a recording that lost power has its last messages, and cannot
open a file that was cut short.
"""

import shutil
import sqlite3
import tempfile
from collections.abc import Collection, Iterator
from contextlib import closing, suppress
from pathlib import Path

from niching_mcl.core.errors import BagError
from niching_mcl.io.bag.sqlite_pages import is_cut_short, surviving_rows
from niching_mcl.io.bag.storage import DamageError, Record, Storage

MAGIC = b"SQLite format 3\0"
JOURNAL_SUFFIXES = ("-wal", "-journal")


class SqliteStorage(Storage):
    """One .db3 file. If it has a journal, a copy in the folder `scratch` is read in its place."""

    def __init__(self, path: Path, scratch: Path) -> None:
        journals = [path.with_name(path.name + suffix) for suffix in JOURNAL_SUFFIXES]
        journals = [journal for journal in journals if journal.is_file() and journal.stat().st_size]
        super().__init__(_recovered_copy(path, journals, scratch) if journals else path)
        self.is_cut_off = bool(journals)
        self._is_intact = not is_cut_short(self.path)
        with closing(self._connect()) as database:
            try:
                topics = database.execute("SELECT id, name, type FROM topics").fetchall()
                topics = [row for row in topics if all(isinstance(text, str) for text in row[1:])]
            except sqlite3.DatabaseError as cause:
                raise BagError(f"{path} is not a ROS 2 bag, or is damaged from its start: {cause}") from None
            self._topics = {number: name for number, name, _ in topics}
            self.types = {name: message_type for _, name, message_type in topics}
            self._count_messages(database)

    def records(self, topics: Collection[str]) -> Iterator[Record]:
        if not self._is_intact:
            yield from (record for record in self._salvaged_records() if record.topic in topics)
            return
        wanted = [number for number, name in self._topics.items() if name in topics]
        query = (
            "SELECT timestamp, topic_id, data FROM messages "
            f"WHERE topic_id IN ({', '.join('?' * len(wanted))}) ORDER BY timestamp, id"
        )
        with closing(self._connect()) as database:
            try:
                for time, number, data in database.execute(query, wanted):
                    if not (isinstance(time, int) and isinstance(data, bytes) and number in self._topics):
                        raise DamageError("a row is malformed")
                    yield Record(time, self._topics[number], data)
            except sqlite3.DatabaseError as cause:
                raise DamageError(str(cause)) from None

    def _connect(self) -> sqlite3.Connection:
        # Immutable: no lock or journal files appear beside the input.
        database = sqlite3.connect(f"{self.path.resolve().as_uri()}?immutable=1", uri=True)
        database.execute("PRAGMA writable_schema = ON")  # accept a file shorter than its header says
        return database

    def _count_messages(self, database: sqlite3.Connection) -> None:
        try:
            query = "SELECT topic_id, min(timestamp), count(*) FROM messages GROUP BY topic_id"
            rows = database.execute(query).fetchall()
            self._is_intact &= all(isinstance(time, int) for _, time, _ in rows)
        except sqlite3.DatabaseError:
            self._is_intact = False
        if self._is_intact:
            for number, time, count in rows:
                self._count(self._topics.get(number, ""), time, count)
            return
        self.is_cut_off = True
        for record in self._salvaged_records():
            self._count(record.topic, record.time)

    def _salvaged_records(self) -> Iterator[Record]:
        for row in surviving_rows(self.path):
            match row:
                case [None, int(number), int(time), bytes(data)] if number in self._topics:
                    yield Record(time, self._topics[number], data)


def _recovered_copy(path: Path, journals: list[Path], scratch: Path) -> Path:
    """SQLite applies a journal by writing to the database, so it gets a copy."""
    folder = Path(tempfile.mkdtemp(dir=scratch))
    for file in (path, *journals):
        shutil.copyfile(file, folder / file.name)
    with closing(sqlite3.connect(folder / path.name)) as database, suppress(sqlite3.DatabaseError):
        database.execute("PRAGMA wal_checkpoint")
    return folder / path.name
