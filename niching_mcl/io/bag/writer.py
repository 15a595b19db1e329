"""Serialized messages into one MCAP file."""

import tempfile
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import TypeAlias

from rosbags.interfaces import Qos, QosDurability, QosHistory, QosLiveliness, QosReliability, QosTime
from rosbags.rosbag2 import CompressionFormat, CompressionMode, StoragePlugin, Writer
from rosbags.typesys import Stores, get_typestore

from niching_mcl.io.bag.reader import GRID

Write: TypeAlias = Callable[[str, int, bytes], None]
"""Takes a topic, a time in nanoseconds, and a message."""

_UNSET = QosTime(0, 0)
_LATCHED = Qos(
    history=QosHistory.KEEP_LAST,
    depth=1,
    reliability=QosReliability.RELIABLE,
    durability=QosDurability.TRANSIENT_LOCAL,
    deadline=_UNSET,
    lifespan=_UNSET,
    liveliness=QosLiveliness.AUTOMATIC,
    liveliness_lease_duration=_UNSET,
    avoid_ros_namespace_conventions=False,
)


@contextmanager
def mcap_writer(path: Path, types: Mapping[str, str]) -> Iterator[Write]:
    """`types` are by topic. rosbags makes a folder, whose metadata an MCAP file does not need."""
    with tempfile.TemporaryDirectory(dir=path.parent) as scratch:
        folder, store = Path(scratch) / path.stem, get_typestore(Stores.ROS2_HUMBLE)
        writer = Writer(folder, version=8, storage_plugin=StoragePlugin.MCAP)
        writer.set_compression(CompressionMode.STORAGE, CompressionFormat.ZSTD)
        with writer:
            connections = {
                topic: writer.add_connection(
                    topic, kind, typestore=store, offered_qos_profiles=[_LATCHED] * (kind == GRID)
                )
                for topic, kind in types.items()
            }
            yield lambda topic, stamp, data: writer.write(connections[topic], max(stamp, 0), data)
        next(folder.glob("*.mcap")).rename(path)
