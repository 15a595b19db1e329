"""A site of two floors, and the bag of a drive through it with a lift ride, tags, reflectors and fixes."""

import functools
import math

import numpy as np
from bag_builder import header, placed, recorded

from niching_mcl.core.poses import compose
from niching_mcl.core.site import Floor, Site
from niching_mcl.io.bag.reader import FIX, TF
from niching_mcl.io.frames import transforms
from niching_mcl.sim.floor_plan import draw
from niching_mcl.sim.site.simulation import SiteSimulation

UPPER = "<img src=x onerror=alert(1)>1st"
SHIFT = 40.0, -10.0, 0.5
"""The upper floor's map has a frame of its own."""
START, CAR = (1.0, 2.5, 0.0), (7.0, 1.0, -math.pi / 2)
CAMERA = 0.1, 0.0, 0.3, -0.5, 0.5, -0.5, 0.5  # an optical frame: z looks ahead
_UPRIGHT = 0.0, 0.0, 0.0, 0.5, 0.5, 0.5, 0.5  # a tag's: z is out of its face
_SHAFT = [(6.2, 0.2, 6.3, 1.8)]


def _floor(furniture, frame, landmarks, reflectors):
    grid = draw((8, 5), 0.05, [(0.2, 0.2, 7.8, 4.8)], _SHAFT + furniture)
    return Floor(
        type(grid)(grid.cells, grid.resolution, frame),
        {name: compose(frame, pose) for name, pose in landmarks.items()},
        [compose(frame, (*place, 0.0))[:2] for place in reflectors],
    )


REAL = Site(
    {
        "ground": _floor(
            [(2, 0.2, 3, 1.2), (0.2, 4, 1, 4.8)],
            (0.0, 0.0, 0.0),
            {"tag36h11:3": (7.8, 2.9, math.pi), "dock": (7.8, 2.2, math.pi)},
            [(4.0, 4.8), (4.5, 0.2)],
        ),
        UPPER: _floor(
            [(3.5, 3.6, 5.5, 4.8), (0.2, 0.2, 2, 0.8)], SHIFT, {"marker_9": (0.2, 2.8, 0.0)}, [(3.5, 0.2)]
        ),
    },
    {"A": {"ground": CAR, UPPER: compose(SHIFT, CAR)}},
)


def fix(time, frame, pose, sigma, topic="/pose_fix"):
    covariance = np.diag([sigma**2, sigma**2, 0, 0, 0, 1e9]).ravel()
    fields = {"header": header(time, frame), "pose": {"pose": placed(pose), "covariance": covariance}}
    return time, topic, FIX, fields


def link(time, parent, child, transform, topic="/tf"):
    numbers = dict(zip("xyz", transform, strict=False)), dict(zip("xyzw", transform[3:], strict=True))
    stamped = {"header": header(time, parent), "child_frame_id": child}
    stamped["transform"] = dict(zip(("translation", "rotation"), numbers, strict=True))
    return time, topic, TF, {"transforms": [stamped]}


def detection(time, name, seen):
    """`seen` is in the robot's frame."""
    tag = transforms.compose(transforms.from_pose(seen), _UPRIGHT)
    return link(time, "camera", name, transforms.compose(transforms.invert(CAMERA), tag))


@functools.cache
def ride():
    """The messages, and each scan's time, floor and true pose. Tags come 0.1 s late, and fixes at 1 Hz."""
    steps, truths, messages = [], [], [link(0, "base_link", "camera", CAMERA, "/tf_static")]
    simulation, rng = SiteSimulation(REAL, seed=0, pose=START), np.random.default_rng(0)

    def drive():
        yield from simulation.follow([(7, 2.5), CAR[:2]])
        yield from simulation.ride(UPPER)
        yield from simulation.follow(compose(SHIFT, (x, 2.5, 0))[:2] for x in (7, 1.2))

    for step in drive():
        steps.append(step)
        truths.append((step.time, simulation.floor, step.truth))
        for tag, seen in simulation.detections(step.truth).items():
            messages.append((step.time + 0.1, *detection(step.time, tag, seen)[1:]))
        if len(steps) % 5 == 0:
            messages.append(fix(step.time, "map", rng.normal(step.truth, 0.3), 0.3))
    return recorded(steps) + messages, truths
