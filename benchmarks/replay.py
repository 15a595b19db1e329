"""Time, memory and report size of `niching-mcl replay` on the real runs, each in a process of its own.

With --long, intel is also replayed ten times over as one bag, to show that memory does not follow length.
"""

import argparse
import json
import os
import struct
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from real_data import DATA, exit_unless_present
from rosbags.rosbag2 import Reader, StoragePlugin, Writer
from rosbags.typesys import Stores, get_typestore

RUNS = DATA / "runs"
LAPS = 10


def replay(bag: Path, run: Path, out: Path, *options: str) -> str:
    """One row of the table. The robot's start is not given."""
    command = [sys.executable, "-m", "niching_mcl", "replay", bag, "--map", run / "map.yaml", "--out", out]
    began = time.perf_counter()
    process = subprocess.Popen(
        [*command, "--reference", run / "reference.tum", *options], stdout=subprocess.DEVNULL
    )
    _, status, usage = os.wait4(process.pid, 0)
    seconds = time.perf_counter() - began
    if status:
        sys.exit(f"the replay of {bag} failed")
    summary = json.loads((out / "summary.json").read_text())
    return (
        f"{summary['duration'] / 60:.0f} min | {seconds:.1f} s | {usage.ru_utime + usage.ru_stime:.1f} s | "
        f"{usage.ru_maxrss * 1024 / 1e6:.0f} MB | {(out / 'report.html').stat().st_size / 1e6:.1f} MB |"
    )


def repeat(source: Path, target: Path) -> Path:
    """A bag of LAPS laps of `source`, with stamps that keep counting."""
    store = get_typestore(Stores.ROS2_HUMBLE)
    with Reader(source) as reader, Writer(target, version=8, storage_plugin=StoragePlugin.MCAP) as writer:
        copies = {
            c.topic: writer.add_connection(c.topic, c.msgtype, typestore=store) for c in reader.connections
        }
        for shift in (lap * (reader.duration // 10**9 + 1) for lap in range(LAPS)):
            for connection, log_time, data in reader.messages():
                # The stamp's seconds follow CDR's preamble, and in TF also the count of transforms.
                offset, shifted = 8 if connection.topic.startswith("/tf") else 4, bytearray(data)
                struct.pack_into("<i", shifted, offset, struct.unpack_from("<i", data, offset)[0] + shift)
                writer.write(copies[connection.topic], log_time + shift * 10**9, bytes(shifted))
    return target


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--long", action="store_true")
    arguments = parser.parse_args()
    exit_unless_present()
    with tempfile.TemporaryDirectory() as scratch:
        intel, out = RUNS / "intel", Path(scratch) / "out"
        replay(intel / "bag", intel, out, "--duration", "60")  # compiles the kernels, if they are not cached
        print("| Run | Recorded | Replay | CPU | Peak memory | Report |\n|---|---|---|---|---|---|")
        for name in ("intel", "aces", "killian"):
            print(f"| {name} |", replay(RUNS / name / "bag", RUNS / name, out), flush=True)
        if arguments.long:
            print(f"| intel × {LAPS} |", replay(repeat(intel / "bag", Path(scratch) / "long"), intel, out))


if __name__ == "__main__":
    main()
