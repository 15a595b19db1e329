"""Bags of ROS 1 and ROS 2, read as a stream of messages. `reader.open_bag` is the way in."""
