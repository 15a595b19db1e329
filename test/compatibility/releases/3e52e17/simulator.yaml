/**:
  ros__parameters:
    enable_stamped_cmd_vel: false
    explorer: true
    map: ring_landmark
    people: 0.0
    robot: paper
    seed: 0
    speed: 1.0
    story: false
    use_sim_time: false
