"""The outputs for people to look at: the particles and the hypotheses. Unwatched, they cost nothing."""

from collections.abc import Callable

from geometry_msgs.msg import PoseArray
from nav2_msgs.msg import ParticleCloud
from rclpy.qos import QoSProfile
from visualization_msgs.msg import MarkerArray

from niching_mcl.core.estimate import Estimate
from niching_mcl.io.cdr import encoding
from niching_mcl.localizer import Localizer
from niching_mcl.ros.endpoints import RELIABLE, SENSOR_DATA, Endpoints
from niching_mcl.ros.localizer.outputs.markers import HypothesisMarkers


class Displays:
    """`now` gives the node's time."""

    def __init__(self, endpoints: Endpoints, now: Callable[[], int]) -> None:
        self._now = now
        self._cloud = endpoints.publisher(ParticleCloud, "particle_cloud", SENSOR_DATA)
        # Reliable suits a subscriber of either kind, and one cloud is enough to hold for a slow one.
        self._poses = endpoints.publisher(PoseArray, "particlecloud", QoSProfile(depth=1))
        self._hypotheses = endpoints.publisher(MarkerArray, "hypotheses", RELIABLE)
        self._markers = HypothesisMarkers()
        self._audiences = dict.fromkeys((self._cloud, self._poses, self._hypotheses), 0)

    def publish(self, frame: str, localizer: Localizer, estimate: Estimate) -> None:
        """Publish after an update, and for a newcomer, who would otherwise see nothing of a parked robot."""
        due = []
        for publisher, before in self._audiences.items():
            self._audiences[publisher] = count = publisher.get_subscription_count()
            if count > (0 if estimate.updated else before):
                due.append(publisher)
        if not due:
            return
        stamp = self._now()
        if self._hypotheses in due:
            on_this_floor = [each for each in estimate.hypotheses if each.floor == estimate.floor]
            self._hypotheses.publish(self._markers.message(stamp, frame, on_this_floor))
        if self._cloud in due:
            self._cloud.publish(encoding.particle_cloud(stamp, frame, localizer.particles, localizer.weights))
        if self._poses in due:
            self._poses.publish(encoding.pose_array(stamp, frame, localizer.particles))
