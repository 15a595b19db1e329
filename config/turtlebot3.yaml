# TurtleBot3 Burger, Waffle and Waffle Pi. Whatever is not set here keeps Nav2's default.
amcl:
  ros__parameters:
    base_frame_id: base_footprint
    transform_tolerance: 0.5
    laser_min_range: 0.12
    # The LDS-02 claims to reach 100 m. No TurtleBot3 lidar sees beyond 12.
    laser_max_range: 12.0
