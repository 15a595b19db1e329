"""What odometry says of the step to a scan, and what is learned about its errors."""
