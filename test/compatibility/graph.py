"""Prints, as JSON, the topics, services and parameters of the live nodes of the checkout that it is run in.

Its arguments are a folder for the logs, and then ROS arguments for the localizer.
"""

import contextlib
import json
import sys
from pathlib import Path

import rclpy
from rcl_interfaces.srv import ListParameters
from ros.probe import Probe

from niching_mcl.ros.tools.local_run import NodeProcess, isolate

# rclpy's own, which differ between distributions.
_FOREIGN = "parameter_events", "rosout", "type_description", "transition_graph", "logger_levels"
_SETTLING_SECONDS = 2


def is_ours(name):
    return not any(word in name for word in _FOREIGN)


def endpoints(probe, name):
    node = probe.node

    def topics(names, details):
        return {
            topic: {
                "type": info.topic_type,
                "reliability": info.qos_profile.reliability.name,
                "durability": info.qos_profile.durability.name,
            }
            for topic, _ in names(name, "/robot")
            for info in details(topic)
            if info.node_name == name and is_ours(topic)
        }

    services = node.get_service_names_and_types_by_node(name, "/robot")
    return {
        "publishes": topics(node.get_publisher_names_and_types_by_node, node.get_publishers_info_by_topic),
        "subscribes": topics(
            node.get_subscriber_names_and_types_by_node, node.get_subscriptions_info_by_topic
        ),
        "serves": {service: types[0] for service, types in services if is_ours(service)},
    }


def describe(probe, name):
    # The node answers once it has made all its endpoints. Its `qos_overrides.*` show the queues' depths.
    names = list(filter(is_ours, probe.call(ListParameters, f"{name}/list_parameters").result.names))
    probe.until(lambda: name in probe.node.get_node_names())
    before = None
    while (now := endpoints(probe, name)) != before:
        before = now
        probe.spin(_SETTLING_SECONDS)
    return now | {"parameters": probe.parameters(names, name)}


def main(folder, *ros_args):
    isolate()
    rclpy.init()
    namespace = "-r", "__ns:=/robot"  # which tells relative names from absolute ones
    localizer = {"autostart_node": True, "saved_pose_filepath": Path(folder, "pose")}
    with (
        NodeProcess(["localizer"], Path(folder, "localizer.log"), localizer, *namespace, *ros_args),
        NodeProcess(["simulator"], Path(folder, "simulator.log"), {}, *namespace),
        contextlib.closing(Probe("/robot")) as probe,
    ):
        described = {name: describe(probe, name) for name in ("amcl", "simulator")}
    for name in localizer:
        del described["amcl"]["parameters"][name]
    print(json.dumps(described))


if __name__ == "__main__":
    main(*sys.argv[1:])
