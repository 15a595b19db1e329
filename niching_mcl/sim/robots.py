"""The simulated robots."""

import math
from dataclasses import dataclass

from niching_mcl.core.poses import IDENTITY, Pose


@dataclass(frozen=True)
class Lidar:
    """A planar range sensor whose beams are spread evenly over `field_of_view`."""

    beams: int
    range_min: float
    range_max: float
    noise: float
    """Standard deviation of a reading, in metres."""
    angle_min: float = 0.0
    field_of_view: float = math.tau
    mount: Pose = IDENTITY
    sweep_time: float = 0.0
    """Seconds from the first beam to the first of the next scan, in which the robot moves on. 0: no skew."""
    clock_offset: float = 0.0
    """Seconds by which a scan is taken after its stamp, on odometry's clock."""

    @property
    def angle_increment(self) -> float:
        """Radians between beams."""
        return self.field_of_view / self.beams


@dataclass(frozen=True)
class Robot:
    """A round robot with differential drive."""

    lidar: Lidar
    period: float
    """Seconds per step. Each step gives one scan."""
    radius: float
    speed: float
    """The explorer's speed in the open, in m/s."""
    turn_rate: float
    """The explorer's fastest turn, in rad/s."""
    caution: float
    """The explorer reacts to obstacles within this many metres."""
    odometry_noise: tuple[float, float]
    """Standard deviations of translation and rotation, in each step in which the wheels turn."""
    odometry_slip: float = 0.0
    """Further standard deviation of both, as a share of the step's translation and rotation."""


PAPER_ROBOT = Robot(
    Lidar(beams=16, range_min=0.0, range_max=2.0, noise=0.1),
    period=1.0,
    radius=0.2,
    speed=0.8,
    turn_rate=0.8,
    caution=2.0,
    odometry_noise=(0.1, 0.04),
)
"""Kootstra and de Boer, section 5.1, at 0.1 m a unit and one second a step."""

TURTLEBOT3 = Robot(
    Lidar(beams=360, range_min=0.12, range_max=3.5, noise=0.01, mount=(-0.032, 0.0, 0.0)),
    period=0.2,
    radius=0.11,
    speed=0.22,
    turn_rate=1.0,
    caution=1.0,
    odometry_noise=(0.0005, 0.002),
    odometry_slip=0.05,
)
"""A TurtleBot3 Burger with the LDS-01 lidar."""

PIONEER = Robot(
    Lidar(
        beams=180, range_min=0.05, range_max=8.0, noise=0.02, angle_min=-math.pi / 2, field_of_view=math.pi
    ),
    period=0.5,
    radius=0.25,
    speed=0.5,
    turn_rate=0.8,
    caution=1.5,
    odometry_noise=(0.005, 0.005),
    odometry_slip=0.05,
)
"""A research robot with a forward-looking 8 m lidar, like those of Luo and Hong and of Gasparri et al."""

ROBOTS = {"paper": PAPER_ROBOT, "turtlebot3": TURTLEBOT3, "pioneer": PIONEER}
