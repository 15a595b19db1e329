"""Outside fixes that are not what they claim to be."""

import cmath
import math

from niching_mcl.sim.faults.base import Fault
from niching_mcl.sim.faults.outside import Fix, Outside, Setting


class FalseFixes(Fault):
    """5% to 50% of the fixes are 5 to 30 m off, with any heading and any floor, and as sure as ever."""

    def messages(self, outside: Outside, setting: Setting) -> Outside:
        return outside._replace(fixes=tuple(self._told(fix, setting) for fix in outside.fixes))

    def _told(self, fix: Fix, setting: Setting) -> Fix:
        if self.rng.random() > self.between(0.05, 0.5):
            return fix
        direction, turn = self.rng.uniform(-math.pi, math.pi, 2)
        floor = fix.floor and setting.floors[self.rng.integers(len(setting.floors))]
        return fix.moved(cmath.rect(self.rng.uniform(5, 30), direction), turn)._replace(floor=floor)


class LateFixes(Fault):
    """Fixes come 0.3 to 3 s late. One driver in three stamps them when they come."""

    _on_their_way: tuple[Fix, ...] = ()

    def messages(self, outside: Outside, setting: Setting) -> Outside:
        fixes, sent = self._on_their_way + outside.fixes, setting.time - self.between(0.3, 3)
        self._on_their_way = tuple(fix for fix in fixes if fix.stamp > sent)
        come = [fix for fix in fixes if fix.stamp <= sent]
        if self.one_of(False, False, True):
            come = [fix._replace(stamp=setting.time) for fix in come]
        return outside._replace(fixes=tuple(come))


class BiasedFixes(Fault):
    """Every position is 1 to 8 m off, and every heading 10° to 60°, always the same way."""

    def messages(self, outside: Outside, setting: Setting) -> Outside:
        shift = cmath.rect(self.between(1, 8), math.tau * self.variant)
        turn = self.one_of(1, -1) * math.radians(self.between(10, 60))
        return outside._replace(fixes=tuple(fix.moved(shift, turn) for fix in outside.fixes))
