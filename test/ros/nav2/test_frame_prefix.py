"""Nav2's parameters for a TurtleBot3 in a namespace."""

import pytest
import yaml

from niching_mcl.ros.nav2.frame_prefix import prefixed
from niching_mcl.ros.nav2.parameter_file import section

FILE = yaml.safe_load("""
amcl: {ros__parameters: {base_frame_id: base_link, global_frame_id: map, scan_topic: scan, map_topic: /map}}
bt_navigator: {ros__parameters: {global_frame: map, odom_topic: /odom, robot_base_frame: $(var base)}}
local_costmap:
  local_costmap:
    ros__parameters:
      global_frame: odom
      plugins: &plugins [layer]
      filters: *plugins
      layer: {scan: {topic: /scan, sensor_frame: ""}}
""")


def test_the_robots_frames_and_absolute_topics_get_the_namespace():
    content = prefixed(FILE, "/robot1", "jazzy")
    costmap = section(content["local_costmap"], "local_costmap")
    assert costmap["global_frame"] == "robot1/odom"
    assert costmap["layer"] == {"scan": {"topic": "/robot1/scan", "sensor_frame": ""}}
    assert section(content, "amcl") == {
        "base_frame_id": "robot1/base_link",
        "odom_frame_id": "robot1/odom",
        "global_frame_id": "map",
        "scan_topic": "scan",
        "map_topic": "/map",
    }
    assert section(content, "bt_navigator") == {
        "global_frame": "map",
        "odom_topic": "/robot1/odom",
        "robot_base_frame": "$(var base)",
    }


def test_a_second_pass_changes_nothing():
    once = prefixed(FILE, "/fleet/robot1", "humble")
    assert prefixed(once, "/fleet/robot1", "humble") == once


def test_the_result_has_no_alias_which_ros_would_refuse():
    assert "&" not in yaml.safe_dump(prefixed(FILE, "/robot1", "jazzy"))


@pytest.mark.parametrize(("distribution", "frame"), [("humble", "robot1/odom"), ("jazzy", None)])
def test_frames_that_the_file_leaves_out_get_the_prefix_too(distribution, frame):
    behaviors = section(prefixed({}, "/robot1", distribution), "behavior_server")
    assert (behaviors["robot_base_frame"], behaviors.get("global_frame")) == ("robot1/base_link", frame)


@pytest.mark.parametrize("name", ["/**", "/robot1/amcl"])
def test_no_default_overrules_a_wildcard_or_a_namespaced_section(name):
    given = {"base_frame_id": "chassis", "global_frame_id": "world"}
    content = prefixed({name: {"ros__parameters": given}}, "/robot1", "jazzy")
    assert section(content, name) == {"base_frame_id": "robot1/chassis", "global_frame_id": "world"}
    assert section(content, "amcl") == {"odom_frame_id": "robot1/odom"}
