"""From a seed to a building, its map, a robot, a story and faults."""
