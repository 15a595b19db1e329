"""Plays a robot to a localizer process in real time, and measures what that costs the process."""

import os
import re
import time
from pathlib import Path
from typing import NamedTuple

import numpy as np
import rclpy
from bond.msg import Status
from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus
from geometry_msgs.msg import PoseArray, PoseWithCovarianceStamped
from nav2_msgs.msg import ParticleCloud
from nav_msgs.msg import OccupancyGrid, Odometry
from rclpy.qos import QoSProfile, ReliabilityPolicy
from rclpy.serialization import deserialize_message
from sensor_msgs.msg import LaserScan
from std_msgs.msg import Bool
from tf2_msgs.msg import TFMessage
from visualization_msgs.msg import MarkerArray

from niching_mcl.io.cdr import decoding, encoding
from niching_mcl.io.cdr.stream import Reader
from niching_mcl.io.frames import transforms
from niching_mcl.io.frames.frame_tree import SECOND
from niching_mcl.ros.endpoints import LATCHED, RELIABLE, TF, TF_STATIC

SCAN_PERIOD = SECOND // 10
TRANSFORMS_PER_SCAN = 5
TRANSFORM_TOLERANCE = SECOND
OUTPUTS = {
    "amcl_pose": PoseWithCovarianceStamped,
    "particle_cloud": ParticleCloud,
    "particlecloud": PoseArray,
    "hypotheses": MarkerArray,
    "localization_status": DiagnosticStatus,
    "/diagnostics": DiagnosticArray,
    "is_localized": Bool,
    "bond": Status,
    "/tf": TFMessage,
}


class Cost(NamedTuple):
    """Latencies are milliseconds, from the call that publishes a scan until map→odom is published."""

    latencies: np.ndarray
    update_latencies: np.ndarray
    """Of the scans that brought a new amcl_pose."""
    inner_latencies: np.ndarray
    """Of updates, as the node itself reports them."""
    last_state: str
    core_share: float


def cpu_seconds(pid):
    fields = Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()
    return (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")


def peak_megabytes(pid):
    return int(re.search(r"VmHWM:\s*(\d+)", Path(f"/proc/{pid}/status").read_text())[1]) * 1024 / 1e6


class Load:
    """Never spins: the middleware's own timestamps tell when each answer was sent."""

    def __init__(self, outputs=tuple(OUTPUTS)):
        self.node = node = rclpy.create_node("load")
        self.map = node.create_publisher(OccupancyGrid, "map", LATCHED)
        self.initial_pose = node.create_publisher(PoseWithCovarianceStamped, "initialpose", RELIABLE)
        self._scan = node.create_publisher(LaserScan, "scan", RELIABLE)
        self._odom = node.create_publisher(Odometry, "odom", RELIABLE)
        self._tf = node.create_publisher(TFMessage, "/tf", TF)
        self._static_tf = node.create_publisher(TFMessage, "/tf_static", TF_STATIC)
        qos = QoSProfile(depth=100, reliability=ReliabilityPolicy.BEST_EFFORT)
        self._outputs = {
            topic: node.create_subscription(OUTPUTS[topic], topic, print, qos) for topic in outputs
        }

    def play(self, pid, readings):
        """`readings` are (odometry, scan), one for each tenth of a second."""
        mount = transforms.from_pose(readings[0][1].mount)
        self._static_tf.publish(encoding.tf(0, "base_footprint", "lidar", mount))
        sent, received = {}, {topic: [] for topic in OUTPUTS}
        start, cpu_before = time.time_ns(), cpu_seconds(pid)
        for index, (odometry, scan) in enumerate(readings):
            stamp = start + index * SCAN_PERIOD
            for tick in range(stamp, stamp + SCAN_PERIOD, SCAN_PERIOD // TRANSFORMS_PER_SCAN):
                sleep_until(tick)
                self._tf.publish(encoding.tf(tick, "odom", "base_footprint", transforms.from_pose(odometry)))
                self._odom.publish(encoding.odometry(tick, "odom", "base_footprint", odometry, (0, 0)))
                if tick == stamp:  # as with a real lidar, the scan comes a little after its stamp
                    data = encoding.scan(stamp, "lidar", scan)
                    sleep_until(tick + SECOND // 200)
                    sent[stamp] = time.time_ns()
                    self._scan.publish(data)
            self._take(received)
        share = (cpu_seconds(pid) - cpu_before) / ((time.time_ns() - start) / SECOND)
        return Cost(*answers_to(sent, received), share)

    def _take(self, received):
        for topic, subscription in self._outputs.items():
            while taken := subscription.handle.take_message(subscription.msg_type, True):
                is_needed = topic in ("/tf", "amcl_pose", "localization_status")
                received[topic] += [(taken[0], taken[1]["source_timestamp"])] * is_needed


def answers_to(sent, received):
    answers = {
        link.stamp - TRANSFORM_TOLERANCE: when
        for data, when in received["/tf"]
        for link in decoding.tf(data)
        if link.child == "odom"
    }
    outer = {stamp: (answers[stamp] - sent[stamp]) / 1e6 for stamp in sent.keys() & answers.keys()}
    updates = {Reader(data).stamp() for data, _ in received["amcl_pose"]} & outer.keys()
    statuses = [deserialize_message(data, DiagnosticStatus) for data, _ in received["localization_status"]]
    inner = {float(item.value) for status in statuses for item in status.values if item.key == "latency_ms"}
    return (
        np.array(list(outer.values())),
        np.array([outer[stamp] for stamp in updates]),
        np.array(list(inner)),
        statuses[-1].message if statuses else "",
    )


def sleep_until(stamp):
    time.sleep(max(stamp - time.time_ns(), 0) / SECOND)
