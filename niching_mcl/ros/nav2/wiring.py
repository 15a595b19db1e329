"""The remappings that put the supervisor between Nav2 and the base, and between the user and Nav2."""

UNSUPERVISED_COMMANDS = "cmd_vel_unsupervised"
BYPASS_COMMANDS = "cmd_vel_bypass"
GOAL_TOPIC = "goal_pose"
TO_POSE, THROUGH_POSES = "navigate_to_pose", "navigate_through_poses"

_SMOOTHER_INPUT, _SMOOTHER_OUTPUT = "cmd_vel_nav", "cmd_vel_smoothed"
_UNSMOOTHED_SERVERS = "docking_server", "following_server"
# Older distributions cannot remap an action as a whole.
_ACTION_PARTS = "send_goal", "cancel_goal", "get_result", "feedback", "status"


def unsupervised(name: str) -> str:
    """Where Nav2 serves an action whose usual name the supervisor has taken."""
    return f"unsupervised/{name}"


def nav2_remappings() -> list[tuple[str, str]]:
    """Rules for all of Nav2's processes. Each names its node, and comes before Nav2's own rules."""
    actions = [f"{action}/_action/{part}" for action in (TO_POSE, THROUGH_POSES) for part in _ACTION_PARTS]
    return [
        ("behavior_server:cmd_vel", _SMOOTHER_INPUT),  # on Humble it would go straight to the base
        (f"velocity_smoother:{_SMOOTHER_OUTPUT}", UNSUPERVISED_COMMANDS),
        *((f"{server}:cmd_vel", UNSUPERVISED_COMMANDS) for server in _UNSMOOTHED_SERVERS),
        *((f"bt_navigator:{name}", unsupervised(name)) for name in (GOAL_TOPIC, *actions)),
    ]


def collision_monitor_remappings(monitor_output: str) -> list[tuple[str, str]]:
    """The supervisor publishes where the smoother would have, and its bypass where the monitor does."""
    return [("cmd_vel", _SMOOTHER_OUTPUT), (BYPASS_COMMANDS, monitor_output)]
