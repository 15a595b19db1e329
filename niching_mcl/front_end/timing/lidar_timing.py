"""One lidar's times. A scan is matched at the middle of its sweep, then moved to the pose at its stamp."""

import math
from collections.abc import Callable

from niching_mcl.core.beams import Beams, aimed_at, beam_ends
from niching_mcl.core.compiled.columns import thinned
from niching_mcl.core.compiled.symmetric import Vector
from niching_mcl.core.poses import IDENTITY, Pose, compose, invert, relative, scaled
from niching_mcl.core.scan import Scan
from niching_mcl.core.surfels import Surfels
from niching_mcl.front_end.timing.clock_offset import ClockOffset, Trail
from niching_mcl.front_end.timing.deskewing import NO_SKEW, Skew, Sweep, deskewed
from niching_mcl.front_end.timing.sweep_order import SweepOrder

# Seconds between scans. Outside these, the last step says nothing about the present speed.
_SHORTEST_PERIOD, _LONGEST_PERIOD = 1e-3, 1.0
_SLOWEST_SWEEP = 0.2  # seconds, of a TurtleBot3's lidar
_ANGULAR_ACCELERATION = 1.0  # rad/s², as a standard deviation
_TURN_NOISE = 0.1  # of the turn rate that wheels report
_STEADY = 0.3  # of a turn, by which the one before may differ
_TRIED = 96  # surfels with which the orders of a sweep are compared


class LidarTiming:
    """For each scan, call the methods in the order in which they stand here."""

    def __init__(self, pose: Pose, wheel_pose: Pose) -> None:
        self.order, self.clock = SweepOrder(), ClockOffset()
        self.sweep: Sweep | None = None
        """None if the scan is of one instant."""
        self.stamp = math.nan
        self.most_swept = 1.0
        """The largest share of the time since the last scan that a sweep can have taken."""
        self.clock_offset = 0.0
        """Seconds by which a scan is taken after the odometry that comes with it."""
        self.step = self.wheel_step = IDENTITY
        """Since this lidar's last scan: as matched, and by odometry."""
        self.to_mid_sweep = IDENTITY
        """From the pose at the stamp."""
        self._period = self._last_turn = 0.0
        self._periods_to_mid_sweep = 0.0
        self._at_stamp = self._mid_sweep = pose
        self._wheel_pose, self._trail = wheel_pose, Trail()

    def read(self, scan: Scan | None) -> None:
        """None takes the scan to be of the instant of its odometry."""
        if scan is None:
            self.sweep, self._period, self._periods_to_mid_sweep, self.clock_offset = None, 0.0, 0.0, 0.0
            return
        if scan.stamp is None:
            self.stamp, period = (
                math.nan,
                math.tau * scan.time_increment / (abs(scan.angle_increment) + 1e-12),
            )
        else:
            self.stamp, period = scan.stamp, scan.stamp - self.stamp
        self.most_swept = _SLOWEST_SWEEP / period if period > _SLOWEST_SWEEP else 1.0
        self._period = period if _SHORTEST_PERIOD < period < _LONGEST_PERIOD else 0.0
        self.sweep = self.order.read(scan, self._period)
        # A stamp may mean any instant of the sweep. What lies beyond that is an offset between the clocks.
        offset, half = (
            self.clock.or_else(self.order.stated_offset),
            self.order.seconds / 2 if self.sweep else 0.0,
        )
        in_sweep = min(max(offset, -half), half)
        self._periods_to_mid_sweep = in_sweep / self._period if self._period else 0.0
        self.clock_offset = offset - in_sweep

    def odometry_at_stamp(self, wheel_pose: Pose) -> Pose:
        """Read at the scan's own time. If that is later than odometry's, matching makes up for it."""
        self.wheel_step, self._wheel_pose = relative(self._wheel_pose, wheel_pose), wheel_pose
        if self._period:
            self._trail.add(self._period, self.wheel_step)
        return (
            compose(wheel_pose, self._trail.back(-self.clock_offset)) if self.clock_offset < 0 else wheel_pose
        )

    def mid_sweep(self, at_stamp: Pose) -> Pose:
        """Where to look for the scan, if the robot was about here at its stamp."""
        if not self._periods_to_mid_sweep:
            self.to_mid_sweep = IDENTITY
            return at_stamp
        self.to_mid_sweep = scaled(relative(self._at_stamp, at_stamp), self._periods_to_mid_sweep)
        return compose(at_stamp, self.to_mid_sweep)

    def skew(self, surfels: Surfels, origin: tuple[float, float], mid_sweep: Pose) -> Skew:
        """As predicted."""
        if not self.sweep:
            return NO_SKEW
        _, _, turn_rate = velocity = self._velocity(relative(self._mid_sweep, mid_sweep))
        sigma = _ANGULAR_ACCELERATION * (self._period or _LONGEST_PERIOD) + _TURN_NOISE * abs(turn_rate)
        return Skew(self.sweep.times(surfels, origin), velocity, sigma)

    def learn(self, mid_sweep: Pose | None, has_wheels: bool) -> None:
        """The scan has been matched there. None if it does not follow on from the last."""
        self._last_turn = self.step[2]
        self.step = relative(self._mid_sweep, mid_sweep) if mid_sweep else IDENTITY
        if mid_sweep and self._period and has_wheels:
            self.clock.learn(self._period, self.step[2], self.wheel_step[2])

    def wants_trial(self) -> bool:
        """Whether the robot turns so that this scan may tell the order of its beams."""
        turn = self.step[2]
        is_steady = self._period > 0 and abs(turn - self._last_turn) < _STEADY * abs(turn)
        return is_steady and self.order.is_due(turn / self._period)

    def try_orders(
        self, surfels: Surfels, origin: tuple[float, float], fit: Callable[[Surfels], float]
    ) -> None:
        """`fit` is to the map. Earlier scans would be no judge, since they are skewed alike."""
        few, velocity = thinned(surfels, _TRIED), self._velocity(self.step)
        self.order.learn(lambda sweep: fit(deskewed(few, sweep.times(few, origin), velocity, IDENTITY)))

    def at_stamp(self, mid_sweep: Pose, is_measured: bool) -> Pose:
        """The pose then."""
        if self._periods_to_mid_sweep and is_measured:
            back = relative(mid_sweep, self._mid_sweep)
            self.to_mid_sweep = invert(scaled(back, self._periods_to_mid_sweep))
        elif not is_measured:
            self.step = relative(self._mid_sweep, mid_sweep)
        self._mid_sweep = mid_sweep
        self._at_stamp = (
            compose(mid_sweep, invert(self.to_mid_sweep)) if self._periods_to_mid_sweep else mid_sweep
        )
        return self._at_stamp

    def deskewed(self, beams: Beams, velocity: Vector) -> Beams:
        """Aimed from where the lidar stood at the stamp."""
        assert self.sweep
        ends = beam_ends(beams.rays, beams.origin)
        return aimed_at(
            beams, deskewed(ends, self.sweep.times(ends, beams.origin), velocity, self.to_mid_sweep)
        )

    def as_at_stamp(self, beams: Beams) -> Beams:
        """Any of the latest scan's beams, by the motion that has been matched."""
        return self.deskewed(beams, self._velocity(self.step)) if self.sweep else beams

    def _velocity(self, step: Pose) -> Vector:
        """Along the arc that makes this step in one period."""
        if not self._period:
            return IDENTITY
        x, y, turn = step
        cos, sin = math.cos(turn / 2) / self._period, math.sin(turn / 2) / self._period
        return cos * x + sin * y, cos * y - sin * x, turn / self._period
