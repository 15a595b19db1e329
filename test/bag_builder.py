"""Small bags of a simulated drive, in every format."""

import functools

import numpy as np
from rosbags import rosbag1, rosbag2
from rosbags.interfaces import Nodetype
from rosbags.typesys import Stores, get_types_from_msg, get_typestore

from niching_mcl.io.bag.reader import GRID, ODOMETRY, SCAN, TF
from niching_mcl.io.frames.transforms import from_pose
from niching_mcl.sim.robots import TURTLEBOT3
from niching_mcl.sim.simulation import Simulation
from niching_mcl.sim.worlds import asymmetric

EPOCH = 1_700_000_000
POSE = "geometry_msgs/msg/PoseStamped"


def nanoseconds(time):
    return EPOCH * 10**9 + round(time * 10**9)


@functools.cache
def drive(steps=100):
    """A TurtleBot3 in the asymmetric world, at five steps a second."""
    return list(Simulation(asymmetric(), TURTLEBOT3, seed=1).run(steps))


def recorded(
    steps=None, *, namespace="", frames=("odom", "base_link", "laser"), tf=True, odom=True, delay=0.0
):
    """A drive as (time, topic, type, fields). The odometry is recorded `delay` seconds late."""
    steps = steps or drive()
    parent, base, lidar = frames
    messages = [transform(f"{namespace}/tf_static", steps[0].time, base, lidar, steps[0].scan.mount)]
    for step in steps:
        messages.append(scan(f"{namespace}/scan", step.time, lidar, step.scan))
        sources = [transform(f"{namespace}/tf", step.time, parent, base, step.odom)] * tf
        sources += [odometry(f"{namespace}/odom", step.time, parent, base, step.odom)] * odom
        messages += [(time + delay, *rest) for time, *rest in sources]
    return messages


def header(time, frame):
    seconds, rest = divmod(nanoseconds(time), 10**9)
    return {"stamp": {"sec": seconds, "nanosec": rest}, "frame_id": frame}


def placed(pose, keys=("position", "orientation")):
    numbers = from_pose(pose)
    return {
        keys[0]: dict(zip("xyz", numbers[:3], strict=True)),
        keys[1]: dict(zip("xyzw", numbers[3:], strict=True)),
    }


def scan(topic, time, frame, sweep):
    names = ("ranges", "angle_min", "angle_increment", "range_min", "range_max", "time_increment")
    return (
        time,
        topic,
        SCAN,
        {"header": header(time, frame), **{name: getattr(sweep, name) for name in names}}
        | ({} if getattr(sweep, "intensities", None) is None else {"intensities": sweep.intensities}),
    )


def transform(topic, time, parent, child, pose):
    stamped = {"header": header(time, parent), "child_frame_id": child}
    return (
        time,
        topic,
        TF,
        {"transforms": [{**stamped, "transform": placed(pose, ("translation", "rotation"))}]},
    )


def odometry(topic, time, parent, child, pose):
    fields = {"header": header(time, parent), "child_frame_id": child, "pose": {"pose": placed(pose)}}
    return time, topic, ODOMETRY, fields


def pose_stamped(topic, time, frame, pose):
    return time, topic, POSE, {"header": header(time, frame), "pose": placed(pose)}


def occupancy_grid(topic, time, grid):
    height, width = grid.cells.shape
    info = {"resolution": grid.resolution, "width": width, "height": height, "origin": placed(grid.origin)}
    return time, topic, GRID, {"header": header(time, "map"), "info": info, "data": grid.cells.ravel()}


def write_bag(path, messages, form="mcap", compression=None, in_order=True):
    """`form` is mcap, sqlite3 or ros1. `compression` is rosbags' name of a mode, or for ros1 of a format."""
    store = typestore(form == "ros1")
    if form == "ros1":
        writer, serialize = rosbag1.Writer(path), store.serialize_ros1
        writer.chunk_threshold = 20_000
        if compression:
            writer.set_compression(writer.CompressionFormat[compression])
    else:
        writer = rosbag2.Writer(path, version=8, storage_plugin=rosbag2.StoragePlugin[form.upper()])
        serialize = store.serialize_cdr
        if compression:
            writer.set_compression(rosbag2.CompressionMode[compression], rosbag2.CompressionFormat.ZSTD)
    connections = {}
    with writer:
        for time, topic, kind, fields in sorted(messages, key=lambda each: each[0]) if in_order else messages:
            if topic not in connections:
                connections[topic] = writer.add_connection(topic, kind, typestore=store)
            writer.write(connections[topic], nanoseconds(time), serialize(_built(store, kind, fields), kind))
    return path


@functools.cache
def typestore(is_ros1=False):
    store = get_typestore(Stores.ROS1_NOETIC if is_ros1 else Stores.ROS2_HUMBLE)
    if is_ros1:
        store.register(get_types_from_msg("geometry_msgs/TransformStamped[] transforms", TF))
    return store


def _built(store, kind, fields):
    """A message from nested dictionaries. Fields that are left out are zero or empty."""
    values = {}
    for name, (node, detail) in store.fielddefs[kind][1]:
        if node == Nodetype.BASE:
            values[name] = fields.get(name, "" if detail[0] == "string" else 0)
        elif node == Nodetype.NAME:
            values[name] = _built(store, detail, fields.get(name, {}))
        elif detail[0][0] == Nodetype.NAME:
            values[name] = [_built(store, detail[0][1], item) for item in fields.get(name, ())]
        else:
            values[name] = np.asarray(fields.get(name, np.zeros(detail[1])), detail[0][1][0])
    return store.types[kind](**values)
