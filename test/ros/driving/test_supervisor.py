"""The supervisor between a plain velocity publisher and a base, with a real localizer."""

import math
import signal
import time

import pytest
from diagnostic_msgs.msg import DiagnosticStatus
from geometry_msgs.msg import PoseStamped, PoseWithCovarianceStamped, Twist, TwistStamped
from ros import messages
from ros.probe import LATCHED, PATIENCE
from std_msgs.msg import Bool
from std_srvs.srv import Empty, Trigger

from niching_mcl.resources import share_directory

FILES = "--params-file", share_directory() / "config/sim.yaml"
PLACE = {"initial_pose.x": 13.4, "initial_pose.y": 1.6, "initial_pose.yaw": math.pi / 2}


class Chain:
    """Nav2 and the base. A command goes nowhere, and carries its time in a field that no base uses."""

    def __init__(self, probe, sent=Twist, taken=Twist):
        self.probe, self._sent, self._received = probe, sent, probe.collect(taken, "cmd_vel")
        self._nav2 = probe.node.create_publisher(sent, "cmd_vel_unsupervised", 10)

    def command(self):
        twist = Twist()
        twist.linear.z = time.monotonic()
        self._nav2.publish(twist if self._sent is Twist else TwistStamped(twist=twist))

    @property
    def commands(self):
        return [getattr(command, "twist", command) for command in self._received]

    def passed(self, since=0.0):
        """The times of Nav2's commands that have reached the base."""
        return [command.linear.z for command in self.commands if command.linear.z > since]

    def until(self, condition):
        return self.probe.until(condition, self.command, 0.02)

    def until_passing(self):
        now = time.monotonic()
        self.until(lambda: self.passed(now))

    def until_stopped(self):
        self.until(lambda: self.commands and self.commands[-1] == Twist())

    def assert_nothing_more_comes(self, seconds=1.0):
        count, end = len(self.commands), time.monotonic() + seconds
        self.until(lambda: time.monotonic() > end)
        assert len(self.commands) == count


def simulator(start, probe, speed=1.0):
    """In a corner of the ring, where three other corners look the same."""
    start("simulator", *FILES, robot="turtlebot3", story=False, explorer=False, speed=speed)
    truths = probe.collect(PoseStamped, "ground_truth")
    pose = PoseStamped(pose=messages.initial_pose(tuple(PLACE.values())).pose.pose)
    kidnaps = probe.node.create_publisher(PoseStamped, "kidnap_pose", 10)
    probe.until(lambda: truths and truths[-1].pose.position.x == 13.4, lambda: kidnaps.publish(pose))
    return truths


def test_commands_pass_only_while_the_robot_is_localized_and_scans_come(start, probe):
    chain, poses = Chain(probe), probe.node.create_publisher(PoseWithCovarianceStamped, "initialpose", 10)
    statuses = probe.collect(DiagnosticStatus, "localization_status", LATCHED)
    simulator(start, probe)
    start("localizer", *FILES)
    start("supervisor")
    chain.until(lambda: chain.commands and statuses and statuses[-1].message == "ambiguous")
    chain.assert_nothing_more_comes()
    assert chain.commands == [Twist()]

    probe.deliver(poses, messages.initial_pose(tuple(PLACE.values())))
    chain.until_passing()

    assert probe.try_parameters({"speed": 0.0}, "simulator").successful
    chain.until(lambda: statuses[-1].level == DiagnosticStatus.STALE)
    chain.assert_nothing_more_comes()
    assert chain.commands[-1] == Twist()
    assert probe.try_parameters({"speed": 1.0}, "simulator").successful
    chain.until_passing()

    probe.call(Empty, "reinitialize_global_localization")
    chain.until(lambda: statuses[-1].message == "ambiguous")
    chain.until_stopped()
    chain.assert_nothing_more_comes()


@pytest.mark.parametrize("death", [signal.SIGKILL, signal.SIGSTOP], ids=["killed", "hung"])
def test_the_robot_stops_within_half_a_second_if_the_localizer_dies(start, probe, death):
    chain = Chain(probe)
    simulator(start, probe)
    localizer = start("localizer", *FILES, set_initial_pose=True, **PLACE)
    start("supervisor")
    chain.until_passing()
    localizer.send_signal(death)
    died = time.monotonic()
    chain.until(lambda: time.monotonic() > died + 1)
    chain.until_stopped()
    chain.assert_nothing_more_comes()
    # From the first command after the death, so that a busy machine cannot lengthen it.
    late = chain.passed(died) or [died]
    assert late[-1] - late[0] < 0.5
    localizer.kill()
    localizer.wait()


@pytest.fixture
def localized(probe):
    """The test plays the localizer."""
    flag = probe.node.create_publisher(Bool, "is_localized", LATCHED)
    return probe.node.create_timer(0.02, lambda: flag.publish(Bool(data=True)))


def test_it_stops_the_robot_even_if_nav2_has_fallen_silent(start, probe, localized):
    chain = Chain(probe)
    start("supervisor")
    chain.until_passing()
    localized.cancel()
    probe.until(lambda: chain.commands[-1] == Twist())


@pytest.mark.parametrize("sent", [Twist, TwistStamped])
@pytest.mark.parametrize("taken", [Twist, TwistStamped])
def test_it_joins_either_type_to_either_and_ends_with_a_stop(start, probe, localized, sent, taken):
    chain, supervisor = Chain(probe, sent, taken), start("supervisor")
    chain.until_passing()
    supervisor.send_signal(signal.SIGHUP)
    assert supervisor.wait(PATIENCE) == 0
    chain.until_stopped()


def test_it_follows_a_nav2_that_comes_back_with_the_other_type(start, probe, localized):
    start("supervisor")
    for sent in Twist, TwistStamped:
        chain = Chain(probe, sent)
        chain.until_passing()
        probe.node.destroy_publisher(chain._nav2)


def test_it_drives_until_it_knows_and_hands_back_every_time(start, probe):
    chain, poses = Chain(probe), probe.collect(PoseWithCovarianceStamped, "amcl_pose")
    truths = simulator(start, probe, speed=5.0)
    start("localizer", *FILES)
    supervisor = start("supervisor", use_sim_time=True, relocalize=True, robot_radius=0.11)
    for doubt in 1, 2:
        chain.until(lambda: supervisor.log.read_text().count("localized, after") >= doubt)  # noqa: B023
        chain.until_passing()
        assert any(command.linear.x > 0 for command in chain.commands)
        assert math.dist(messages.planar(poses[-1].pose.pose)[:2], messages.planar(truths[-1].pose)[:2]) < 0.3
        chain._received.clear()
        corner = PoseStamped(pose=messages.initial_pose(tuple(PLACE.values())).pose.pose)
        probe.deliver(probe.node.create_publisher(PoseStamped, "kidnap_pose", 10), corner)

    chain.until(lambda: chain.commands and chain.commands[-1].linear.x > 0)
    probe.call(Trigger, "supervisor/stop")
    chain.until_stopped()
    chain.assert_nothing_more_comes()


def test_its_own_drive_stops_too_if_the_localizer_dies(start, probe):
    chain = Chain(probe)
    simulator(start, probe)
    localizer = start("localizer", *FILES)
    start("supervisor", use_sim_time=True, relocalize=True, robot_radius=0.11)
    probe.until(lambda: chain.commands and chain.commands[-1] != Twist())
    localizer.kill()
    localizer.wait()
    count = len(chain.commands)
    chain.until_stopped()
    chain.assert_nothing_more_comes()
    assert len(chain.commands) - count < 10  # its last path would have lasted for 20 scans
