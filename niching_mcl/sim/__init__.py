"""A seeded simulation of a robot with a lidar. It needs no ROS."""
