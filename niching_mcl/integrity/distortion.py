"""The robot's metres are exact, but the map's are not."""

from niching_mcl.core.compiled.jit import inline
from niching_mcl.core.compiled.symmetric import Symmetric
from niching_mcl.core.view import Travel
from niching_mcl.integrity import constants

_LEAST_PATH = 0.05  # metres, so that the same scan again and again brings no certainty


@inline
def on_the_map(travel: Travel, misfit: float) -> Symmetric:
    """The covariance of `travel` on a map that scans miss by `misfit` metres: a bent one fits none well."""
    xx, xy, xa, yy, ya, aa = travel.covariance
    stretch, bend = constants.DISTORTION_DISTANCE * misfit, constants.DISTORTION_ANGLE * misfit
    path = travel.path + abs(travel.motion[2]) + _LEAST_PATH
    position, heading = stretch**2 * path, bend**2 * path
    return max(xx, position), xy, xa, max(yy, position), ya, max(aa, heading)
