"""The arguments of the commands that localize on a bag, and the inputs that they name."""

import argparse
import difflib
import logging
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from typing import TypeAlias

import numpy as np

from niching_mcl.commands.recording_options import (
    CLOUD_NAMES,
    POSE,
    SEVERAL,
    add_recording_arguments,
    assignments,
    choices_from,
    open_recording_and_map,
    pose_option,
)
from niching_mcl.core.arrays import Floats
from niching_mcl.core.declarations import Declaration
from niching_mcl.core.errors import ParameterError, quoted, shortened
from niching_mcl.core.grid import OccupancyGrid
from niching_mcl.core.poses import Pose, checked_pose
from niching_mcl.core.site import Site
from niching_mcl.evaluation.replay.run import Inputs
from niching_mcl.io.recording.reference import load_reference
from niching_mcl.io.recording.scans import open_recording
from niching_mcl.io.site_file import load_site
from niching_mcl.parameters import DECLARATIONS, repair_like_amcl, resolve
from niching_mcl.strategies import STRATEGIES

_logger = logging.getLogger(__name__)

Start: TypeAlias = tuple[Pose | None, Floats | None]


def add_input_arguments(
    parser: argparse.ArgumentParser, needs_bag: bool = True, takes_site: bool = False
) -> None:
    """The bag, the map, the filter's parameters and the reference."""
    add_recording_arguments(parser, needs_bag, takes_site)
    add = parser.add_argument_group("filter").add_argument
    add("--strategy", metavar="NAME", help=f"one or more of {', '.join(STRATEGIES)}; or all", **SEVERAL)
    add("--set", metavar="NAME=VALUE", help="filter parameters, over those of --params", **SEVERAL)
    add("--seed", type=int, help="the same seed gives the same result (default: 0)")

    add = parser.add_argument_group("reference").add_argument
    add(
        "--reference",
        metavar="SOURCE",
        help="true poses: a TUM file, a topic, or `amcl` for the recorded AMCL",
    )
    add("--reference-origin", help="the pose of the reference's frame in the map", **POSE)


def add_drive_arguments(parser: argparse.ArgumentParser) -> None:
    """For the commands that follow a whole drive: where it starts, and its fixes."""
    add = parser.add_argument
    add("--initial-pose", help="in metres and radians (default: search the whole map)", **POSE)
    add("--floor", metavar="NAME", help="the floor of the initial pose (default: any of the site's)")
    add(
        "--fix-topic",
        metavar="TOPIC",
        help="topics of outside fixes, such as navsat_transform's odometry/gps (default: pose_fix)",
        **SEVERAL,
    )


def start_of(arguments: argparse.Namespace, inputs: Inputs) -> Start:
    """The pose that was asked for, or else the one that the node would start from, and its covariance."""

    def value(name: str, default: bool | float) -> float:
        return float(
            Declaration(name, default, "").checked(inputs.recording.choices.parameters.get(name, default))
        )

    is_in_parameters = not arguments.initial_pose and value("set_initial_pose", False)
    if inputs.floor is not None and not (arguments.initial_pose or is_in_parameters):
        raise ParameterError("--floor says where the initial pose is: give --initial-pose too")
    if not is_in_parameters:
        return pose_option(arguments.initial_pose, "--initial-pose"), None
    pose = (value(f"initial_pose.{axis}", 0.0) for axis in ("x", "y", "yaw"))
    return checked_pose(pose, "initial_pose"), np.zeros((3, 3))


@contextmanager
def open_inputs(arguments: argparse.Namespace, known: OccupancyGrid | Site | None = None) -> Iterator[Inputs]:
    """Load and check all that `add_input_arguments` asked for."""
    choices = choices_from(arguments, arguments.reference)
    parameters, strategies = filter_settings(arguments, choices.parameters)
    origin = pose_option(arguments.reference_origin, "--reference-origin")
    site_name, floor = getattr(arguments, "site", None), getattr(arguments, "floor", None)
    maps = known or (load_site(site_name) if site_name else None)
    if floor is not None:
        check_floor(floor, maps)
    with ExitStack() as opened:
        if maps:
            recording = opened.enter_context(open_recording(arguments.bag, choices))
        else:
            recording, maps = opened.enter_context(open_recording_and_map(arguments, choices))
        yield Inputs(
            recording=recording,
            maps=maps,
            map_name=site_name or arguments.map or arguments.map_topic,
            strategies=strategies,
            parameters=parameters,
            reference=load_reference(arguments.reference, recording, origin) if arguments.reference else None,
            reference_name=arguments.reference,
            start=arguments.start,
            duration=arguments.duration,
            floor=floor,
        )


def check_floor(name: str, maps: OccupancyGrid | Site | None) -> None:
    """Refuse a value of --floor that names none."""
    if not isinstance(maps, Site):
        raise ParameterError("--floor needs --site: a map has no floors")
    if name not in maps.floors:
        raise ParameterError(f"--floor {quoted(name)} is not among the site's {quoted(list(maps.floors))}")


def filter_settings(
    arguments: argparse.Namespace, node_parameters: Mapping[str, object]
) -> tuple[dict[str, object], tuple[str, ...]]:
    """The filter's parameters but for the strategy, and the strategies."""
    parameters = _filter_parameters(node_parameters, arguments)
    strategies = _strategies(arguments.strategy, str(resolve(parameters)["niching_strategy"]))
    parameters.pop("niching_strategy", None)
    return parameters, strategies


def _filter_parameters(
    node_parameters: Mapping[str, object], arguments: argparse.Namespace
) -> dict[str, object]:
    """The file's, mended as the node would, then --set and --seed. The file's other keys are the node's."""
    values, warnings = repair_like_amcl(
        {key: node_parameters[key] for key in DECLARATIONS if key in node_parameters}
    )
    for name in sorted(node_parameters.keys() - DECLARATIONS.keys() - CLOUD_NAMES):
        for similar in difflib.get_close_matches(name.strip().lower(), DECLARATIONS, n=1, cutoff=0.8):
            warnings.append(f"the unknown parameter {shortened(name)} is ignored; did you mean {similar}?")
    if arguments.params and not (values or node_parameters.keys() & CLOUD_NAMES):
        warnings.append("no parameter of the filter is set in it")
    for warning in warnings:
        _logger.warning(f"{arguments.params}: {warning}")
    values |= {name: value for name, value in assignments(arguments).items() if name not in CLOUD_NAMES}
    if arguments.seed is not None or int(resolve(values)["random_seed"]) < 0:
        values["random_seed"] = arguments.seed or 0
    return values


def _strategies(names: list[str], default: str) -> tuple[str, ...]:
    names = [name for text in names for name in text.split(",") if name]
    if "all" in names:
        return tuple(STRATEGIES)
    return tuple(
        dict.fromkeys(str(DECLARATIONS["niching_strategy"].checked(name)) for name in names or [default])
    )
