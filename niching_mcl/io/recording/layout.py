"""Which topics and frames of a bag carry the scans and the odometry."""

import logging
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field

from niching_mcl.core.errors import BagError
from niching_mcl.core.poses import Pose
from niching_mcl.io.bag.reader import CLOUD, FIX, ODOMETRY, SCAN, TF, Bag, absolute
from niching_mcl.io.recording.survey import FrameSurvey, is_static

_logger = logging.getLogger(__name__)

_BASE_NAMES = ("base_footprint", "base_link")


@dataclass(frozen=True)
class Choices:
    """What the user says about a bag. Whatever is left out is found."""

    scan_topics: tuple[str, ...] = ()
    tf_topics: tuple[str, ...] = ()
    odom_topic: str | None = None
    odom_frame: str | None = None
    base_frame: str | None = None
    lidar_mount: Pose | None = None
    bag_time: bool = False
    """Use the recorder's clock in place of the messages' stamps."""
    parameters: Mapping[str, object] = field(default_factory=dict)
    """The node's parameters. The topics and frames that they name are preferred, if the bag has them."""
    reference_topic: str | None = None
    """Never taken for odometry."""
    no_odometry: bool = False
    """Follow the robot by its scans alone, as `odom_source: lidar` among the parameters also asks."""
    fix_topics: tuple[str, ...] = ()

    def preferred(self, parameter: str, default: str = "") -> str:
        """The topic or frame that one of the node's parameters names."""
        return str(self.parameters.get(parameter) or default).lstrip("/")


@dataclass(frozen=True)
class Layout:
    """Where the input is. Odometry comes from TF if `odom_topic` is None."""

    scan_topics: tuple[str, ...]
    tf_topics: tuple[str, ...]
    odom_topic: str | None
    odom_frame: str
    odom_child_frame: str
    """What odometry gives the pose of."""
    base_frame: str
    """What is localized."""
    map_frame: str
    has_odometry: bool = True
    fix_topics: tuple[str, ...] = ()


def find_layout(bag: Bag, choices: Choices) -> Layout:
    """Fill in what `choices` leaves open, or raise a BagError that lists the candidates and their flag."""
    scan_topics = tuple(named_topic(bag, topic, SCAN, CLOUD) for topic in choices.scan_topics)
    scan_topics = scan_topics or (*_named_in_parameters(bag, choices),)
    tf_topics = tuple(named_topic(bag, topic, TF) for topic in choices.tf_topics)
    tf_topics = tf_topics or _tf_topics(bag.topics(TF), scan_topics[0])
    odom_topic = named_topic(bag, choices.odom_topic, ODOMETRY) if choices.odom_topic else None
    map_frame = choices.preferred("global_frame_id", "map")
    survey = FrameSurvey(bag, scan_topics, tf_topics, map_frame)
    fix_topics = _fix_topics(bag, choices, scan_topics[0])

    if choices.no_odometry or choices.preferred("odom_source").lower() == "lidar":
        lineage = survey.tree.lineage(survey.lidar_frame)
        robot_frame = next(
            (frame for frame in lineage if frame.rpartition("/")[2] in _BASE_NAMES), lineage[0]
        )
        odom_frame, base_frame = (
            choices.preferred("odom_frame_id", "odom"),
            _base_frame(survey, choices, robot_frame),
        )
        frames = odom_frame, base_frame, base_frame, map_frame
        return Layout(scan_topics, tf_topics, None, *frames, has_odometry=False, fix_topics=fix_topics)
    link = None if odom_topic else _odometry_link(survey, choices)
    if link is None:
        odom_topic = odom_topic or _odometry_topic(survey, choices, scan_topics[0])
        link = survey.odometry_links[odom_topic] if odom_topic else _unnamed_odometry_link(survey, bag)
    odom_frame, robot_frame = link[0], link[1] or survey.tree.lineage(survey.lidar_frame)[-1]
    base_frame = _base_frame(survey, choices, robot_frame)
    frames = odom_frame, robot_frame, base_frame, map_frame
    return Layout(scan_topics, tf_topics, odom_topic, *frames, fix_topics=fix_topics)


def named_topic(bag: Bag, topic: str, *message_types: str) -> str:
    """`topic`, checked to have messages of one of these types."""
    candidates = bag.topics(*message_types)
    if absolute(topic) not in candidates:
        present = [kind for kind in message_types if bag.topics(kind)] or message_types
        kinds = " or ".join(kind.rpartition("/")[2] for kind in present)
        others = f"; it has them on {', '.join(candidates)}" if candidates else ""
        raise BagError(f"the bag has no {kinds} messages on {topic}{others}")
    return absolute(topic)


def _scan_topic(bag: Bag, preferred: str) -> str:
    """The one named `preferred` in any namespace; or else the one of LaserScans, or else of clouds."""
    for ending in f"/{preferred}", "":
        for kind in SCAN, CLOUD:
            if matches := [topic for topic in bag.topics(kind) if topic.endswith(ending)]:
                return only(matches, f"{kind.rpartition('/')[2]} topics", "--scan-topic")
    raise BagError(
        f"the bag has no LaserScan messages and no PointCloud2; its topics are {', '.join(sorted(bag.types))}"
    )


def only(candidates: Collection[str], what: str, flag: str) -> str:
    """The only candidate, or a BagError that lists them."""
    if len(candidates) > 1:
        raise BagError(f"the bag has several {what}; pick with {flag}: {', '.join(sorted(candidates))}")
    return next(iter(candidates))


def nearest_topics(topics: Collection[str], anchor: str) -> list[str]:
    """Those in the innermost namespace that also holds `anchor`, so of the same robot; failing that, all."""
    namespaces = {topic: topic.rpartition("/")[0] + "/" for topic in topics}
    shared = [namespace for namespace in namespaces.values() if anchor.startswith(namespace)]
    return [topic for topic in topics if not shared or namespaces[topic] == max(shared, key=len)]


def _named_in_parameters(bag: Bag, choices: Choices) -> Collection[str]:
    """The topic that is most like `scan_topic`, and those of `scan_topics`."""
    others = choices.parameters.get("scan_topics") or ()
    names = [
        str(name).strip() for name in (others if isinstance(others, list | tuple) else str(others).split(","))
    ]
    wanted = (
        choices.preferred("scan_topic", "scan" if any(names) else ""),
        *(name.lstrip("/") for name in names if name),
    )
    return dict.fromkeys(_scan_topic(bag, name) for name in wanted)


def _tf_topics(candidates: list[str], scan_topic: str) -> tuple[str, ...]:
    usual = [topic for topic in candidates if topic.endswith(("/tf", "/tf_static"))] or candidates
    kinds = ([topic for topic in usual if is_static(topic) == static] for static in (False, True))
    return tuple(only(nearest_topics(kind, scan_topic), "TF topics", "--tf-topic") for kind in kinds if kind)


def _fix_topics(bag: Bag, choices: Choices, scan_topic: str) -> tuple[str, ...]:
    """Unless others are named, this robot's `pose_fix`. A reference must not also be input."""
    if choices.fix_topics:
        # navsat_transform's fixes are Odometry. A refusal must not suggest the wheels' topic, though.
        named = (
            named_topic(bag, topic, ODOMETRY if absolute(topic) in bag.topics(ODOMETRY) else FIX)
            for topic in choices.fix_topics
        )
        return tuple(dict.fromkeys(named))
    return tuple(
        topic
        for topic in nearest_topics(
            [each for each in bag.topics(FIX) if each.endswith("/pose_fix")], scan_topic
        )
        if scan_topic.startswith(topic.removesuffix("pose_fix")) and topic != choices.reference_topic
    )


def _odometry_link(survey: FrameSurvey, choices: Choices) -> tuple[str, str] | None:
    """The moving TF link from the odometry frame to the robot, if TF has one."""
    links = survey.moving_links_of_robot()
    if choices.odom_frame:
        odom_frame = choices.odom_frame.lstrip("/")
        links = [link for link in links if link[0] == odom_frame]
        if not links:
            known = ", ".join(f"{parent} → {child}" for parent, child in survey.moving_links) or "none"
            raise BagError(f"TF has no odometry in the frame {odom_frame}; its moving links are: {known}")
    else:
        named = {parent for parent, _ in survey.odometry_links.values()}
        preferred = [link for link in links if link[0] == choices.preferred("odom_frame_id")]
        links = preferred or [link for link in links if "odom" in link[0].lower() or link[0] in named]
        # In a chain such as odom_combined → odom → base, the upper link is already a correction.
        links = [link for link in links if not any(link[1] == other[0] for other in links)]
    if not links:
        return None
    odom_frame = only({parent for parent, _ in links}, "odometry frames", "--odom-frame")
    children = [child for _, child in links]
    for name in (choices.base_frame, choices.preferred("base_frame_id"), *_BASE_NAMES):
        if matches := [child for child in children if name in (child, child.rpartition("/")[2])]:
            return odom_frame, only(matches, "robot frames", "--base-frame")
    return odom_frame, only(children, "robot frames", "--base-frame")


def _odometry_topic(survey: FrameSurvey, choices: Choices, scan_topic: str) -> str | None:
    candidates = [
        topic
        for topic, (frame, _) in survey.odometry_links.items()
        if not survey.is_map(frame) and topic != choices.reference_topic
    ]
    return (
        only(nearest_topics(candidates, scan_topic), "odometry topics", "--odom-topic")
        if candidates
        else None
    )


def _unnamed_odometry_link(survey: FrameSurvey, bag: Bag) -> tuple[str, str]:
    """The last resort: whichever link moves the robot's base, such as world → base_link."""
    for parent, child in survey.moving_links_of_robot():
        if child.rpartition("/")[2] in _BASE_NAMES and parent.rpartition("/")[2] not in _BASE_NAMES:
            _logger.warning(f"no frame or topic is named as odometry; taking {parent} → {child} for it")
            return parent, child
    raise BagError(
        "the bag has no odometry, in TF or on a nav_msgs/Odometry topic (--odom-frame or --odom-topic name "
        f"an unusual one, and --no-odometry does without); its topics are {', '.join(sorted(bag.types))}"
    )


def _base_frame(survey: FrameSurvey, choices: Choices, robot_frame: str) -> str:
    """The frame whose pose is estimated: the one that odometry moves, unless another is named."""
    if choices.base_frame:
        if not survey.tree.connects(choices.base_frame, robot_frame):
            raise BagError(f"--base-frame {choices.base_frame} does not connect to the robot's {robot_frame}")
        return choices.base_frame.lstrip("/")
    preferred = choices.preferred("base_frame_id")
    return preferred if preferred and survey.tree.connects(preferred, robot_frame) else robot_frame
