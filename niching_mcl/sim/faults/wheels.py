"""Odometry that is wrong."""

import math

from niching_mcl.core.poses import IDENTITY, Pose, compose, relative
from niching_mcl.sim.faults.base import Fault, WheelStep


class WheelScale(Fault):
    """Odometry gives 1.05 to 3 times the distance, or as much less."""

    def wheels(self, step: WheelStep) -> Pose:
        x, y, turn = step.motion
        scale = self.between(1.05, 3.0) ** self.one_of(1, -1)
        return scale * x, scale * y, turn


class DeadEncoders(Fault):
    """Odometry gives no distance. A gyro may still give the turns."""

    def wheels(self, step: WheelStep) -> Pose:
        return 0.0, 0.0, self.one_of(1, 1, 0) * step.motion[2]


class UnreportedStrafe(Fault):
    """Odometry leaves out all motion to the side."""

    def wheels(self, step: WheelStep) -> Pose:
        return step.motion[0], 0.0, step.motion[2]


class SpinningWheels(Fault):
    """The wheels spin on when the robot meets an obstacle."""

    needs_obstacle = True

    def wheels(self, step: WheelStep) -> Pose:
        return compose(step.motion, (step.stalled, 0.0, 0.0))


class Skid(Fault):
    """The wheels skid in turns, and report 1.1 to 1.8 times the angle."""

    def wheels(self, step: WheelStep) -> Pose:
        x, y, turn = step.motion
        return x, y, self.between(1.1, 1.8) * turn


class GyroDrift(Fault):
    """Odometry turns by 0.1° to 3° a second, also at rest."""

    def wheels(self, step: WheelStep) -> Pose:
        rate = self.one_of(1, -1) * math.radians(self.between(0.1, 3))
        return compose(step.motion, (0.0, 0.0, rate * step.seconds))


class ClockOffset(Fault):
    """Odometry's clock is 20 to 300 ms from the lidar's."""

    def odometry(self, pose: Pose, step: WheelStep) -> Pose:
        steps = self.one_of(1, -1) * self.between(0.02, 0.3) / max(step.seconds, 1e-3)
        x, y, turn = step.motion
        return compose(pose, (steps * x, steps * y, steps * turn))


class TwoPublishers(Fault):
    """The wheels and a filter both publish odom→base, and drift apart by 1% to 10%. Scans get either."""

    _other: Pose | None = None

    def odometry(self, pose: Pose, step: WheelStep) -> Pose:
        (x, y, turn), scale = step.motion, 1 + self.between(0.01, 0.1)
        self._other = compose(self._other, (scale * x, scale * y, scale * turn)) if self._other else pose
        return self._other if self.rng.random() < 0.5 else pose


class OdometryResets(Fault):
    """The base restarts every 60 to 10 s, and odometry begins again at zero."""

    _zero, _since = IDENTITY, math.inf

    def odometry(self, pose: Pose, step: WheelStep) -> Pose:
        self._since += step.seconds
        if self._since > self.between(60, 10):
            self._zero, self._since = pose, 0.0
        return relative(self._zero, pose)
