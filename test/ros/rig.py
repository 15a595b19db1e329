"""A robot, a map server and a lifecycle manager, played by the test around one localizer process."""

import contextlib
import dataclasses
import re
from pathlib import Path

from diagnostic_msgs.msg import DiagnosticStatus
from geometry_msgs.msg import PoseWithCovarianceStamped
from lifecycle_msgs.msg import Transition
from lifecycle_msgs.srv import ChangeState, GetState
from nav2_msgs.srv import SetInitialPose
from nav_msgs.msg import OccupancyGrid, Odometry
from ros import messages
from ros.probe import BEST_EFFORT, LATCHED, Probe
from sensor_msgs.msg import LaserScan
from tf2_msgs.msg import TFMessage

from niching_mcl.core.poses import IDENTITY, compose, separation
from niching_mcl.io.frames import transforms
from niching_mcl.io.frames.frame_tree import SECOND
from niching_mcl.sim.robots import TURTLEBOT3
from niching_mcl.sim.simulation import Simulation
from niching_mcl.sim.worlds import asymmetric

ROBOT = dataclasses.replace(
    TURTLEBOT3,
    speed=0.7,
    turn_rate=1.5,
    caution=1.5,
    lidar=dataclasses.replace(TURTLEBOT3.lidar, range_max=8.0),
)
"""Quick and far-sighted, so that a test needs few scans."""
WORLD = asymmetric()
_TEARDOWN = {"active": ("deactivate", "cleanup"), "inactive": ("cleanup",), "unconfigured": ()}


class Rig(Probe):
    def __init__(self, process, namespace):
        super().__init__(namespace)
        self.process = process
        publisher = self.node.create_publisher
        self.scans = publisher(LaserScan, "scan", BEST_EFFORT)
        self.tf = publisher(TFMessage, "tf", 100)
        self.odom = publisher(Odometry, "odom", 100)
        self.initial_poses = publisher(PoseWithCovarianceStamped, "initialpose", 10)
        self.poses = self.collect(PoseWithCovarianceStamped, "amcl_pose", LATCHED)
        self.statuses = self.collect(DiagnosticStatus, "localization_status", LATCHED)
        self.corrections = []
        self.node.create_subscription(TFMessage, "tf", self._on_tf, 1000)
        self.stamp = 1_700_000_000 * SECOND
        self._log_start, self._originals = 0, {}
        self._lasting = {*self.node.publishers, *self.node.subscriptions}
        self._renew()

    def begin_test(self):
        self._log_start = len(self.process.log.read_text())
        self.spin(0.02)
        for received in (self.poses, self.statuses, self.corrections):
            received.clear()

    def end_test(self):
        assert self.process.poll() is None
        self.transition(*_TEARDOWN[self.state()])
        assert self.try_parameters(self._originals or {"tf_broadcast": True}).successful
        self._originals.clear()
        for publisher in set(self.node.publishers) - self._lasting:
            self.node.destroy_publisher(publisher)
        for subscription in set(self.node.subscriptions) - self._lasting:
            self.node.destroy_subscription(subscription)
        self._renew()
        assert "Traceback" not in self.log
        assert messages.is_finite(self.poses + self.corrections)

    # The node

    @property
    def log(self):
        return self.process.log.read_text()[self._log_start :]

    def until(self, condition, repeating=None, every=0.1):
        def checked():
            assert self.process.poll() is None, f"the node has ended:\n{self.log}"
            return condition()

        return super().until(checked, repeating, every)

    def until_logged(self, pattern, repeating=None):
        """Warnings are throttled, so their cause may need repeating."""
        return self.until(lambda: re.search(pattern, self.log), repeating)

    def state(self):
        return self.call(GetState, "amcl/get_state").current_state.label

    def transition(self, *labels):
        for label in labels:
            assert self.call(ChangeState, "amcl/change_state", transition=Transition(label=label)).success

    def set(self, **values):
        self._originals = self.parameters(values) | self._originals
        result = self.try_parameters(values)
        assert result.successful, result.reason

    def resident_megabytes(self):
        return (
            int(re.search(r"VmRSS:\s*(\d+)", Path(f"/proc/{self.process.pid}/status").read_text())[1]) / 1024
        )

    def bring_up(self, grid=WORLD.grid):
        with self.new_map(grid) if grid else contextlib.nullcontext():
            self.transition(*{"unconfigured": ("configure", "activate"), "active": ()}[self.state()])
            self.mount_lidar()

    def change_map(self, grid):
        with self.new_map(grid):
            pass

    @contextlib.contextmanager
    def new_map(self, grid):
        """Publishes a map, and on leaving waits until the node has taken it up."""
        before = self.log.count("now using a map")
        self.maps.publish(messages.grid(grid))
        yield
        self.until(lambda: self.log.count("now using a map") > before)

    def give_pose(self, message=None):
        self.call(SetInitialPose, "set_initial_pose", pose=message or messages.initial_pose(self.truth))

    def start_tracking(self):
        self.give_pose()
        self.drive(3)

    # The robot

    @property
    def truth(self):
        """In the map frame."""
        return compose(self.world_origin, self.now.truth)

    def mount_lidar(self, mount=ROBOT.lidar.mount, frame="lidar"):
        self.static_tf.publish(messages.tf(self.stamp, self.base_frame, frame, mount))

    def step(self, command=None):
        self.now = self.simulation.step(command)
        self.stamp += SECOND // 5

    def scan(self, frame="lidar", **changes):
        return messages.laser_scan(self.stamp, frame, self.now.scan, **changes)

    def send_odometry(self, pose=None, delay=0):
        self.tf.publish(
            messages.tf(self.stamp - delay, self.odom_frame, self.base_frame, pose or self.now.odom)
        )

    def send(self, scan=None, odometry=None):
        """The present moment, without waiting for an answer."""
        (odometry or self.send_odometry)()
        self.scans.publish(scan or self.scan())

    def answer(self):
        """The map→odom for the present moment, if it has come."""
        stamp = self.stamp + round(self.tolerance * SECOND)
        return next(
            (item for item in reversed(self.corrections) if messages.nanoseconds(item) == stamp), None
        )

    def exchange(self, scan=None, odometry=None):
        """Send the present moment until it is answered: a best-effort scan may get lost."""
        return self.until(self.answer, lambda: self.send(scan, odometry))

    def drive(self, steps, command=None, scan=lambda: None, odometry=None):
        for _ in range(steps):
            self.step(command)
            self.exchange(scan(), odometry)

    def drive_unanswered(self, steps=3, command=None):
        for _ in range(steps):
            self.step(command)
            self.send()
            self.spin(0.05)
        self.state()  # the node has one thread for both, so it has dealt with the scans by now
        self.spin(0.05)

    def located(self):
        """Where TF's users see the robot."""
        return compose(transforms.to_pose(messages.transform_of(self.answer())), self.now.odom)

    def assert_on_track(self, tolerance=0.2):
        distance, angle = separation(self.located(), self.truth)
        assert distance < tolerance and angle < tolerance / 2, (self.located(), self.truth)

    def _renew(self):
        self.maps = self.node.create_publisher(OccupancyGrid, "map", LATCHED)
        self.static_tf = self.node.create_publisher(TFMessage, "tf_static", LATCHED)
        self.simulation = Simulation(WORLD, ROBOT, seed=0, pose=WORLD.start)
        self.world_origin, self.tolerance = IDENTITY, 1.0
        self.odom_frame, self.base_frame = "odom", "base_footprint"
        self.step((0, 0))

    def _on_tf(self, message):
        self.corrections += [item for item in message.transforms if item.child_frame_id == self.odom_frame]
