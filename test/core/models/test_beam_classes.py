import numpy as np
import pytest
from scenes import ROBOT, beams_of, room, true_ranges

from niching_mcl.core.grid import OccupancyGrid
from niching_mcl.core.maps.map_fields import MapFields
from niching_mcl.core.maps.surface import surface_table
from niching_mcl.core.models.beam_classes import SHORT, THROUGH, UNMAPPED, classify_beams, obstacle_steps
from niching_mcl.core.models.ray_casting import cast_rays

NORTH = np.pi / 2


def classes(poses, beams, fields=None):
    fields, poses = fields or room(), np.array(poses, float)
    expected, columns = (
        np.empty((beams.rays.shape[1], len(poses)), np.float32),
        poses.T.astype(np.float32, "C"),
    )
    scan = beams.origin, beams.rays
    cast_rays(obstacle_steps(fields), fields.scale, columns, *scan, 0.0, expected, 0, len(poses))
    return classify_beams(*surface_table(fields), fields.grid.cells, poses, *scan, beams.reach, expected, 0.1)


@pytest.mark.parametrize(
    ("pose", "reading", "shares"),
    [
        ((1, 5, 0), 1.5, {}),  # on the partition
        ((1, 5, 0), 0.8, {SHORT: 1}),
        ((1, 5, 0), 1.525 - 0.17, {SHORT: 0.5}),
        ((1, 5, 0), 2.5, {THROUGH: 1}),
        ((1, 5, 0), 6.95, {THROUGH: 0.1}),  # on the wall behind it
        ((1, 5, 0), np.inf, {THROUGH: 0.5}),
        ((6.3, 3, NORTH), 1.8, {UNMAPPED: 1}),
        ((6.3, 3, NORTH), 2.95, {}),  # on the wall beyond the unmapped patch
        ((6.3, 3, NORTH), 4.0, {THROUGH: 1}),  # through the wall at the map's edge
    ],
)
def test_each_kind_of_beam_gets_its_class(pose, reading, shares):
    expected = [shares.get(kind, 0) for kind in range(3)]
    assert classes([pose], beams_of([reading]))[0] == pytest.approx(expected, abs=0.03)


def test_a_beam_that_leaves_the_map_where_there_is_no_wall_contradicts_nothing():
    cropped = MapFields(OccupancyGrid(room().grid.cells[:, :90], room().grid.resolution))
    assert classes([(3, 3, 0)], beams_of([3.0]), cropped).tolist() == [[0, 0, 1]]
    assert not classes([(3, 3, 0)], beams_of([np.inf]), cropped).any()


def test_people_make_beams_short_and_only_a_wrong_pose_sends_them_through_walls():
    mount = (0.2, -0.1, 1.0)
    ranges = true_ranges(mount=mount)
    ranges[:15] = 0.5
    true, false = classes([ROBOT, (4.2, 4.4, 2.0)], beams_of(ranges, mount))
    assert true == pytest.approx([0.25, 0, 0], abs=0.01)
    assert false[THROUGH] > 0.2
