"""A printed tag, or three strips of reflective tape, as a remedy. Neither changes the map."""

import itertools
import math
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from niching_mcl.core.arrays import Floats
from niching_mcl.core.poses import Pose, wrap_angle
from niching_mcl.evaluation.map_check.scene import Scene
from niching_mcl.evaluation.map_check.spots import AROUND, Outlook
from niching_mcl.evaluation.map_check.waking import Place, Waker
from niching_mcl.sim.site import camera

_FLAT = 0.15  # metres to each side of a tag that its wall must be straight
_BUMP = 0.05  # metres by which that wall may be uneven
# Metres from the middle strip to the others. Unequal, so that no turn maps them onto themselves.
_GAPS = 0.8, 1.4


class Tag(NamedTuple):
    """`pose` is in the map frame, and its yaw is the way that the tag faces."""

    name: str
    pose: Pose
    kind: str = "tag"

    def applied(self, scene: Scene) -> Scene:
        return scene.with_floor(landmarks={**scene.listed.landmarks, self.name: self.pose})

    def is_in_the_way(self, pose: Pose) -> bool:
        return False

    def entry(self) -> dict[str, Any]:
        x, y, yaw = self.pose
        return {"x": x, "y": y, "yaw": yaw, "site_entry": {"landmarks": {self.name: [x, y, yaw]}}}


class Strips(NamedTuple):
    """Reflectors have no names, so it takes three to fix a pose. `places` are in the map frame."""

    places: list[list[float]]
    kind: str = "reflectors"

    def applied(self, scene: Scene) -> Scene:
        return scene.with_floor(reflectors=np.vstack([scene.listed.reflectors, self.places]))

    def is_in_the_way(self, pose: Pose) -> bool:
        return False

    def entry(self) -> dict[str, Any]:
        x, y = self.places[0]
        return {"x": x, "y": y, "site_entry": {"reflectors": self.places}}


def propose_tags(waker: Waker, places: Sequence[Place]) -> list[Tag]:
    """On the straight walls that are in sight of the most doubtful places. The id is the first unused one."""
    taken = {name for floor in waker.scene.site.floors.values() for name in floor.landmarks}
    name = next(name for number in itertools.count() if (name := f"tag36h11:{number}") not in taken)
    outlook = Outlook.of(waker, places, camera.REACH)
    poses = np.reshape([pose for wall in _walls(outlook) if (pose := _facing(*wall))], (-1, 3)).round(2)
    return [Tag(name, tuple(poses[row].tolist())) for row in outlook.best(poses[:, :2])]


def propose_reflectors(waker: Waker, places: Sequence[Place]) -> list[Strips]:
    """Likewise. Each further set is spaced more widely, or it would be a look-alike of the last."""
    outlook = Outlook.of(waker, places, waker.robot.lidar.range_max)
    listed = waker.scene.listed.reflectors
    gaps = np.array(_GAPS) * (1, 1 + min(len(listed) / 6, 1))
    sets = np.reshape(
        [found for _, hits in _walls(outlook) if (found := _strips(hits, gaps))], (-1, 3, 2)
    ).round(2)
    is_apart = [np.hypot(*(each[:, None] - listed).T).min(initial=math.inf) > _GAPS[0] for each in sets]
    sets = sets[np.flatnonzero(is_apart)]
    return [Strips(sets[row].tolist()) for row in outlook.best(sets[:, 0])]


def _walls(outlook: Outlook) -> Iterator[tuple[Floats, Floats]]:
    """For each place: itself, and the wall points that it sees, anticlockwise from the nearest."""
    for point, ranges in zip(outlook.points, outlook.ranges, strict=True):
        beams = np.roll(np.arange(len(AROUND)), -ranges.argmin())
        if len(beams := beams[np.isfinite(ranges[beams])]):
            yield (
                point,
                point + ranges[beams, None] * np.column_stack([np.cos(AROUND), np.sin(AROUND)])[beams],
            )


def _facing(point: Floats, hits: Floats) -> Pose | None:
    """At the nearest wall point, if the wall is straight there."""
    near = hits[np.hypot(*(hits - hits[0]).T) < 2 * _FLAT] - hits[0]
    along, normal = np.linalg.svd(near - near.mean(axis=0))[2]
    if min((near @ along).max(), -(near @ along).min()) < _FLAT or np.ptp(near @ normal) > _BUMP:
        return None
    x, y = normal * np.sign(normal @ (point - hits[0]))
    return hits[0, 0], hits[0, 1], wrap_angle(math.atan2(y, x))


def _strips(hits: Floats, gaps: Floats) -> list[Floats] | None:
    """The nearest wall point, and the first that is far enough from it on each side."""
    found = [hits[0]]
    for side, gap in zip((hits, hits[::-1]), gaps, strict=True):
        is_far = (np.hypot(*(side - hits[0]).T) >= gap) & (np.hypot(*(side - found[-1]).T) >= gaps[0])
        if not is_far.any():
            return None
        found.append(side[is_far.argmax()])
    return found
