"""A bag in any form as one stream of decoded messages."""

import functools
import logging
import os
import tempfile
from collections import Counter
from collections.abc import Callable, Collection, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any, NamedTuple

from rosbags.typesys import Stores, get_types_from_msg, get_typestore

from niching_mcl.core.errors import BagError, MessageError
from niching_mcl.io.bag import archives, mcap, ros1, sqlite
from niching_mcl.io.bag.compression import ZSTD_MAGIC, decompress
from niching_mcl.io.bag.files import files_in_folder
from niching_mcl.io.bag.storage import Storage
from niching_mcl.io.cdr.stream import check_encoding

_logger = logging.getLogger(__name__)

SCAN = "sensor_msgs/msg/LaserScan"
CLOUD = "sensor_msgs/msg/PointCloud2"
ODOMETRY = "nav_msgs/msg/Odometry"
GRID = "nav_msgs/msg/OccupancyGrid"
FIX = "geometry_msgs/msg/PoseWithCovarianceStamped"
TF = "tf2_msgs/msg/TFMessage"


class Message(NamedTuple):
    """`time` is when the recorder received it, in nanoseconds. `content` has the fields of the ROS type."""

    time: int
    topic: str
    content: Any


class Bag:
    """Topics begin with a slash, and types are spelled as in ROS 2."""

    def __init__(self, path: Path, storages: list[Storage]) -> None:
        self.path = path
        self.start_time = min(storage.start_time for storage in storages)
        self.counts: Counter[str] = Counter()
        self.types: dict[str, str] = {}
        """Of the topics that have messages."""
        self._storages = storages
        self._warnings: set[str] = set()
        for storage in storages:
            for topic, message_type in storage.types.items():
                if storage.counts[topic]:
                    self.counts[absolute(topic)] += storage.counts[topic]
                    self.types[absolute(topic)] = _ros2_name(message_type)
            self._warn_if_cut_off(storage)

    def topics(self, *message_types: str) -> list[str]:
        """The topics of these types."""
        return sorted(topic for topic, message_type in self.types.items() if message_type in message_types)

    def messages(self, topics: Collection[str], since: int = 0) -> Iterator[Message]:
        """The messages of these topics in order of time. What is damaged is left out, with a warning."""
        for storage in self._storages:
            names = {topic: absolute(topic) for topic in storage.types if absolute(topic) in topics}
            if not names:
                continue
            for time, topic, data in storage.records(names):
                if time >= since and (content := self._decode(storage, names[topic], data)) is not None:
                    yield Message(time, names[topic], content)
            self._warn_if_cut_off(storage)

    def _decode(self, storage: Storage, topic: str, data: bytes) -> Any:
        decode = _decoder(storage.serialization)
        try:
            data = decompress(data, "zstd") if data[:4] == ZSTD_MAGIC else data
            if storage.serialization == "cdr":
                check_encoding(data)
            return decode(data, self.types[topic])
        except MessageError as error:
            self._warn_once(f"{self.path}: leaving out each message on {topic} like the first: {error}")
            return None
        except BagError:
            raise
        except Exception:  # the generated decoders raise whatever bad bytes run them into
            self._warn_once(f"{self.path}: some messages on {topic} are damaged, and are left out")
            return None

    def _warn_if_cut_off(self, storage: Storage) -> None:
        if storage.is_cut_off:
            self._warn_once(f"{storage.path.name} is cut off or damaged: using its messages up to that point")

    def _warn_once(self, warning: str) -> None:
        if warning not in self._warnings:
            self._warnings.add(warning)
            _logger.warning(warning)


@contextmanager
def open_bag(path: str | os.PathLike[str]) -> Iterator[Bag]:
    """Open a bag's folder, one of its files, or a zip of either. Nothing is written beside it."""
    path = Path(path).expanduser()
    with tempfile.TemporaryDirectory(prefix="niching_mcl_") as scratch, ExitStack() as cleanup:
        try:
            storages = [_open_storage(file, Path(scratch), cleanup) for file in _files(path, Path(scratch))]
        except OSError as cause:
            raise BagError(
                f"cannot read the bag {cause.filename or path}: {cause.strerror or cause}"
            ) from None
        if not any(storage.counts.total() for storage in storages):
            is_cut_off = any(storage.is_cut_off for storage in storages)
            raise BagError(
                f"the bag {path} has no messages" + (": it is cut off before the first" * is_cut_off)
            )
        yield Bag(path, storages)


def absolute(topic: str) -> str:
    """The topic's name with one leading slash."""
    return "/" + topic.lstrip("/")


def _files(path: Path, scratch: Path) -> list[Path]:
    if path.is_dir() or (path.name == "metadata.yaml" and path.exists()):
        return files_in_folder(path if path.is_dir() else path.parent)
    return archives.unzip(path, scratch) if _first_bytes(path).startswith(archives.ZIP_MAGIC) else [path]


def _open_storage(path: Path, scratch: Path, cleanup: ExitStack) -> Storage:
    file = archives.unzstd(path, scratch) if _first_bytes(path).startswith(ZSTD_MAGIC) else path
    start = _first_bytes(file)
    if start.startswith(sqlite.MAGIC):
        return sqlite.open_sqlite(file, scratch, cleanup)
    if start.startswith(ros1.MAGIC):
        return ros1.open_ros1(file, cleanup)
    # A file that lost power before its first write is empty or zeros, and reads as an MCAP cut at its start.
    if start.startswith(mcap.MAGIC) or not any(start):
        return mcap.open_mcap(file, cleanup)
    raise BagError(f"{path} is not a bag: expected a ROS 2 folder, or a .db3, .mcap, .bag or .zip file")


def _first_bytes(path: Path) -> bytes:
    with path.open("rb") as file:
        return file.read(16)


def _ros2_name(message_type: str) -> str:
    package, name = message_type.partition("/")[0], message_type.rpartition("/")[2]
    return TF if name == "tfMessage" else f"{package}/msg/{name}"


@functools.cache
def _decoder(serialization: str) -> Callable[[bytes, str], Any]:
    """The few types that are read have never changed, so the definitions in the bag are not needed."""
    if serialization == "cdr":
        return get_typestore(Stores.ROS2_HUMBLE).deserialize_cdr
    store = get_typestore(Stores.ROS1_NOETIC)
    store.register(get_types_from_msg("geometry_msgs/TransformStamped[] transforms", TF))
    return store.deserialize_ros1
