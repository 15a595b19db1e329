"""A bag as the localizer's input: its scans with their odometry, its map and its reference."""
