# The motion and sensor models of Kootstra and de Boer, for the simulator's `paper` robot.
amcl:
  ros__parameters:
    robot_model_type: gaussian
    laser_model_type: gaussian
    sigma_hit: 0.55
