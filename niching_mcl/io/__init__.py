"""Files in and out: maps, parameters, bags and trajectories. Nothing here needs ROS."""
