"""A replay's results as an MCAP file that RViz or Foxglove can show with no other input."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from niching_mcl.core.estimate import Estimate
from niching_mcl.core.poses import compose, invert
from niching_mcl.core.site import Site
from niching_mcl.evaluation.replay.news import Heard
from niching_mcl.io.bag.reader import FIX, GRID, SCAN, TF
from niching_mcl.io.bag.writer import Write, mcap_writer
from niching_mcl.io.cdr import encoding, stream
from niching_mcl.io.frames.transforms import from_pose
from niching_mcl.io.recording.layout import Layout
from niching_mcl.io.recording.scans import Reading
from niching_mcl.localizer import Localizer

MAX_PARTICLES = 1000

_TYPES = {
    "/map": GRID,
    "/tf": TF,
    "/scan": SCAN,
    "/amcl_pose": "geometry_msgs/msg/PoseWithCovarianceStamped",
    "/particlecloud": "geometry_msgs/msg/PoseArray",
    "/hypothesis_poses": "geometry_msgs/msg/PoseArray",
    "/localization_state": "std_msgs/msg/String",
    "/localization_quality": "std_msgs/msg/Float32",
    "/localization_confidence": "std_msgs/msg/Float32",
}


class ResultsBag:
    """Writes each scan with the localizer's answer to it."""

    def __init__(self, write: Write, layout: Layout) -> None:
        self._write, self._layout = write, layout
        self._floor: str | None = None

    def add(self, reading: Reading, estimate: Estimate, localizer: Localizer) -> None:
        """Observe the next scan."""
        for topic, data in self._messages(reading, estimate, localizer):
            self._write(topic, reading.stamp, data)

    def add_news(self, reading: Reading, _: Estimate, heard: Heard) -> None:
        """Listen to the same scan."""
        for stamp, _topic, pose, covariance, floor in heard.fixes:
            fix = encoding.pose_with_covariance(stamp, floor or self._layout.map_frame, pose, covariance)
            self._write("/pose_fix", reading.stamp, fix)
        for stamp, name, transform in heard.detections:
            self._write("/tf", reading.stamp, encoding.tf(stamp, self._layout.base_frame, name, transform))

    def _messages(
        self, reading: Reading, estimate: Estimate, localizer: Localizer
    ) -> Iterator[tuple[str, bytes]]:
        stamp, odom, scan = reading
        map_frame, odom_frame, base_frame = (
            self._layout.map_frame,
            self._layout.odom_frame,
            self._layout.base_frame,
        )
        lidar_frame = "lidar" if scan.lidar in ("", base_frame) else scan.lidar
        if localizer.floor != self._floor:
            self._floor = localizer.floor
            yield "/map", encoding.occupancy_grid(map_frame, localizer.grid)
        yield "/tf", encoding.tf(stamp, base_frame, lidar_frame, from_pose(scan.mount))
        yield "/tf", encoding.tf(stamp, odom_frame, base_frame, from_pose(odom))
        if estimate.pose:
            yield (
                "/tf",
                encoding.tf(stamp, map_frame, odom_frame, from_pose(compose(estimate.pose, invert(odom)))),
            )
            yield (
                "/amcl_pose",
                encoding.pose_with_covariance(stamp, map_frame, estimate.pose, estimate.covariance),
            )
        if localizer.floor:
            yield "/floor", bytes(stream.Writer().text(localizer.floor))
        yield "/scan", encoding.scan(stamp, lidar_frame, scan)
        yield "/localization_state", bytes(stream.Writer().text(estimate.state.value))
        yield "/localization_quality", bytes(stream.Writer().numbers("f", estimate.quality))
        yield "/localization_confidence", bytes(stream.Writer().numbers("f", estimate.confidence))
        if estimate.updated:
            particles = localizer.particles
            particles = particles[:: math.ceil(len(particles) / MAX_PARTICLES) or 1]
            poses = np.reshape(
                [each.pose for each in estimate.hypotheses if each.floor == self._floor], (-1, 3)
            )
            yield "/particlecloud", encoding.pose_array(stamp, map_frame, particles)
            yield "/hypothesis_poses", encoding.pose_array(stamp, map_frame, poses)


@contextmanager
def results_bag(path: Path, layout: Layout, site: Site) -> Iterator[ResultsBag]:
    """Write the one file `path`."""
    types = _TYPES | ({"/pose_fix": FIX} if layout.fix_topics else {})
    types |= {"/floor": "std_msgs/msg/String"} if any(site.floors) else {}
    with mcap_writer(path, types) as write:
        yield ResultsBag(write, layout)
