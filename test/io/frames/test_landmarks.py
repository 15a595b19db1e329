"""Tags as a camera reports them."""

import math

import pytest
from scipy.spatial.transform import Rotation

from niching_mcl.io.frames import transforms
from niching_mcl.io.frames.landmarks import detection_of

# An optical frame has z ahead, x to the right and y down.
CAMERA = (0.1, 0.0, 0.5, -0.5, 0.5, -0.5, 0.5)


def seen(axes, degrees):
    """A tag 2 m ahead of the camera and 1 m to its right. Half a turn about x makes it face the camera."""
    rotation = Rotation.from_euler(axes, degrees, degrees=True).as_quat()
    return detection_of(transforms.compose(CAMERA, (1.0, -0.3, 2.0, *rotation)))


@pytest.mark.parametrize("spin", [0, 90, 180])
@pytest.mark.parametrize("lean", [0, 40])
def test_the_yaw_is_that_of_the_face_whichever_way_up_the_tag_hangs(spin, lean):
    assert seen("zxy", (spin, 180 + lean, 25)) == pytest.approx((2.1, -1.0, math.radians(180 - 25)))


@pytest.mark.parametrize("pitch", [90, 110, 270])
def test_a_tag_that_lies_flat_has_no_yaw(pitch):
    assert seen("zx", (30, pitch)) == pytest.approx((2.1, -1.0))
