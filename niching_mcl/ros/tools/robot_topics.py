"""The topics of a robot that is simulated, or played back from a bag."""

from diagnostic_msgs.msg import DiagnosticStatus
from nav_msgs.msg import OccupancyGrid as GridMessage
from rosgraph_msgs.msg import Clock
from sensor_msgs.msg import LaserScan
from tf2_msgs.msg import TFMessage

from niching_mcl.core.grid import OccupancyGrid
from niching_mcl.core.poses import Pose
from niching_mcl.core.scan import Scan
from niching_mcl.io.cdr import encoding
from niching_mcl.io.frames import transforms
from niching_mcl.io.frames.transforms import Transform
from niching_mcl.ros.declarations import FrameParameters
from niching_mcl.ros.endpoints import LATCHED, RELIABLE, TF, TF_STATIC, Endpoints

FRAMES = FrameParameters()
"""The localizer's defaults."""
_LIDAR_FRAME = "base_scan"


class RobotTopics:
    """Publishes any map once, and then the clock, TF and scans. `base_alias` is a frame at the base."""

    def __init__(self, endpoints: Endpoints, grid: OccupancyGrid | None, base_alias: str = "") -> None:
        self.is_heard = False
        """Whether a localizer has used a scan."""
        self._clock = endpoints.publisher(Clock, "/clock", RELIABLE)
        self._tf = endpoints.publisher(TFMessage, "/tf", TF)
        self._static_tf = endpoints.publisher(TFMessage, "/tf_static", TF_STATIC)
        self._scan = endpoints.publisher(LaserScan, "scan", RELIABLE)
        self._mounts: dict[str, Transform] = {}
        self._base_alias = base_alias
        if grid is not None:
            endpoints.publisher(GridMessage, "map", LATCHED).publish(
                encoding.occupancy_grid(FRAMES.global_frame, grid)
            )
        endpoints.subscription(DiagnosticStatus, "localization_status", self._on_status, LATCHED)

    def publish(self, stamp: int, odom: Pose, scan: Scan | None) -> None:
        """One moment of the robot's life. Its scan may have been lost."""
        unfit_names = "", FRAMES.global_frame, FRAMES.odom_frame, FRAMES.base_frame
        lidar = scan.lidar if scan and scan.lidar not in unfit_names else _LIDAR_FRAME
        if scan:
            self.mount(stamp, lidar, transforms.from_pose(scan.mount))
        if self._base_alias:
            self.mount(stamp, self._base_alias, transforms.IDENTITY)
        self._clock.publish(encoding.clock(stamp))
        self._tf.publish(encoding.tf(stamp, FRAMES.odom_frame, FRAMES.base_frame, transforms.from_pose(odom)))
        if scan:
            self._scan.publish(encoding.scan(stamp, lidar, scan))

    def mount(self, stamp: int, frame: str, mount: Transform) -> None:
        """Publish where a frame is on the base, if that is news."""
        if self._mounts.get(frame) != mount:
            self._mounts[frame] = mount
            self._static_tf.publish(encoding.tf(stamp, FRAMES.base_frame, frame, mount))

    def sight(self, stamp: int, camera: str, tag: str, pose: Transform) -> None:
        """Publish where a camera sees a tag."""
        self._tf.publish(encoding.tf(stamp, camera, tag, pose))

    def _on_status(self, status: DiagnosticStatus) -> None:
        self.is_heard |= status.level != DiagnosticStatus.STALE
