"""map→odom and `amcl_pose`: when they start, and when they change."""

from geometry_msgs.msg import PoseWithCovarianceStamped
from tf2_msgs.msg import TFMessage

from niching_mcl.core.estimate import Estimate, State
from niching_mcl.core.poses import Pose, compose, invert, separation
from niching_mcl.io.cdr import encoding
from niching_mcl.io.frames import transforms
from niching_mcl.io.frames.frame_tree import SECOND
from niching_mcl.io.frames.transforms import Transform
from niching_mcl.ros.declarations import Settings
from niching_mcl.ros.endpoints import LATCHED, TF, Endpoints

UNCHANGED = 0.015
"""Metres and radians. Between updates, less is the noise of lidar odometry, and map→odom stays."""


class PosePublisher:
    """Silent until the state is `localized` or a user has asked for a start."""

    def __init__(self, endpoints: Endpoints, settings: Settings) -> None:
        self.settings = settings
        self.correction: Transform | None = None
        """map→odom; None until the output has started."""
        self._planar_correction: Pose | None = None
        self._has_started = False
        self._tf = endpoints.publisher(TFMessage, "/tf", TF)
        self._pose = endpoints.publisher(PoseWithCovarianceStamped, "amcl_pose", LATCHED)

    def publish(self, stamp: int, estimate: Estimate, odometry: Transform) -> None:
        """Answer a scan with map→odom, and with `amcl_pose` if that is news. `odometry` is at its stamp."""
        names = self.settings.frames
        if names.odom_source == "lidar":
            self._tf.publish(encoding.tf(stamp, names.odom_frame, names.base_frame, odometry))
        self._has_started |= estimate.state is State.LOCALIZED or self.settings.topics.publish_when_ambiguous
        pose = estimate.pose if self._has_started else None
        is_news = pose is not None and self._correct(pose, odometry, estimate.updated)
        self.repeat(stamp)
        if pose and is_news:
            self._pose.publish(
                encoding.pose_with_covariance(stamp, names.global_frame, pose, estimate.covariance)
            )

    def start(self) -> None:
        """Publish from the next pose on, whatever the state."""
        self._has_started = True
        self.renew()

    def renew(self) -> None:
        """Publish the next pose even if it is no different."""
        self._planar_correction = None

    def repeat(self, stamp: int) -> None:
        """Answer a scan with the map→odom in force."""
        names = self.settings.frames
        if self.correction and names.tf_broadcast:
            valid_until = stamp + round(names.transform_tolerance * SECOND)
            self._tf.publish(encoding.tf(valid_until, names.global_frame, names.odom_frame, self.correction))

    def _correct(self, pose: Pose, odometry: Transform, is_update: bool) -> bool:
        planar, before = compose(pose, invert(transforms.to_pose(odometry))), self._planar_correction
        if before and not is_update and max(separation(before, planar)) < UNCHANGED:
            return False
        # In 3D, so that the robot ends up level on the map whatever height or tilt its odometry has.
        self.correction = transforms.compose(transforms.from_pose(pose), transforms.invert(odometry))
        self._planar_correction = planar
        return True
