"""What is wrong with the robot, in words and figures that lead its owner to the cure."""
