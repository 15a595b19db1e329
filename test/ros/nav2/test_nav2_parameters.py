"""What the launch files do to Nav2's parameter file."""

import pytest
import yaml

from niching_mcl.ros.nav2.parameter_file import filled_in, mentions_zone, overlaid, section
from niching_mcl.ros.nav2.simulation import nav2_parameters, simulator_parameters

FILE = """
costmap:
  ros__parameters:
    keepout: KEEPOUT_ZONE_ENABLED
    speed: "SPEED_ZONE_ENABLED"
    topic: <robot_namespace>/scan
    other: MY_SPEED_ZONE_ENABLED
"""


@pytest.mark.parametrize(("namespace", "topic"), [("/", "/scan"), ("/robot1", "/robot1/scan")])
def test_placeholders_become_booleans_and_the_namespace(namespace, topic):
    content = yaml.safe_load(filled_in(FILE, namespace, {"keepout": True, "speed": False}))
    expected = {"keepout": True, "speed": False, "topic": topic, "other": "MY_SPEED_ZONE_ENABLED"}
    assert section(content, "costmap") == expected


def test_a_placeholder_in_a_comment_is_no_mention():
    assert mentions_zone(FILE, "keepout")
    assert not mentions_zone(
        "# enabled: KEEPOUT_ZONE_ENABLED\nenabled: false  # KEEPOUT_ZONE_ENABLED", "keepout"
    )


def test_an_overlay_keeps_what_it_does_not_name_and_replaces_lists():
    content = {"a": {"kept": 1, "list": [1, 2]}, "b": None}
    assert overlaid(content, {"a": {"list": [3]}, "b": {"c": 4}}) == {
        "a": {"kept": 1, "list": [3]},
        "b": {"c": 4},
    }
    assert content["a"]["list"] == [1, 2]


def test_the_simulation_changes_the_installed_file_and_saves_no_pose(tmp_path):
    (tmp_path / "params").mkdir()
    (tmp_path / "params" / "nav2_params.yaml").write_text(
        "amcl: {ros__parameters: {max_beams: 60, save_pose_rate: 0.5}}"
    )
    amcl = section(nav2_parameters(tmp_path, {"random_seed": 3}), "amcl")
    assert amcl == {"max_beams": 60, "save_pose_rate": -1.0, "random_seed": 3}


@pytest.mark.parametrize(
    ("distribution", "is_stamped"), [("humble", False), ("jazzy", False), ("kilted", True)]
)
def test_the_simulator_takes_the_type_that_nav2_sends(monkeypatch, distribution, is_stamped):
    monkeypatch.setenv("ROS_DISTRO", distribution)
    assert simulator_parameters()["enable_stamped_cmd_vel"] is is_stamped
