/**:
  ros__parameters:
    base_frame_id: base_footprint
    enable_stamped_cmd_vel: true
    max_distance: 50.0
    max_speed: 0.2
    max_time: 300.0
    max_turn_rate: 0.8
    odom_frame_id: odom
    robot_radius: 0.2
    scan_timeout: 0.5
    scan_topic: scan
    use_sim_time: false
