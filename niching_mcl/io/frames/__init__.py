"""Rigid transforms, and a TF tree without ROS."""
