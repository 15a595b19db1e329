"""Hypotheses as RViz markers: an arrow, the 95% ellipse of the position, and the probability."""

import math
from collections.abc import Sequence

import numpy as np
from visualization_msgs.msg import Marker, MarkerArray

from niching_mcl.core.arrays import Floats
from niching_mcl.core.estimate import Hypothesis
from niching_mcl.io.frames.frame_tree import SECOND

MAX_SHOWN = 50
UNLIKELY = "<1%"
_SIGMAS_95 = math.sqrt(-2 * math.log(0.05))
_THINNEST = 0.02
_BEST_COLOUR, _RIVAL_COLOUR = (0.0, 0.62, 0.45), (0.9, 0.62, 0.0)


class HypothesisMarkers:
    """Fills the same markers in again each time, because building them is slow."""

    def __init__(self) -> None:
        self._clear = Marker(action=Marker.DELETEALL)
        self._markers: list[tuple[Marker, Marker, Marker]] = []

    def message(self, stamp: int, frame: str, hypotheses: Sequence[Hypothesis]) -> MarkerArray:
        """Markers that replace all earlier ones. Their ids are the hypotheses' ranks."""
        markers = [self._clear]
        for rank, hypothesis in enumerate(hypotheses[:MAX_SHOWN]):
            if rank == len(self._markers):
                self._markers.append(_new_markers(rank))
            arrow, ellipse, label = self._markers[rank]
            x, y, yaw = hypothesis.pose
            length, width, direction = ellipse_95(hypothesis.covariance)
            ellipse.scale.x, ellipse.scale.y = max(length, _THINNEST), max(width, _THINNEST)
            label.text = f"{hypothesis.probability:.0%}" if hypothesis.probability >= 0.01 else UNLIKELY
            place(arrow, x, y, yaw)
            place(ellipse, x, y, direction)
            place(label, x - 0.6 * math.cos(yaw), y - 0.6 * math.sin(yaw), 0.0)
            markers += arrow, ellipse, label
        for marker in markers:
            marker.header.frame_id = frame
            marker.header.stamp.sec, marker.header.stamp.nanosec = divmod(stamp, SECOND)
        return MarkerArray(markers=markers)


def ellipse_95(covariance: Floats) -> tuple[float, float, float]:
    """The length, width and direction of the ellipse that holds 95% of the positions."""
    variances, axes = np.linalg.eigh(covariance[:2, :2])
    width, length = 2 * _SIGMAS_95 * np.sqrt(variances.clip(0))
    return float(length), float(width), math.atan2(axes[1, 1], axes[0, 1])


def _new_markers(rank: int) -> tuple[Marker, Marker, Marker]:
    def marker(
        name: str, kind: int, scale: tuple[float, float, float], height: float, alpha: float
    ) -> Marker:
        new = Marker(ns=name, id=rank, type=kind)
        new.scale.x, new.scale.y, new.scale.z = scale
        new.color.r, new.color.g, new.color.b = _RIVAL_COLOUR if rank else _BEST_COLOUR
        new.color.a, new.pose.position.z = alpha, height
        return new

    return (
        marker("pose", Marker.ARROW, (0.8, 0.12, 0.12), 0.1, 1.0),
        marker("covariance", Marker.CYLINDER, (1.0, 1.0, 0.01), 0.02, 0.35),
        marker("probability", Marker.TEXT_VIEW_FACING, (0.0, 0.0, 0.4), 0.3, 1.0),
    )


def place(marker: Marker, x: float, y: float, yaw: float) -> None:
    """Its height stays."""
    pose = marker.pose
    pose.position.x, pose.position.y = float(x), float(y)
    pose.orientation.z, pose.orientation.w = math.sin(yaw / 2), math.cos(yaw / 2)
