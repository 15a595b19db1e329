"""Prints, as JSON, the topics, services and parameters of the live nodes of the checkout that it is run in.

It takes a folder for the logs, and perhaps a release's folder, whose parameter files the nodes then get.
"""

import contextlib
import json
import sys
from pathlib import Path

import rclpy
from diagnostic_msgs.msg import DiagnosticArray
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


def diagnostics(probe):
    """The keys of each status, once the map's changes are being counted."""
    arrays = probe.collect(DiagnosticArray, "/diagnostics")
    probe.until(lambda: arrays and any(status.name.endswith(": map") for status in arrays[-1].status))
    return {
        status.name: {item.key: True for item in status.values if item.key != "warning"}
        for status in arrays[-1].status
    }


def main(folder, *releases):
    isolate()
    rclpy.init()
    namespace = "-r", "__ns:=/robot"  # which tells relative names from absolute ones
    given = {
        "amcl": {
            "autostart_node": True,
            "saved_pose_filepath": Path(folder, "pose"),
            "track_map_changes": True,
        },
        "simulator": {},
        "relocalize": {"autostart": True},  # it listens to scans only while it drives
    }

    def started(command, name):
        return NodeProcess(
            [command], Path(folder, f"{command}.log"), given[name], *namespace, *arguments(name)
        )

    def arguments(name):
        stored = [Path(release, f"{name}.yaml") for release in releases]
        return [word for path in stored if path.exists() for word in ("--params-file", path)]

    with contextlib.closing(Probe("/robot")) as probe:
        with started("relocalize", "relocalize"):  # alone, or the localizer could end its drive
            described = {"relocalize": describe(probe, "relocalize")}
        with started("localizer", "amcl"), started("simulator", "simulator"):
            statuses = diagnostics(probe)
            described |= {name: describe(probe, name) for name in ("amcl", "simulator")}
    described["amcl"]["diagnostics"] = statuses
    for node, values in given.items():
        for name in values:
            del described[node]["parameters"][name]
    print(json.dumps(described))


if __name__ == "__main__":
    main(*sys.argv[1:])
