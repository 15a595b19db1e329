"""The arguments that name a bag and its map, and say where in the bag the input is."""

import argparse
import math
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

from niching_mcl.core.errors import ParameterError, quoted, shortened
from niching_mcl.core.flattening import CloudParameters
from niching_mcl.core.grid import OccupancyGrid
from niching_mcl.core.poses import Pose, checked_pose
from niching_mcl.io.bag.reader import absolute
from niching_mcl.io.maps.map_file import load_map
from niching_mcl.io.parameter_file import load_parameters
from niching_mcl.io.recording.layout import Choices
from niching_mcl.io.recording.recorded_map import map_topic, recorded_map
from niching_mcl.io.recording.scans import Recording, open_recording


def number(text: str) -> float:
    """Also with the typographic minus that comes with text copied from a page."""
    return float(text.replace("−", "-"))


CLOUD_NAMES = CloudParameters.declarations().keys()
"""Parameters that the reading of a bag takes, not the filter."""
POSE: dict[str, Any] = {"nargs": 3, "type": number, "metavar": ("X", "Y", "YAW")}
SEVERAL: dict[str, Any] = {"action": "extend", "nargs": "+", "default": []}


def add_recording_arguments(
    parser: argparse.ArgumentParser, needs_bag: bool = True, takes_site: bool = False
) -> None:
    """The bag and the part of it, the map, the parameter file, and topics and frames."""
    add = parser.add_argument
    add(
        "bag" if needs_bag else "--bag",
        metavar="BAG",
        help="a ROS 2 bag's folder, or a .db3, .mcap, .bag or .zip file",
    )
    source = parser.add_mutually_exclusive_group()
    source.add_argument("--map", metavar="YAML", help="a map_server file (default: the map in the bag)")
    if takes_site:
        source.add_argument("--site", metavar="YAML", help="a site file, in place of a map")
    source.add_argument("--map-topic", metavar="TOPIC", help="the topic of the map in the bag")
    add("--start", type=_seconds, default=0.0, metavar="S", help="skip the bag's first seconds")
    add("--duration", type=_seconds, default=math.inf, metavar="S", help="use only this many seconds")
    add("--params", metavar="YAML", help="a ROS parameter file, such as Nav2's")
    add("--namespace", help="the robot to take from a parameter file for several")

    layout = parser.add_argument_group("topics and frames (found automatically if there is no choice)")
    add = layout.add_argument
    add("--scan-topic", metavar="TOPIC", help="one or more LaserScan or PointCloud2 topics", **SEVERAL)
    add("--tf-topic", metavar="TOPIC", help="the TF topics; those that end in `static` are static", **SEVERAL)
    odometry = layout.add_mutually_exclusive_group()
    odometry.add_argument("--odom-topic", metavar="TOPIC", help="take odometry from this topic, not from TF")
    odometry.add_argument("--odom-frame", metavar="FRAME", help="the odometry's frame in TF")
    odometry.add_argument("--no-odometry", action="store_true", help="follow the robot by its scans alone")
    add("--base-frame", metavar="FRAME", help="the frame of the robot whose pose is wanted")
    add("--lidar-mount", help="the lidar's pose in the base frame, in place of TF", **POSE)
    add("--bag-time", action="store_true", help="use the recorder's clock, if the messages' stamps disagree")


def choices_from(arguments: argparse.Namespace, reference: str | None = None) -> Choices:
    """What the arguments and their parameter file say about the bag."""
    parameters = load_parameters(arguments.params, arguments.namespace) if arguments.params else {}
    parameters |= {name: value for name, value in assignments(arguments).items() if name in CLOUD_NAMES}
    return Choices(
        scan_topics=tuple(dict.fromkeys(map(absolute, arguments.scan_topic))),
        tf_topics=tuple(arguments.tf_topic),
        odom_topic=arguments.odom_topic,
        odom_frame=arguments.odom_frame,
        no_odometry=arguments.no_odometry,
        base_frame=arguments.base_frame,
        lidar_mount=pose_option(arguments.lidar_mount, "--lidar-mount"),
        bag_time=arguments.bag_time,
        parameters=parameters,
        reference_topic=reference and absolute(reference),
        fix_topics=tuple(getattr(arguments, "fix_topic", ())),
    )


@contextmanager
def open_recording_and_map(
    arguments: argparse.Namespace, choices: Choices | None = None
) -> Iterator[tuple[Recording, OccupancyGrid]]:
    """If the map comes from the bag, its topic is left in `arguments.map_topic`."""
    choices = choices or choices_from(arguments)
    with open_recording(arguments.bag, choices) as recording:
        if arguments.map:
            yield recording, load_map(arguments.map)
            return
        arguments.map_topic = map_topic(
            recording.bag, arguments.map_topic, choices.preferred("map_topic", "map")
        )
        yield recording, recorded_map(recording.bag, arguments.map_topic)


def assignments(arguments: argparse.Namespace) -> dict[str, str]:
    """The values of --set, for a command that has it."""
    values = {}
    for assignment in getattr(arguments, "set", ()):
        name, equals, value = assignment.replace(":=", "=").partition("=")
        if not equals:
            raise ParameterError(f"--set takes NAME=VALUE, not {shortened(assignment)}")
        values[name] = value
    return values


def pose_option(values: list[float] | None, flag: str) -> Pose | None:
    """The value of a POSE option, checked."""
    return None if values is None else checked_pose(values, flag)


def _seconds(text: str) -> float:
    with suppress(ValueError):
        if 0 <= float(text) < 1e9:
            return float(text)
    raise argparse.ArgumentTypeError(f"expected seconds, 0 or more, not {quoted(text)}")
