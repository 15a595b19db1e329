"""The controller of Kootstra and de Boer's robot: Braitenberg's vehicle 3b, the Explorer."""

import math

import numpy as np

from niching_mcl.core.arrays import Floats
from niching_mcl.sim.robots import Robot

FEELERS = np.arange(-4, 5) * (math.tau / 16)
"""The bearings that the explorer senses: the forward half of the paper's 16 rays."""

_STEERING = -np.sin(FEELERS) * (0.35 + np.cos(FEELERS))
_AHEAD = slice(3, 6)
_WANDER = 0.1
"""Random steering, as a share of the fastest turn. It breaks ties and keeps routes from repeating."""


class Explorer:
    """Turns away from near obstacles and slows down before them."""

    def __init__(self, robot: Robot, rng: np.random.Generator) -> None:
        self._robot, self._rng = robot, rng
        self._escape = 0.0

    def command(self, ranges: Floats) -> tuple[float, float]:
        """Speed and turn rate, given the ranges along `FEELERS`."""
        robot = self._robot
        nearness = np.maximum(1 - ranges / robot.caution, 0)
        steering = float(_STEERING @ nearness) + self._rng.normal(0, _WANDER)
        room = (float(ranges[_AHEAD].min()) - robot.radius) / robot.caution
        if room < 0.25:
            # Hold one direction until clear, or a corner's two walls would hand the robot back and forth.
            self._escape = self._escape or math.copysign(robot.turn_rate, steering)
            return 0.0, self._escape
        self._escape = 0.0
        return robot.speed * min(room / 0.6, 1.0), robot.turn_rate * max(-1.0, min(steering, 1.0))
