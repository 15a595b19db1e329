# What sim.launch.py nav2:=true changes in Nav2's own parameter file, for the simulated TurtleBot3 Burger.
amcl:
  ros__parameters:
    # A simulation must not replace the real robot's saved pose.
    save_pose_rate: -1.0

supervisor:
  ros__parameters:
    robot_radius: 0.15
    # A simulated robot can do no harm, and among equal aisles on a stale map a search can take over 100 m.
    max_distance: 200.0
    max_time: 1200.0

bt_navigator:
  ros__parameters:
    # Milliseconds. With Nav2's own timeouts, here and below, a computer that is busy simulating aborts goals.
    default_server_timeout: 5000
    bt_loop_duration: 50

planner_server:
  ros__parameters:
    # The simulated clock ticks each 0.2 s, so a higher rate only draws warnings.
    expected_planner_frequency: 1.0
    costmap_update_timeout: 5.0

controller_server:
  ros__parameters:
    costmap_update_timeout: 5.0
    # Pure pursuit needs little CPU, and copes with a robot that takes one command each 0.2 s.
    FollowPath:
      plugin: nav2_regulated_pure_pursuit_controller::RegulatedPurePursuitController
      desired_linear_vel: 0.22
      max_linear_vel: 0.22  # its name after Kilted
      rotate_to_heading_angular_vel: 0.5  # a faster turn overshoots when time runs fast
      regulated_linear_scaling_min_speed: 0.1
      transform_tolerance: 0.5

behavior_server:
  ros__parameters:
    transform_tolerance: 0.5

velocity_smoother:
  ros__parameters:
    max_velocity: [0.22, 0.0, 1.0]
    min_velocity: [-0.22, 0.0, -1.0]

local_costmap:
  local_costmap:
    ros__parameters:
      robot_radius: 0.15

global_costmap:
  global_costmap:
    ros__parameters:
      robot_radius: 0.15
