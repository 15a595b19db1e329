"""ROS 2 messages as bytes, read and written without ROS."""
