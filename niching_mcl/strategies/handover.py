"""Carrying a belief over to another map, or to another strategy."""

import numpy as np

from niching_mcl.core.arrays import Points
from niching_mcl.core.belief import Belief
from niching_mcl.core.clustering import Modes
from niching_mcl.core.estimate import NO_FIT, OTHER_FLOORS, State
from niching_mcl.core.maps.atlas import Atlas
from niching_mcl.core.poses import Pose, compose, compose_all, relative
from niching_mcl.integrity.constants import SURPRISING_FIT
from niching_mcl.integrity.verdict import RIGHT_DISTANCE
from niching_mcl.strategies.base import Strategy

_SAME_FIT = 0.05  # of the returns


def hand_over(
    old: Strategy, new: Strategy, atlases: tuple[Atlas, Atlas], belief: Belief, motion: Pose, returns: Points
) -> Belief:
    """Start `new` where `old` is. The robot has made `motion` since `belief`, and sees these returns."""
    before, (source, target) = belief.pose, atlases
    belief = _carried(belief, source, target)
    if before is None or (pose := belief.pose) is None:
        new.start_anywhere()
        return Belief()
    modes = belief.modes
    if belief.is_given:
        rows = slice(None) if len(modes.poses) > 1 else 0
        new.start_at(modes.poses[rows], modes.covariances[rows])
        return belief
    floor, local = target.locate(pose)
    shift = relative(target.grids[floor].origin, source.grids[source.locate(before)[0]].origin)
    particles, weights = compose_all(shift, old.particles.T), old.weights
    if belief.state is State.LOCALIZED:  # rivals would gain from the same surfaces a second time
        is_kept = np.hypot(*(particles[:, :2] - local[:2]).T) < 2 * RIGHT_DISTANCE
        particles, weights = particles[is_kept], weights[is_kept] / weights[is_kept].sum()
        belief = belief._replace(modes=Modes(modes.poses[:1], modes.covariances[:1], np.ones(1)))
    loss = source.fit(compose(before, motion), returns) - target.fit(compose(pose, motion), returns)
    if loss > SURPRISING_FIT:  # the new map may lie in another frame
        belief = belief.doubted(NO_FIT)
    new.resume(belief, particles.T.astype(np.float32, order="C"), weights)
    if loss < _SAME_FIT and set(target.names) <= {*source.names, *target.names[:1]}:
        new.inherit(old)
    return belief


def _carried(belief: Belief, source: Atlas, target: Atlas) -> Belief:
    """Poses keep their map frame, and their floor's name. If the leader's floor is gone, it may be on any."""
    if source is target or not len(belief.modes.poses):
        return belief
    modes, names = (
        source.in_map_frames(belief.modes),
        [source.names[k] for k in source.floors_of(belief.modes.poses)],
    )
    if names[0] in target.names:
        rows = np.flatnonzero([name in target.names for name in names])
        floors = np.array([target.number_of(names[row]) for row in rows])
    else:
        own = np.flatnonzero([name == names[0] for name in names])
        rows, floors = np.repeat(own, len(target)), np.tile(np.arange(len(target)), len(own))
        belief = belief.doubted(OTHER_FLOORS)._replace(is_trusted=False) if len(target) > 1 else belief
    shares = modes.probabilities[rows]
    modes = Modes(modes.poses[rows], modes.covariances[rows], shares / shares.sum())
    return belief._replace(modes=target.from_map_frames(modes, floors))
