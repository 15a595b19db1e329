"""A scenario that is cut from the user's own recording."""

from collections.abc import Iterator

import numpy as np

from niching_mcl.core.maps.map_fields import MapFields
from niching_mcl.core.poses import Pose
from niching_mcl.evaluation.trials.drive import Drive
from niching_mcl.sim.faults import FAULTS
from niching_mcl.sim.faults.injector import Moment, draw_episode, draw_faults
from niching_mcl.sim.robots import Lidar
from niching_mcl.sim.scenarios.stories import Order, Step, draw_start, first_order
from niching_mcl.sim.scenarios.walls import Walls

_METRES = 30, 150  # of a scenario, unless the recording is shorter
_FAULTS = [name for name, fault in FAULTS.items() if not fault.needs_obstacle]


class RecordedScenario:
    """Has what a Scenario has. The true building is unknown, so the map says which places look alike."""

    def __init__(self, seed: int, drive: Drive) -> None:
        rng, self._drive = np.random.default_rng(seed), drive
        driven, length = drive.path[drive.referenced[[0, -1]]], rng.uniform(*_METRES)
        begin = rng.uniform(driven[0], max(driven[1] - length, driven[0]))
        first, last = drive.referenced_after(begin), drive.referenced_after(begin + length)
        if first == last:  # the robot stands, or the reference is very sparse
            first, last = drive.referenced[[0, -1]].tolist()
        self._scans = np.arange(first, last + 1)
        self._times = np.maximum.accumulate(drive.stamps[self._scans] - drive.stamps[first])
        self.duration, self.distance = float(self._times[-1]), float(drive.path[last] - drive.path[first])
        self.episodes = [draw_episode(rng, name, self.duration) for name in draw_faults(rng, _FAULTS)]
        self._start, self._elsewhere = draw_start(rng), drive.truth_at(int(rng.choice(drive.referenced)))
        self.labels = {"building": "your recording", "start": self._start}

    def steps(self, start: float, end: float) -> Iterator[Step]:
        """From the first scan after `start` that has a reference."""
        drive, has_begun = self._drive, False
        for index, time in zip(self._scans.tolist(), self._times.tolist(), strict=True):
            truth, order = drive.truth_at(index), Order()
            if time > end:
                return
            if not has_begun and truth and time >= start:
                kind = "given" if start else self._start
                has_begun, order = True, first_order(kind, drive.fields.grid, truth, self._elsewhere or truth)
            if has_begun:
                odom = drive.odometry_at(index)
                yield Step(Moment(time, odom, drive.scan(index, None), odom), truth, order)

    def looks_alike(self, pose: Pose, step: Step, floor: str = "") -> bool:
        """Whether the map looks the same from this pose as from the reference's."""
        scan = step.moment.scan
        sweep = scan.angle_increment * len(scan.ranges)
        first = min(scan.angle_min, scan.angle_min + sweep)
        lidar = Lidar(
            len(scan.ranges), scan.range_min, min(scan.range_max, 1e3), 0.0, first, abs(sweep), scan.mount
        )
        return bool(
            step.truth and sweep and self._drive.fields.table(_walls).look_alike(lidar, step.truth, pose)
        )


def _walls(fields: MapFields) -> Walls:
    return Walls(fields.grid)
