"""When each beam was taken, and moving it to the time of the stamp."""
