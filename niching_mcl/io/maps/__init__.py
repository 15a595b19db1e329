"""Maps: map_server's files, and nav_msgs/OccupancyGrid."""
