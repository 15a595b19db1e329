"""Scans and odometry before the map: how the robot moved, and what is around it."""
