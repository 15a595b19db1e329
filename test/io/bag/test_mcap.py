"""Whatever options its writer had, an MCAP file gives the same messages."""

import pytest
from bag_builder import drive, nanoseconds, recorded, write_bag
from mcap.reader import make_reader
from mcap.writer import CompressionType, IndexType, Writer

from niching_mcl.io.bag.reader import open_bag

# By the names that rosbag2's MCAP plugin gives them.
OPTIONS = {
    "noChunkCRC": {"enable_crcs": False},
    "enableDataCRC": {"enable_data_crcs": True},
    "noChunking": {"use_chunking": False},
    "noMessageIndex": {"index_types": IndexType.CHUNK},
    "noChunkIndex": {"index_types": IndexType.MESSAGE},
    "noAttachmentIndex, noMetadataIndex": {"index_types": IndexType.CHUNK | IndexType.MESSAGE},
    "noRepeatedSchemas": {"repeat_schemas": False},
    "noRepeatedChannels": {"repeat_channels": False},
    "noStatistics": {"use_statistics": False},
    "noSummaryOffsets": {"use_summary_offsets": False},
    "noSummary": {
        "index_types": IndexType.NONE,
        "repeat_schemas": False,
        "repeat_channels": False,
        "use_statistics": False,
        "use_summary_offsets": False,
    },
    "chunkSize": {"chunk_size": 1},
}


@pytest.fixture(scope="module")
def messages(tmp_path_factory):
    bag = write_bag(tmp_path_factory.mktemp("mcap") / "bag", recorded())
    with next(bag.glob("*.mcap")).open("rb") as file:
        return list(make_reader(file).iter_messages())


def write(path, messages, **options):
    with path.open("wb") as file:
        writer = Writer(file, **{"chunk_size": 20_000, **options})
        writer.start("ros2")
        writer.add_metadata("rosbag2", {"note": "skipped"})
        writer.add_attachment(0, 0, "note.txt", "text/plain", b"skipped")
        channels = {}
        for schema, channel, message in messages:
            if channel.id not in channels:
                kind = writer.register_schema(schema.name, schema.encoding, schema.data)
                channels[channel.id] = writer.register_channel(channel.topic, "cdr", kind)
            writer.add_message(channels[channel.id], message.log_time, message.data, message.publish_time)
        writer.finish()


@pytest.mark.parametrize("compression", CompressionType)
@pytest.mark.parametrize("option", OPTIONS)
def test_every_writer_option_gives_every_message(tmp_path, caplog, messages, option, compression):
    write(tmp_path / "run.mcap", messages, compression=compression, **OPTIONS[option])
    with open_bag(tmp_path / "run.mcap") as bag:
        scans = [(each.time, each.content.ranges.tobytes()) for each in bag.messages(["/scan"])]
    assert scans == [(nanoseconds(step.time), step.scan.ranges.tobytes()) for step in drive()]
    assert not caplog.text
