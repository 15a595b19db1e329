"""One lidar, and all that the front end learns about it."""

import math
from typing import NamedTuple

from niching_mcl.core.beams import Beams
from niching_mcl.core.compiled.symmetric import XX, YY
from niching_mcl.core.parameters import SensorParameters
from niching_mcl.core.poses import IDENTITY, Pose
from niching_mcl.core.scan import Scan
from niching_mcl.core.surfels import Surfels, extract_surfels
from niching_mcl.front_end.cleaning.misses import Misses
from niching_mcl.front_end.cleaning.passers_by import PassersBy
from niching_mcl.front_end.cleaning.riders import Riders
from niching_mcl.front_end.cleaning.specks import without_specks
from niching_mcl.front_end.matching.lidar_odometry import Outcome
from niching_mcl.front_end.timing.deskewing import NO_SKEW, Skew
from niching_mcl.front_end.timing.lidar_timing import LidarTiming

_SPECKS_EVERY = 4  # scans, of which one is searched for specks while there are none
_USUAL_RATE = 0.3  # of the running mean of overlaps
_SPEED_CHANGE = 0.01  # metres by which a step usually differs from the last


class CleanScan(NamedTuple):
    """A scan's beams after each step of cleaning, and the surfels of the last."""

    raw: Beams
    solid: Beams
    """Less specks, and what rides along."""
    world: Beams
    """Less those that end on a passer-by, too."""
    surfels: Surfels
    skew: Skew


class Lidar:
    """While `is_on` is false, its scans are taken as they are."""

    with_riders: tuple[Beams, Surfels]
    """Of the scan that was cleaned last."""

    def __init__(self, pose: Pose, wheel_pose: Pose) -> None:
        self.is_on = True
        self.last_scan = -math.inf
        """The number of its latest scan among those of all lidars."""
        self.pose = pose
        """At that scan's stamp, in the front end's frame."""
        self.usual_step, self.usual_overlap = IDENTITY, 0.0
        self.is_repeat = self.has_specks = False
        """Whether its latest readings were those before, to the last bit; and whether any were specks."""
        self.timing, self.riders, self.passers_by = LidarTiming(pose, wheel_pose), Riders(), PassersBy()
        self._misses, self._readings, self._increment, self._scans = Misses(), b"", 0.0, 0

    def read(self, scan: Scan, sensor: SensorParameters) -> Beams:
        """All but the misses that prove nothing."""
        self.timing.read(scan if self.is_on else None)
        beams = Beams.from_scan(scan, sensor, self._misses.believable_ranges(scan) if self.is_on else None)
        before, self._readings, self._increment = self._readings, scan.ranges.tobytes(), scan.angle_increment
        self.is_repeat = self.is_on and before == self._readings and beams.returns > 0
        return beams

    def clean(self, beams: Beams, mid_sweep: Pose) -> CleanScan:
        """What it sees of the world from about that pose."""
        may_have_specks = self.is_on and (self.has_specks or self._scans % _SPECKS_EVERY == 0)
        whole = solid = world = without_specks(beams, self._increment) if may_have_specks else beams
        self._scans += 1
        surfels = extract_surfels(whole.points, whole.origin)
        self.with_riders, self.has_specks = (whole, surfels), whole is not beams
        if self.is_on:
            solid = self.riders.leave_out(whole)
            world = self.passers_by.leave_out(mid_sweep, solid)
        if world is not whole:
            surfels = extract_surfels(world.points, world.origin)
        return CleanScan(beams, solid, world, surfels, self.timing.skew(surfels, world.origin, mid_sweep))

    def learn(self, outcome: Outcome, mid_sweep: Pose, has_wheels: bool) -> None:
        """Its scan has been matched there."""
        match, usual = outcome.match, self.usual_overlap
        usual = usual + _USUAL_RATE * (match.overlap - usual) if usual else match.overlap
        self.usual_overlap = 0.0 if outcome.is_break else usual
        is_continuous = self.last_scan > -math.inf and not outcome.is_break
        self.timing.learn(mid_sweep if is_continuous else None, has_wheels)
        # One poor match must not set the speed for a whole blind corridor.
        variance = match.covariance[XX] + match.covariance[YY] if is_continuous else 0.0
        (x, y, turn), (usual_x, usual_y, _) = self.timing.step, self.usual_step
        gain = 1 / (1 + variance / _SPEED_CHANGE**2) if self.usual_step != IDENTITY else 1.0
        self.usual_step = usual_x + gain * (x - usual_x), usual_y + gain * (y - usual_y), turn

    def at_stamp(
        self, scan: CleanScan, mid_sweep: Pose, turn_rate_error: float | None
    ) -> tuple[Pose, CleanScan]:
        """The pose at the stamp, and the scan as if taken from there in an instant.

        Without a match there is no `turn_rate_error`, and the prediction stands.
        """
        timing = self.timing
        pose = timing.at_stamp(mid_sweep, is_measured=turn_rate_error is not None)
        if not timing.sweep:
            return pose, scan
        skew = scan.skew.turning_faster(turn_rate_error or 0.0)
        raw = solid = world = timing.deskewed(scan.world, skew.velocity)
        if scan.solid is not scan.world:
            raw = solid = timing.deskewed(scan.solid, skew.velocity)
        if scan.raw is not scan.solid:
            raw = timing.deskewed(scan.raw, skew.velocity)
        return pose, CleanScan(
            raw, solid, world, skew.removed_from(scan.surfels, timing.to_mid_sweep), NO_SKEW
        )
