"""The simulator and the localizer, both running, Nav2 if it is asked for, and RViz if it is there."""

from pathlib import Path

import yaml
from launch.actions import GroupAction, Shutdown
from launch_ros.actions import Node

from niching_mcl.core.errors import MapError, ParameterError, SiteError
from niching_mcl.resources import share_directory
from niching_mcl.ros.launching import (
    CONFIG,
    RVIZ_ARGUMENT,
    description,
    include,
    is_true,
    nav2_bringup,
    rviz,
    temporary_file,
)
from niching_mcl.ros.nav2 import simulation
from niching_mcl.ros.nav2.parameter_file import ZONE_PLACEHOLDERS

ARGUMENTS = {
    "strategy": ("multi_hypothesis", "The localizer's niching_strategy."),
    "particles": ("2500", "The localizer's max_particles."),
    "map": ("ring_landmark", "A built-in world's name, or a map's YAML file."),
    "site": ("", "three_floors or a site file, in place of map."),
    "robot": ("paper", "paper, turtlebot3 or pioneer. On a site, turtlebot3 takes the place of paper."),
    "seed": ("0", "Of both nodes. Negative: a new one each run."),
    "speed": ("1.0", "Simulated seconds per real second."),
    "story": ("true", "The scripted drive of ring_landmark, or the lift rides of three_floors."),
    "explorer": ("true", "The robot drives by itself. false: it obeys cmd_vel."),
    "relocalize": ("false", "In place of story and explorer, drive the path that ends the ambiguity."),
    "nav2": ("false", "Nav2 drives the turtlebot3 to goals from RViz, with the supervisor and relocalize."),
    "moved_obstacles": ("0.0", "Share of the obstacles that have moved since the map was made."),
    "faults": ("", "What is wrong with the robot, such as floor,skid. docs/stress.md has the names."),
    "fix_noise": ("0.0", "Metres by which the fixes on pose_fix are off. One in eight is false. 0: none."),
    "rviz": RVIZ_ARGUMENT,
}


def generate_launch_description():
    return description(ARGUMENTS, nodes)


def nodes(context):
    given = context.launch_configurations
    # The nodes read numbers from text themselves, and name the parameter if they cannot.
    simulator = {
        name: given[name] for name in ("map", "robot", "seed", "speed", "moved_obstacles", "fix_noise")
    }
    if given["faults"]:
        simulator["faults"] = given["faults"]
    localizer = {
        "niching_strategy": given["strategy"],
        "max_particles": given["particles"],
        "random_seed": given["seed"],
    }
    if given["site"]:
        simulator["site"] = localizer["site"] = str(site_file(given["site"]))
        if given["robot"] == "paper":  # its 16 rays of 2 m would seldom meet a reflector
            simulator["robot"] = "turtlebot3"
    return (with_nav2 if is_true(given["nav2"]) else without_nav2)(given, simulator, localizer)


def without_nav2(given, simulator, localizer):
    files = [CONFIG / "sim.yaml", *([CONFIG / "paper_robot.yaml"] if simulator["robot"] == "paper" else [])]
    is_guided = is_true(given["relocalize"])
    driving = {name: is_true(given[name]) and not is_guided for name in ("story", "explorer")}
    return [
        node("simulator", "simulator", [*files, simulator | driving]),
        node("localizer", "amcl", [*files, localizer]),
        *([node("relocalize", "relocalize", files)] if is_guided else []),
        *rviz(given["rviz"], remappings=[("/goal_pose", "/kidnap_pose")]),
    ]


def with_nav2(given, simulator, localizer):
    if given["robot"] not in (ARGUMENTS["robot"][0], "turtlebot3"):
        raise ParameterError(f"nav2:=true drives the turtlebot3, not the robot {given['robot']}")
    parameters = simulation.nav2_parameters(nav2_bringup(), localizer)
    arguments = {
        "map": "" if given["site"] else str(map_file(given["map"])),
        "site": localizer.get("site", ""),
        "params_file": temporary_file(yaml.safe_dump(parameters)),
        **dict.fromkeys(("use_sim_time", "supervise", "relocalize"), "true"),
        # Each kind of zone takes three processes.
        **{f"use_{zone}_zones": str(bool(given.get(f"{zone}_mask"))) for zone in ZONE_PLACEHOLDERS},
    }
    return [
        node("simulator", "simulator", [simulator | simulation.simulator_parameters()]),
        GroupAction([include(Path(__file__).with_name("bringup.launch.py"), arguments)]),
        *rviz(given["rviz"]),
    ]


def node(executable, name, parameters):
    common = {"package": "niching_mcl", "output": "screen", "namespace": "", "on_exit": Shutdown()}
    return Node(executable=executable, name=name, parameters=parameters, **common)


def site_file(name):
    for path in (share_directory() / "maps" / name / "site.yaml", Path(name).expanduser()):
        if path.is_file():
            return path.absolute()
    raise SiteError(f"the site must be a site file or three_floors, not {name!r}")


def map_file(name):
    for path in (share_directory() / "maps" / f"{name}.yaml", Path(name).expanduser()):
        if path.is_file():
            return path.resolve()
    raise MapError(f"the map must be a YAML file or a built-in world's name, not {name!r}")
