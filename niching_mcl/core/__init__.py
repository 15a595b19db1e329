"""Algorithms over plain arrays. Nothing here knows of ROS or of files."""
