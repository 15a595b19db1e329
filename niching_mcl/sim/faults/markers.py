"""Tags and reflectors that are not as the site file says."""

import cmath
import math

import numpy as np

from niching_mcl.core.arrays import Floats
from niching_mcl.core.poses import wrap_angle
from niching_mcl.sim.faults.base import Fault
from niching_mcl.sim.faults.outside import NO_REFLECTOR, Detection, Outside, Setting, Surfaces

_PATCH = 0.2  # metres across a bright thing, such as a label or a steel leg
_PATCHES = 251  # along each axis, after which the pattern repeats


class _OfOneTag(Fault):
    """It befalls the first tag that is seen, so that it always shows."""

    _name: str | None = None

    def messages(self, outside: Outside, setting: Setting) -> Outside:
        self._name = self._name or next((each.name for each in outside.detections), None)
        seen = (self._seen(each, setting) if each.name == self._name else each for each in outside.detections)
        return outside._replace(detections=tuple(seen))

    def _seen(self, detection: Detection, setting: Setting) -> Detection:
        raise NotImplementedError


class MovedTag(_OfOneTag):
    """A tag hangs 0.5 to 4 m from its listed place."""

    def _seen(self, detection: Detection, setting: Setting) -> Detection:
        x, y, yaw = detection.pose
        shift = cmath.rect(self.between(0.5, 4), math.tau * self.variant - setting.place[2])
        return detection._replace(pose=(x + shift.real, y + shift.imag, yaw))


class TwinTags(_OfOneTag):
    """A tag was printed with the id of another, which may be on any floor."""

    def _seen(self, detection: Detection, setting: Setting) -> Detection:
        others = [name for name in setting.tags if name != detection.name]
        return detection._replace(name=others[int(self.variant * len(others))])


class FlippedTags(Fault):
    """10% to 70% of the detections have the other orientation that fits: mirrored in the line of sight."""

    def messages(self, outside: Outside, setting: Setting) -> Outside:
        return outside._replace(detections=tuple(map(self._seen, outside.detections)))

    def _seen(self, detection: Detection) -> Detection:
        if self.rng.random() > self.between(0.1, 0.7):
            return detection
        x, y, yaw = detection.pose
        return detection._replace(pose=(x, y, wrap_angle(2 * math.atan2(y, x) - yaw)))


class BrightClutter(Fault):
    """0.5% to 8% of all surfaces are as bright as a reflector, in small patches that stay where they are."""

    def __init__(self, size: float, rng: np.random.Generator) -> None:
        super().__init__(size, rng)
        self._is_bright = rng.random((_PATCHES, _PATCHES)) < self.between(0.005, 0.08)

    def intensities(self, intensities: Floats, surfaces: Surfaces) -> Floats:
        # The third keeps the patches' edges off the walls, which lie on round numbers.
        places = np.array([surfaces.ends.real, surfaces.ends.imag]) / _PATCH + 1 / 3
        columns, rows = np.floor(places).astype(int) % _PATCHES
        return np.where(self._is_bright[rows, columns], surfaces.bright, intensities)


class MissingReflector(Fault):
    """The first one to three reflectors that are met have lost their tape."""

    _missing: tuple[int, ...] = ()

    def intensities(self, intensities: Floats, surfaces: Surfaces) -> Floats:
        met = surfaces.reflectors[surfaces.reflectors != NO_REFLECTOR].tolist()
        self._missing = tuple(dict.fromkeys([*self._missing, *met]))[: round(self.between(1, 3))]
        return np.where(np.isin(surfaces.reflectors, self._missing), surfaces.dull, intensities)
