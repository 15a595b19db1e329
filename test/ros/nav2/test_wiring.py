"""The bringup's remappings, as ROS applies them, and the supervisor's way round a monitor that is not up."""

import pytest
import rclpy
from geometry_msgs.msg import Twist
from rclpy.action import ActionServer
from std_msgs.msg import Bool

from niching_mcl.resources import share_directory
from niching_mcl.ros.nav2 import wiring

actions = pytest.importorskip(
    "nav2_msgs.action", reason="the environment is older than these types: delete it"
)
TO_SMOOTHER = [("cmd_vel", "cmd_vel_nav")]


def flags(rules):
    return [word for source, target in rules for word in ("-r", f"{source}:={target}")]


@pytest.fixture
def nav2_node(ros):
    """A node as launch_ros starts it: our rules first, and then those of Nav2's file."""
    nodes = []

    def create(name, own_rules=()):
        arguments = ["--ros-args", *flags([*wiring.nav2_remappings(), *own_rules])]
        nodes.append(rclpy.create_node(name, namespace="/robot", cli_args=arguments))
        return nodes[-1]

    yield create
    for node in nodes:
        node.destroy_node()


@pytest.mark.parametrize(
    ("name", "own_rules", "topic", "expected"),
    [
        ("controller_server", TO_SMOOTHER, "cmd_vel", "cmd_vel_nav"),
        ("behavior_server", TO_SMOOTHER, "cmd_vel", "cmd_vel_nav"),
        ("behavior_server", [], "cmd_vel", "cmd_vel_nav"),  # Humble
        ("velocity_smoother", TO_SMOOTHER, "cmd_vel", "cmd_vel_nav"),
        ("velocity_smoother", TO_SMOOTHER, "cmd_vel_smoothed", "cmd_vel_unsupervised"),
        (
            "velocity_smoother",
            [("cmd_vel_smoothed", "cmd_vel")],
            "cmd_vel_smoothed",
            "cmd_vel_unsupervised",
        ),  # Humble
        ("docking_server", [], "cmd_vel", "cmd_vel_unsupervised"),
        ("following_server", [], "cmd_vel", "cmd_vel_unsupervised"),
        ("collision_monitor", [], "cmd_vel_smoothed", "cmd_vel_smoothed"),
        ("collision_monitor", [], "cmd_vel", "cmd_vel"),
        ("bt_navigator", [], "goal_pose", "unsupervised/goal_pose"),
    ],
)
def test_every_source_of_velocity_leads_to_the_supervisor(nav2_node, name, own_rules, topic, expected):
    assert nav2_node(name, own_rules).resolve_topic_name(topic) == f"/robot/{expected}"


def test_the_navigator_leaves_its_actions_name_to_the_supervisor(nav2_node, probe):
    node = nav2_node("bt_navigator")
    server = ActionServer(node, actions.NavigateToPose, "navigate_to_pose", lambda _: None)

    def names():
        endpoints = probe.node.get_service_names_and_types() + probe.node.get_topic_names_and_types()
        return [name for name, _ in endpoints if name.startswith("/robot") and "/_action/" in name]

    probe.until(lambda: len(names()) == 5)
    assert all(name.startswith("/robot/unsupervised/navigate_to_pose/") for name in names())
    server.destroy()


def test_at_a_cold_start_the_supervisors_drive_reaches_the_base(start, probe):
    files = "--params-file", share_directory() / "config/sim.yaml"
    localized = probe.collect(Bool, "is_localized")
    start("simulator", *files, robot="turtlebot3", story=False, explorer=False, speed=5.0)
    start("localizer", *files)
    rules = flags(wiring.collision_monitor_remappings("cmd_vel"))
    supervisor = start(
        "supervisor", *rules, use_sim_time=True, relocalize=True, bypass_at_start=True, scan_timeout=5.0
    )
    probe.until(lambda: "localized, after" in supervisor.log.read_text())
    assert not localized[0].data and "after 0.0 m" not in supervisor.log.read_text()

    probe.collect(Twist, "cmd_vel_smoothed")  # the monitor starts
    probe.until(
        lambda: probe.node.count_publishers("cmd_vel_smoothed") and not probe.node.count_publishers("cmd_vel")
    )


def test_no_command_of_nav2_goes_round_the_monitor(start, probe):
    start("supervisor", *flags(wiring.collision_monitor_remappings("cmd_vel")), bypass_at_start=True)
    base, command = probe.collect(Twist, "cmd_vel"), Twist()
    command.linear.x = 0.1
    flag = probe.node.create_publisher(Bool, "is_localized", 10)
    nav2 = probe.node.create_publisher(Twist, "cmd_vel_unsupervised", 10)

    def drive():
        flag.publish(Bool(data=True))
        nav2.publish(command)

    probe.until(lambda: probe.node.count_publishers("cmd_vel"))
    probe.until(lambda: probe.node.count_publishers("cmd_vel_smoothed"), drive)
    monitor = probe.collect(Twist, "cmd_vel_smoothed")
    probe.until(lambda: command in monitor, drive)
    assert command not in base
