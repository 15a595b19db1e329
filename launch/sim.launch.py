"""The simulator and the localizer, both running, and RViz if it is there."""

from launch.actions import Shutdown
from launch_ros.actions import Node

from niching_mcl.ros.launching import CONFIG, RVIZ_ARGUMENT, description, is_true, rviz

ARGUMENTS = {
    "strategy": ("multi_hypothesis", "The localizer's niching_strategy."),
    "particles": ("2500", "The localizer's max_particles."),
    "map": ("ring_landmark", "A built-in world's name, or a map's YAML file."),
    "robot": ("paper", "paper, turtlebot3 or pioneer."),
    "seed": ("0", "Of both nodes. Negative: a new one each run."),
    "speed": ("1.0", "Simulated seconds per real second."),
    "story": ("true", "In ring_landmark, begin with the drive past the landmark and the kidnap."),
    "explorer": ("true", "The robot drives by itself. false: it obeys cmd_vel."),
    "relocalize": ("false", "In place of story and explorer, drive the path that ends the ambiguity."),
    "rviz": RVIZ_ARGUMENT,
}


def generate_launch_description():
    return description(ARGUMENTS, nodes)


def nodes(context):
    given = context.launch_configurations
    files = [CONFIG / "sim.yaml", *([CONFIG / "paper_robot.yaml"] if given["robot"] == "paper" else [])]
    # The nodes read numbers from text themselves, and name the parameter if they cannot.
    simulator = {name: given[name] for name in ("map", "robot", "seed", "speed")}
    is_guided = is_true(given["relocalize"])
    simulator |= {name: is_true(given[name]) and not is_guided for name in ("story", "explorer")}
    localizer = {
        "niching_strategy": given["strategy"],
        "max_particles": given["particles"],
        "random_seed": given["seed"],
    }
    common = {"package": "niching_mcl", "output": "screen", "namespace": "", "on_exit": Shutdown()}
    return [
        Node(executable="simulator", name="simulator", parameters=[*files, simulator], **common),
        Node(executable="localizer", name="amcl", parameters=[*files, localizer], **common),
        *(
            [Node(executable="relocalize", name="relocalize", parameters=files, **common)]
            if is_guided
            else []
        ),
        *rviz(given["rviz"]),
    ]
