"""Nodes as child processes whose traffic stays on this machine, for the demo, benchmarks and tests."""

import os
import random
import signal
import socket
import subprocess
import sys
from collections.abc import Iterable, Mapping
from pathlib import Path

_DOMAINS = range(20, 101)
_EXIT_SECONDS = 20

_claims: list[socket.socket] = []


def isolate() -> None:
    """Give this process and its children a ROS domain of their own, on loopback. Call before rclpy.init."""
    for name in ("ROS_STATIC_PEERS", "ROS_DISCOVERY_SERVER"):
        os.environ.pop(name, None)
    os.environ["ROS_AUTOMATIC_DISCOVERY_RANGE"] = "LOCALHOST"
    if os.environ.get("ROS_DISTRO") == "humble":
        os.environ["ROS_LOCALHOST_ONLY"] = "1"
    others = [domain for domain in _DOMAINS if str(domain) != os.environ.get("ROS_DOMAIN_ID")]
    os.environ["ROS_DOMAIN_ID"] = str(next(filter(_claim, random.sample(others, len(others)))))


class NodeProcess(subprocess.Popen[bytes]):
    """`niching-mcl COMMAND`, writing to the file `log`. Leaving its `with` block presses Ctrl-C."""

    def __init__(
        self, command: Iterable[object], log: Path, parameters: Mapping[str, object], *ros_args: object
    ) -> None:
        self.log = log
        settings = (word for name, value in parameters.items() for word in ("-p", f"{name}:={value}"))
        words = sys.executable, "-m", "niching_mcl", *command, "--ros-args", *ros_args, *settings
        with log.open("wb") as output:
            super().__init__(list(map(str, words)), stdout=output, stderr=subprocess.STDOUT)

    def __exit__(self, *_: object) -> None:
        self.send_signal(signal.SIGINT)
        try:
            self.wait(_EXIT_SECONDS)
        finally:
            self.kill()


def _claim(domain: int) -> bool:
    """Whether the domain is free. If so, other runs on this machine find it taken until this process ends."""
    address = "127.0.0.1", 7410 + 250 * domain  # where a domain's first participant listens, over UDP
    _claims.append(socket.socket(socket.AF_INET, socket.SOCK_STREAM))
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as probe:
        try:
            probe.bind(address)
            _claims[-1].bind(address)
        except OSError:
            return False
    return True
