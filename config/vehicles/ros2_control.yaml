# A robot on one of ros2_control's steering controllers. Checked against their source; not run.
# The size is an example and the bounds are guesses: give your own size, then run `oaadmm calibrate`.
# Set the controller's reference_timeout to 0.2. If `drive` is killed, it stops the wheels after that long; by default 1 s.
vehicle_id: robot1
# On Humble, unless use_stamped_vel is set: `drive: twist`, and reference_unstamped for reference.
drive: twist_stamped
drive_topic: /ackermann_steering_controller/reference
# This is in the frame odom, so a localiser has to publish the transform from map.
odometry_topic: /ackermann_steering_controller/odometry
speed: 1.5
length: 1.2
width: 0.7
wheelbase: 0.65
odometry_offset: 0.325  # the controller's odometry is of the rear axle
max_steering_angle: 0.5
max_acceleration: 1.0
max_braking: 2.0
corridor: 0.3
tracking_error: 0.15
braking_error: 0.3
actuator_delay: 0.3
