"""The results of a map's check: a summary, and a page that draws it."""

from collections import Counter
from collections.abc import Sequence
from typing import Any

from niching_mcl.core.grid import OccupancyGrid
from niching_mcl.evaluation.map_check.boxes import SIDE, Box
from niching_mcl.evaluation.map_check.survey import Place, Verdict
from niching_mcl.evaluation.report.backdrop import backdrop
from niching_mcl.evaluation.report.document import document

FORMAT_VERSION = 1


def summarize(
    name: str, lidar: tuple[float, float], spacing: float, places: Sequence[Place], boxes: Sequence[Box]
) -> dict[str, Any]:
    """`lidar` is its reach and its field of view. Metres and radians, in the map frame."""
    counts = Counter(place.verdict for place in places)
    return {
        "format_version": FORMAT_VERSION,
        "map": name,
        "range": lidar[0],
        "field_of_view": lidar[1],
        "spacing": spacing,
        "shares": {verdict.value: counts[verdict] / len(places) for verdict in Verdict},
        "boxes": [box._asdict() | {"side": SIDE} for box in boxes],
        "places": [
            {
                "pose": _rounded(place.pose),
                "verdict": place.verdict.value,
                "look_alikes": [_rounded(pose) for pose in place.look_alikes],
            }
            for place in places
        ],
    }


def html(summary: dict[str, Any], grid: OccupancyGrid) -> str:
    """The whole page."""
    return document(__package__, ["page.js"], {"summary": summary, "map": backdrop(grid)})


def _rounded(pose: Sequence[float]) -> list[float]:
    return [round(value, 3) for value in pose]
