"""What a site adds to the page: what is mounted on each floor, and the fixes and detections of a moment."""

import math
from collections import Counter
from typing import Any

import numpy as np

from niching_mcl.core.estimate import Estimate
from niching_mcl.core.poses import compose, relative
from niching_mcl.core.site import Site
from niching_mcl.evaluation.replay.news import Heard
from niching_mcl.evaluation.report.snapshots import Spool
from niching_mcl.io.frames.frame_tree import SECOND
from niching_mcl.io.recording.outside import Fix
from niching_mcl.io.recording.scans import Reading
from niching_mcl.outside.sighting import UNKNOWN

_SHOWN = SECOND  # for which a message stays on the page. Most come less often than the scans.
_MOST = 20  # detections of one moment


def fixtures(site: Site, name: str) -> dict[str, Any]:
    """Of one floor, in its map frame."""
    floor = site.floors[name]
    return {
        "landmarks": list(floor.landmarks.items()),
        "reflectors": floor.reflectors.round(3).tolist(),
        "lifts": [(lift, stops[name]) for lift, stops in site.lifts.items() if name in stops],
    }


class Messages:
    """A listener. It keeps the last message of each topic and tag for a second."""

    def __init__(self) -> None:
        self._fixes, self._tags = Spool(4, np.float64), Spool(3, np.float32)
        self._last_fixes: dict[str, Fix] = {}
        self._last_tags: dict[str, tuple[int, tuple[float, float, float]]] = {}
        self._names: dict[str | None, int] = {}
        self.fix_count, self.detection_counts = 0, Counter[str]()

    def add(self, reading: Reading, _: Estimate, heard: Heard) -> None:
        stamp, odom, _scan = reading
        self.fix_count += len(heard.fixes)
        self.detection_counts.update(each.name for each in heard.detections)
        fixes = self._last_fixes | {fix.topic: fix._replace(stamp=stamp) for fix in heard.fixes}
        tags = self._last_tags | {name: (stamp, compose(odom, (*at[:2], 0.0))) for name, at in heard.tags}  # type: ignore[arg-type]
        self._last_fixes = {topic: fix for topic, fix in fixes.items() if abs(stamp - fix.stamp) < _SHOWN}
        self._last_tags = {name: tag for name, tag in tags.items() if abs(stamp - tag[0]) < _SHOWN}
        self._fixes.append(
            [
                (self._number(fix.floor), *fix.pose[:2], float(fix.covariance.diagonal()[:2].max()))
                for fix in self._last_fixes.values()
            ]
        )
        self._tags.append(
            [(self._number(name), *relative(odom, at)[:2]) for name, (_, at) in self._last_tags.items()][
                :_MOST
            ]
        )

    def at(self, row: int) -> dict[str, Any]:
        """Fixes are in the map frame, and have no `sigma` without a position. Tags are in the robot's."""
        names = list(self._names)
        return {
            "fixes": [
                {
                    "floor": names[int(floor)],
                    "point": [round(x, 3), round(y, 3)],
                    "sigma": round(math.sqrt(variance), 3) if variance < UNKNOWN else None,
                }
                for floor, x, y, variance in self._fixes[row].tolist()
            ],
            "tags": [
                (names[int(name)], [round(x, 3), round(y, 3)]) for name, x, y in self._tags[row].tolist()
            ],
        }

    def close(self) -> None:
        self._fixes.close()
        self._tags.close()

    def _number(self, name: str | None) -> int:
        return self._names.setdefault(name, len(self._names))
