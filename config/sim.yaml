# The simulator and the localizer, as sim.launch.py and `make demo` run them.
simulator:
  ros__parameters:
    map: ring_landmark
    story: true

amcl:
  ros__parameters:
    use_sim_time: true
    autostart_node: true
    bond_heartbeat_period: 0.0
    save_pose_rate: 0.0
    max_particles: 2500
    # Longer than the second between two scans of the paper's robot.
    transform_tolerance: 2.0
    # RViz can then show the robot and its scan from the start.
    publish_when_ambiguous: true

relocalize:
  ros__parameters:
    use_sim_time: true
    autostart: true
    enable_stamped_cmd_vel: false
    # The paper's robot scans once a second.
    scan_timeout: 2.0
