import numpy as np

from niching_mcl.core.compiled.jit import kernel
from niching_mcl.core.compiled.structs import struct


@struct
class Counter:
    total = 2

    @kernel
    def add(self, amount):
        self.total += amount


@struct
class Robot:
    pose = 1.0, 2.0, 3.0
    is_moving = False
    charge = 0.5
    wheels = np.array([1, 2], np.uint16)
    steps = Counter()

    def __init__(self, charge=0.5):
        self.charge = charge

    @kernel
    def drive(self, metres):
        self.pose, self.is_moving = (self.pose[0] + metres, self.pose[1], self.pose[2]), True
        self.wheels[1] += 5
        self.steps.add(1)
        return self.charge


def fields(robot):
    return robot.pose, robot.is_moving, robot.wheels.tolist(), robot.steps.total


def test_python_and_kernels_see_each_others_changes():
    robot = Robot(charge=0.75)
    robot.pose, robot.wheels[0], robot.steps.total = (10.0, 0.0, 0.0), 7, 40
    assert robot.drive(0.5) == 0.75
    assert fields(robot) == ((10.5, 0.0, 0.0), True, [7, 7], 41)


def test_each_one_starts_from_the_first_values():
    Robot().drive(1.0)
    assert fields(Robot()) == ((1.0, 2.0, 3.0), False, [1, 2], 2)


def test_a_part_outlives_its_whole():
    steps, wheels = Robot().steps, Robot().wheels
    for other in [Robot() for _ in range(20)]:
        other.drive(1.0)
    assert (steps.total, wheels.tolist()) == (2, [1, 2])
