"""The nodes that move the robot, or let it move."""
