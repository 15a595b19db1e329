"""Odometry and a scan in, an Estimate out."""

import logging
import math
from collections import defaultdict
from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from niching_mcl.core.arrays import Floats, Points
from niching_mcl.core.beams import Beams
from niching_mcl.core.belief import Belief
from niching_mcl.core.clustering import Modes
from niching_mcl.core.declarations import Value
from niching_mcl.core.errors import ParameterError, PoseError, ScanError
from niching_mcl.core.estimate import MISDESCRIBED, NO_FIT, UNTESTED, Estimate, State
from niching_mcl.core.grid import OccupancyGrid
from niching_mcl.core.maps.atlas import SPAN, Atlas
from niching_mcl.core.parameters import SensorParameters, UpdateParameters
from niching_mcl.core.poses import (
    IDENTITY,
    Pose,
    checked_covariance,
    checked_pose,
    compose,
    compose_all,
    relative,
)
from niching_mcl.core.scan import Scan
from niching_mcl.core.site import Site
from niching_mcl.core.view import View
from niching_mcl.front_end.front_end import FrontEnd
from niching_mcl.front_end.prediction.predictor import MOST_LIDARS
from niching_mcl.front_end.views.update_trigger import UpdateTrigger
from niching_mcl.front_end.witnesses.map_witness import MapWitness
from niching_mcl.guidance.guide import Guide
from niching_mcl.integrity.constants import CARRIED
from niching_mcl.integrity.misfit_alarm import MisfitAlarm
from niching_mcl.outside.brightness import Brightness
from niching_mcl.outside.inbox import Inbox
from niching_mcl.parameters import resolve
from niching_mcl.strategies import STRATEGIES
from niching_mcl.strategies.base import Context, Strategy
from niching_mcl.strategies.handover import hand_over

_log = logging.getLogger(__name__)

DEFAULT_COVARIANCE = np.diag([0.25**2, 0.25**2, math.radians(10) ** 2])
"""Of a pose given without one."""

_OFF_MAP = 10.0  # metres beyond the map's edge at which a given pose is refused
_LIFT = 3.0  # metres of driving after a given pose within which its map may still arrive
_REMINDER = 100  # scans between warnings that the lidar is still blind


class _GivenPose(NamedTuple):
    """The user's latest pose in the map frame, and the odometry since."""

    pose: Pose
    covariance: Floats
    motion: Pose = IDENTITY


class Localizer:
    """Localizes one robot on a map or a site. Keyword arguments are filter parameters: docs/parameters.md.

    The same `seed` and input give the same output, unless `background_search` moves whole-map searches
    to a thread so that they never delay `update`. Call it from one thread at a time.
    """

    search_seconds: float
    """Internal, for timing: what the strategy has spent on searches within `update`."""
    _belief: Belief
    _is_restarted: bool
    _misfit: MisfitAlarm
    _given: _GivenPose | None

    def __init__(
        self,
        grid: OccupancyGrid | Site,
        *,
        seed: int | None = None,
        background_search: bool = False,
        **parameters: object,
    ) -> None:
        values = resolve(parameters if seed is None else {**parameters, "random_seed": seed})
        self._rng = _generator(values)
        self._background_search = background_search
        self._trigger, self._guide = UpdateTrigger(), Guide()
        self._front_end = FrontEnd()
        self.view: View | None = None
        self.view_quality = 0.0
        """Internal, for map upkeep: what the strategy was last given, without people, and how well it fit."""
        self._blind_scans: dict[str, int] = {}
        self._returns: Points = np.empty((2, 0), np.float32)
        self._brightness: defaultdict[str, Brightness] = defaultdict(Brightness)
        self.bright: Points | None = None
        self.watches_brightness = False
        """Internal, for surveys: the last view's bright returns, and whether to look for them on any site."""
        self._atlas, self._floor = Atlas.of(grid), 0
        self._inbox = Inbox(self._atlas)
        self._adopt(self._build(self._atlas, values, self._rng), values)
        self.search()

    def update(self, odometry: Iterable[float] | None, scan: Scan) -> Estimate:
        """Call on every scan, with the robot's pose in the odometry frame then, or None without wheels."""
        if not isinstance(scan, Scan):
            raise ScanError(f"the scan must be a Scan, not a {type(scan).__name__}")
        odometry = None if odometry is None else checked_pose(odometry, "the odometry")
        front_end = self._front_end
        self._returns, from_world = front_end.add(odometry, scan, self._sensor)
        has_returns = self._note_scan(scan)

        has_moved = self._trigger.note_travel(front_end.travel, front_end.is_disputed, self._updating)
        has_news = self._inbox.note_scan(scan.stamp, front_end.pose)
        is_due = has_returns and self._trigger.take_turn(scan.lidar)
        if not (is_due or has_moved or has_news):
            quality = front_end.map_fit(from_world)
            is_due = has_returns and self._strategy.wants_update(quality)
        if is_due or has_moved or has_news:
            self._observe(
                view := self._inbox.completed(front_end.take_view(), self._belief, self._bright(scan))
            )
            from_world, quality = view.beams.points, self._belief.quality
        is_unfit = self._misfit.note(quality, from_world.shape[1])
        if from_world is not self._returns:
            quality = front_end.map_fit(self._returns)
        belief = self._guide.explained(self._belief)
        if front_end.diagnosis.is_misdescribed:
            belief = belief.doubted(MISDESCRIBED)
        elif is_unfit and belief.state is State.LOCALIZED and not self._inbox.reflectors.confirm_the_pose:
            belief = belief.doubted(NO_FIT)
        return belief.estimate(self._atlas, front_end.travel.motion, is_due or has_news, quality)

    def add_fix(
        self,
        pose: Iterable[float],
        covariance: ArrayLike,
        *,
        floor: str | None = None,
        stamp: float | None = None,
        source: str = "",
    ) -> None:
        """An outside measurement of the robot's (x, y) or (x, y, yaw) in the map frame, for the next scan.

        Without a stamp it is of the latest scan. `source` names the sender, in case it keeps disagreeing.
        """
        self._inbox.add_fix(pose, covariance, floor, stamp, str(source))

    def add_detection(
        self,
        name: str,
        pose: Iterable[float],
        covariance: ArrayLike | None = None,
        *,
        stamp: float | None = None,
    ) -> None:
        """A landmark's (x, y) or (x, y, yaw) in the robot's frame. A name that the site lacks is ignored."""
        self._inbox.add_detection(name, pose, covariance, stamp)

    def suggest_path(self) -> Floats | None:
        """N x 2 points in the robot's frame that lead to where the doubt can end; None if no drive helps."""
        return self.path_planner()()

    def path_planner(self) -> Callable[[], Floats | None]:
        """`suggest_path` as of the last scan, to be called later and in any thread."""
        front_end = self._front_end
        if self._belief.state is State.LOCALIZED or not (beams := front_end.surroundings()):
            return lambda: None
        return self._guide.planner(self._atlas, self._belief, front_end.travel.motion, front_end.pose, beams)

    def set_pose(
        self, pose: Iterable[float], covariance: ArrayLike | None = None, floor: str | None = None
    ) -> None:
        """Say where the robot is at the next scan, in the map frame. A wide covariance is searched.

        Without `floor` it is on the floor that the robot is known to be on, or else on any.
        """
        given = checked_pose(pose, "the pose")
        matrix = DEFAULT_COVARIANCE if covariance is None else checked_covariance(covariance)
        floors = [self._floor] if self._belief.is_trusted else list(range(len(self._atlas)))
        modes = _given_modes(
            self._atlas, given, matrix, floors if floor is None else [self._atlas.number_of(floor)]
        )
        rows = slice(None) if len(modes.poses) > 1 else 0
        self._strategy.start_at(modes.poses[rows], modes.covariances[rows])
        self._restart(Belief(modes, State.AMBIGUOUS, is_given=True, is_trusted=rows == 0, reason=UNTESTED))
        self._given = _GivenPose(given, matrix)

    def search(self) -> None:
        """Forget the pose and look for the robot on the whole map."""
        self._strategy.start_anywhere()
        self._restart(Belief())
        self._given = None

    def request_update(self) -> None:
        """Update at the next scan even if the robot has not moved."""
        self._trigger.request()

    def reset_odometry(self) -> None:
        """Take the next odometry reading as a new origin, not as motion."""
        self._front_end.reset_odometry()

    def set_map(self, grid: OccupancyGrid | Site) -> None:
        """Change the map or the site, and keep the pose in the map frame. An equal one changes nothing."""
        if (atlas := Atlas.of(grid, self._atlas.built)).site == self.site:
            return
        self._rebuild(atlas, self._values, self._rng)
        # On a change of floor the pose may come first. What the old map made of it then means nothing.
        if self._given and not self._belief.is_given and len(atlas) == 1:
            pose = compose(self._given.pose, self._given.motion)
            fit = atlas.fit(relative(self.grid.origin, pose), self._returns)
            if fit > 0 and fit >= self._front_end.map_fit(self._returns):
                self.set_pose(pose, self._given.covariance)
                self._is_restarted = False

    def set_parameters(self, **changes: object) -> None:
        """Change parameters, the strategy included, and keep the pose. A refusal changes nothing."""
        values = resolve({**self._values, **changes})
        if values != self._values:
            is_reseeded = values["random_seed"] != self._values["random_seed"]
            self._rebuild(self._atlas, values, _generator(values) if is_reseeded else self._rng)

    def close(self) -> None:
        """Give up any search in the background."""
        self._strategy.close()

    @property
    def grid(self) -> OccupancyGrid:
        """The map of `floor`."""
        return self._atlas.grids[self._floor]

    @property
    def floor(self) -> str:
        """The name of the pose's floor. With no pose, that of the last one, or of the site's first."""
        return self._atlas.names[self._floor]

    @property
    def site(self) -> Site:
        """A plain map is a site with one floor, whose name is empty."""
        return self._atlas.site

    @property
    def odometry(self) -> Pose:
        """The odometry at the last scan; without wheels, the lidar's own."""
        return self._front_end.odometry

    @property
    def robot_faults(self) -> dict[str, str]:
        """What is wrong with the robot now: a sentence for each kind. See docs/troubleshooting.md."""
        return self._front_end.diagnosis.faults | self._inbox.faults

    @property
    def parameters(self) -> dict[str, Value]:
        """The value of every filter parameter."""
        return dict(self._values)

    @property
    def particles(self) -> NDArray[np.floating]:
        """N x 3, in the map frame of `floor`, as of the last update."""
        return compose_all(self.grid.origin, self._strategy.particles.T)

    @property
    def weights(self) -> NDArray[np.floating]:
        """Of the particles. They sum to 1."""
        weights = self._strategy.weights.astype(np.float64)
        return weights / weights.sum() if len(weights) else weights

    def _note_scan(self, scan: Scan) -> bool:
        """Tells whether it has any return."""
        if self._is_restarted:  # a given pose is that of this scan, wherever the last one was taken
            self._front_end.reset_travel()
            self._is_restarted = False
        elif self._given:
            since = compose(self._given.motion, self._front_end.step)
            self._given = self._given._replace(motion=since) if math.hypot(*since[:2]) < _LIFT else None
        has_returns = self._returns.shape[1] > 0
        blind_scans = self._blind_scans.pop(scan.lidar, 0)
        if not has_returns:
            if blind_scans % _REMINDER == 0:
                _log.warning(
                    "the scan has no usable reading among its %d; using odometry alone", len(scan.ranges)
                )
            if len(self._blind_scans) < MOST_LIDARS:
                self._blind_scans[scan.lidar] = blind_scans + 1
        return has_returns

    def _bright(self, scan: Scan) -> Points | None:
        self.bright = None
        if scan.intensities is not None and (self._inbox.reflectors or self.watches_brightness):
            if len(self._brightness) > MOST_LIDARS:
                self._brightness.clear()
            if (ranges := self._brightness[scan.lidar].bright_ranges(scan)) is not None:
                self.bright = self._front_end.deskewed(
                    scan.lidar, Beams.from_scan(scan, self._sensor, ranges)
                )
        return self.bright

    def _observe(self, view: View) -> None:
        self._believe(belief := self._strategy.observe(view))
        self.view, self.view_quality = view, belief.quality
        self.search_seconds = self._strategy.search_seconds
        if view.travel.jump > CARRIED or belief.state is State.LOCALIZED:
            self._guide.forget()
        if belief.state is not State.LOCALIZED:
            self._guide.note_update(self._front_end.pose, belief)

    def _believe(self, belief: Belief) -> None:
        """The one arrow back: the map's verdict tells the front end which surfaces to trust."""
        self._belief, pose = belief, belief.pose
        if pose:
            self._floor, pose = self._atlas.locate(pose)
        self._front_end.confirm(pose and MapWitness(self._atlas.fields(self._floor), pose))

    def _restart(self, belief: Belief) -> None:
        self._inbox.start_afresh()
        self._is_restarted, self._misfit = True, MisfitAlarm()
        self._front_end.reset_travel()
        self._believe(belief)
        self._guide.forget()
        self._trigger.request()

    def _build(self, atlas: Atlas, values: dict[str, Value], rng: np.random.Generator) -> Strategy:
        kind = STRATEGIES[name := str(values["niching_strategy"])]
        if len(atlas) > 1 and not kind.knows_floors:
            raise ParameterError(
                f"a site with several floors needs the strategy multi_hypothesis, not {name}"
            )
        return kind(Context(atlas.fields(0), values, rng, self._background_search, atlas))

    def _adopt(self, strategy: Strategy, values: dict[str, Value]) -> None:
        self._strategy, self._values, self._rng = strategy, values, strategy.rng
        self.search_seconds = strategy.search_seconds
        self._sensor, self._updating = (
            SensorParameters.from_values(values),
            UpdateParameters.from_values(values),
        )
        self._front_end.is_on = self._updating.lidar_odometry

    def _rebuild(self, atlas: Atlas, values: dict[str, Value], rng: np.random.Generator) -> None:
        old, new = self._strategy, self._build(atlas, values, rng)
        motion = self._front_end.travel.motion
        belief = hand_over(old, new, (self._atlas, atlas), self._belief, motion, self._returns)
        old.close()
        if atlas is not self._atlas:
            self._atlas, self._floor = atlas, 0
            self._inbox.set_atlas(atlas)
        self._adopt(new, values)
        self._believe(belief)
        self._guide.forget()
        self._trigger.request()


def _given_modes(atlas: Atlas, pose: Pose, covariance: Floats, floors: list[int]) -> Modes:
    """A user's pose on those of these floors whose map it lies on, or a PoseError."""
    count = len(floors)
    given = Modes(np.tile(pose, (count, 1)), np.tile(covariance, (count, 1, 1)), np.ones(count))
    poses, covariances, _ = atlas.from_map_frames(given, np.array(floors))
    sizes = np.array([atlas.grids[floor].size for floor in floors])
    positions = poses[:, :2] - np.outer(floors, (SPAN, 0))
    outside = np.hypot(*(positions - positions.clip(0, sizes)).T)
    if outside.min() > _OFF_MAP:
        raise PoseError(f"the pose ({pose[0]:g}, {pose[1]:g}) lies {outside.min():.3g} m off the map")
    widest = np.array([sizes.max(), sizes.max(), math.tau])  # beyond which a Gaussian is as good as flat
    narrowing = widest / np.maximum(np.sqrt(covariances.diagonal(axis1=1, axis2=2).clip(0)), widest)
    covariances *= narrowing[:, None] * narrowing[:, :, None]
    kept = np.flatnonzero(outside <= _OFF_MAP)
    return Modes(poses[kept], covariances[kept], np.full(len(kept), 1 / len(kept)))


def _generator(values: dict[str, Value]) -> np.random.Generator:
    seed = int(values["random_seed"])
    return np.random.default_rng(seed if seed >= 0 else None)
