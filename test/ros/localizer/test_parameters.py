"""The node's parameters: at start, described, and changed live."""

import math

import pytest
import yaml
from rcl_interfaces.srv import DescribeParameters, SetParameters
from rclpy.parameter import Parameter
from ros import messages
from ros.probe import BEST_EFFORT, LATCHED
from ros.rig import WORLD
from sensor_msgs.msg import LaserScan

from niching_mcl.io.parameter_file import load_parameters
from niching_mcl.resources import share_directory
from niching_mcl.ros.declarations import LOCALIZER_DECLARATIONS

AMCL_DEFAULTS = yaml.safe_load("""
{alpha1: 0.2, alpha2: 0.2, alpha3: 0.2, alpha4: 0.2, alpha5: 0.2, base_frame_id: base_footprint,
 odom_frame_id: odom, global_frame_id: map, scan_topic: scan, map_topic: map, first_map_only: false,
 tf_broadcast: true, transform_tolerance: 1.0, update_min_d: 0.25, update_min_a: 0.2, resample_interval: 1,
 min_particles: 500, max_particles: 2000, pf_err: 0.05, pf_z: 0.99, recovery_alpha_slow: 0.0,
 recovery_alpha_fast: 0.0, laser_model_type: likelihood_field, max_beams: 60, laser_min_range: -1.0,
 laser_max_range: 100.0, laser_likelihood_max_dist: 2.0, sigma_hit: 0.2, z_hit: 0.5, z_rand: 0.5,
 z_short: 0.05, z_max: 0.05, lambda_short: 0.1, do_beamskip: false, beam_skip_distance: 0.5,
 beam_skip_threshold: 0.3, beam_skip_error_threshold: 0.9, set_initial_pose: false, initial_pose.x: 0.0,
 initial_pose.y: 0.0, initial_pose.z: 0.0, initial_pose.yaw: 0.0, always_reset_initial_pose: false,
 save_pose_rate: 0.5, freespace_downsampling: false, initialize_at_saved_pose: false,
 saved_pose_filepath: /tmp/amcl_saved_pose, random_seed: -1, allow_parameter_qos_overrides: true,
 bond_heartbeat_period: 0.1, autostart_node: false}
""")
NUMBERS = {name: item for name, item in LOCALIZER_DECLARATIONS.items() if type(item.default) in (int, float)}


def test_amcls_names_types_and_defaults():
    ours = {name: LOCALIZER_DECLARATIONS[name].default for name in AMCL_DEFAULTS}
    assert repr(ours) == repr(AMCL_DEFAULTS)


def test_every_parameter_has_a_description_and_every_number_a_range(rig):
    names = list(LOCALIZER_DECLARATIONS)
    descriptors = rig.call(DescribeParameters, "amcl/describe_parameters", names=names).descriptors
    assert [item.name for item in descriptors if item.description] == names
    assert {item.name for item in descriptors if item.integer_range or item.floating_point_range} == set(
        NUMBERS
    )


def test_an_integer_is_taken_for_a_real_number_as_ros2_param_set_sends_it(rig):
    def set_to(value):
        parameters = [Parameter("update_min_d", value=value).to_parameter_msg()]
        return rig.call(SetParameters, "amcl/set_parameters", parameters=parameters).results[0]

    rig.set(update_min_d=2)
    assert repr(rig.parameters(["update_min_d"])) == "{'update_min_d': 2.0}"
    assert set_to(1).successful and not set_to(-1).successful
    assert repr(rig.parameters(["update_min_d"])) == "{'update_min_d': 1.0}"


def test_nan_inf_and_negatives_are_refused_on_every_number(tracking):
    before = tracking.parameters(NUMBERS)
    may_be_negative = {"random_seed", "save_pose_rate", "bond_heartbeat_period"}
    for name, item in NUMBERS.items():
        is_signed = name in may_be_negative or name.startswith("initial_pose.")
        for value in (math.nan, math.inf, -math.inf, *([] if is_signed else [type(item.default)(-2)])):
            result = tracking.try_parameters({name: value})
            assert not result.successful and result.reason, (name, value)
    assert tracking.parameters(NUMBERS) == before
    tracking.drive(3)
    tracking.assert_on_track()


@pytest.mark.parametrize(
    "changes",
    [
        {"max_particles": 2_000_000_000},
        {"max_beams": 2_000_000_000},
        {"min_particles": 3000},
        {"resample_interval": 0},
        {"niching_strategy": "best"},
        {"scan_topic": "not a topic"},
        {"map_topic": ""},
        {"odom_frame_id": ""},
        {"odom_frame_id": "map"},
    ],
    ids=str,
)
def test_a_refusal_names_the_parameter_and_changes_nothing(rig, changes):
    changes = {"alpha1": 0.1} | changes
    before = rig.parameters(changes)
    result = rig.try_parameters(changes)
    assert not result.successful
    assert list(changes)[-1] in result.reason
    assert rig.parameters(changes) == before


def test_live_changes_keep_the_pose(tracking):
    strategies = LOCALIZER_DECLARATIONS["niching_strategy"].choices
    for changes in (
        {"max_particles": 1000},
        {"laser_min_range": 0.2, "laser_max_range": -1.0},
        {"laser_min_range": -1.0},
        *({"niching_strategy": name} for name in strategies[1:]),
        {"niching_strategy": "standard", "recovery_alpha_slow": 0.001, "recovery_alpha_fast": 0.1},
        {"laser_model_type": "likelihood_field_prob", "do_beamskip": True},
        {"niching_strategy": strategies[0]},
    ):
        tracking.set(**changes)
        name, value = list(changes.items())[-1]
        tracking.until_logged(f"now using .*{name} {value}", lambda: tracking.drive(1, (0, 0)))
        tracking.drive(3)
        tracking.assert_on_track(0.3)


def test_topics_and_frames_change_live(tracking):
    tracking.scans, original = (
        tracking.node.create_publisher(LaserScan, "other_scan", BEST_EFFORT),
        tracking.scans,
    )
    try:
        tracking.maps = tracking.node.create_publisher(type(messages.grid(WORLD.grid)), "other_map", LATCHED)
        tracking.set(
            scan_topic="other_scan", map_topic="other_map", odom_frame_id="/wheels", global_frame_id="site"
        )
        tracking.odom_frame, tracking.simulation.odom = "wheels", (1.0, 1.0, 1.0)
        tracking.change_map(type(WORLD.grid)(WORLD.grid.cells[:100], WORLD.grid.resolution))
        tracking.drive(1, (0, 0))
        tracking.drive(3)
    finally:
        tracking.scans = original
    tracking.assert_on_track()
    assert tracking.answer().header.frame_id == "site"


def test_tf_broadcast_false_removes_only_the_tf(tracking):
    tracking.set(tf_broadcast=False)
    tracking.step((1.5, 0))
    tracking.until(lambda: messages.nanoseconds(tracking.poses[-1]) == tracking.stamp, tracking.send)
    tracking.spin(0.1)
    assert not tracking.answer()


def localizes_with(new_rig, path, namespace=""):
    """The file's values arrive unchanged, and the node then follows the robot that the file describes."""
    remappings = (
        "-r",
        f"__ns:=/{namespace}",
        "-r",
        "/tf:=tf",
        "-r",
        "/tf_static:=tf_static",
        "-r",
        "/map:=map",
    )
    rig = new_rig("--params-file", path, *remappings, namespace=f"/{namespace}")
    given = {key: value for key, value in load_parameters(path).items() if key in LOCALIZER_DECLARATIONS}
    given.pop("random_seed", None)
    assert rig.parameters(given) == given
    rig.base_frame, rig.odom_frame = given["base_frame_id"], given.get("odom_frame_id", "odom")
    rig.tolerance = given.get("transform_tolerance", 1.0)
    rig.bring_up()
    rig.start_tracking()
    rig.assert_on_track()
    return "parameter" not in rig.log


@pytest.mark.parametrize(
    "name",
    [
        *(f"nav2_{release}" for release in ("foxy", "humble", "jazzy", "keepout_omni", "main")),
        *("swarmbots_tb3_0_namespaced", "turtlebot3_burger", "turtlebot4"),
    ],
)
def test_real_parameter_files_load_unchanged(new_rig, data_dir, name):
    assert localizes_with(new_rig, data_dir / "amcl_params" / f"{name}.yaml", "tb3_0" * ("tb3_0" in name))


@pytest.mark.parametrize("robot", ["turtlebot3", "turtlebot4"])
def test_our_turtlebot_configs(new_rig, robot):
    assert localizes_with(new_rig, share_directory() / "config" / f"{robot}.yaml")


def test_mistakes_that_amcl_forgives_are_mended_with_a_warning(new_rig):
    rig = new_rig(max_particles=-5, resample_interval=0, alpha1=1, laser_model_type="typo", sigma_hti=0.1)
    assert rig.parameters(["max_particles", "resample_interval", "alpha1", "laser_model_type"]) == {
        "max_particles": 2000,
        "resample_interval": 1,
        "alpha1": 1.0,
        "laser_model_type": "likelihood_field",
    }
    assert "max_particles is negative" in rig.log
    assert "unknown parameter sigma_hti; did you mean sigma_hit?" in rig.log


@pytest.mark.parametrize(
    ("command", "arguments", "cause"),
    [
        ("localizer", ["-p", "max_particles:=2e9"], "max_particles must be a whole number from 1 to 1000000"),
        ("localizer", ["-p", "use_sim_time:=3"], "use_sim_time"),
        ("localizer", ["--params-file", "missing.yaml"], "missing.yaml"),
        ("simulator", ["-p", "map:=missing.yaml"], "missing.yaml"),
    ],
)
def test_a_bad_start_takes_one_line(start, command, arguments, cause):
    process = start(command, *arguments)
    assert process.wait() == 1
    (line,) = process.log.read_text().splitlines()
    assert cause in line
