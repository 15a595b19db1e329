"""The nodes that stand in for a robot, and running nodes as local processes."""
