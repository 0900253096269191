# A robot on ros2_control's diff_drive_controller. Checked against its manual; not run.
# The size is an example and the bounds are guesses. The controller's own limits must be no lower than these.
# Set its cmd_vel_timeout to 0.2. If `drive` is killed, it stops the wheels after that long.
vehicle_id: robot1
kinematics: differential
# On Humble, unless use_stamped_vel is set: `drive: twist`, and cmd_vel_unstamped for cmd_vel.
drive: twist_stamped
drive_topic: /diff_drive_controller/cmd_vel
# This is in the frame odom, so a localiser has to publish the transform from map.
odometry_topic: /diff_drive_controller/odom
map_topic: /map
scan_topic: /scan
speed: 0.8
max_reverse_speed: 0.2
max_yaw_rate: 1.2
length: 0.6  # twice the way from the axle to the further end
width: 0.45
max_acceleration: 0.8
max_braking: 1.5
max_lateral_acceleration: 1.0
corridor: 0.5
range: 15
tracking_error: 0.1
braking_error: 0.3
actuator_delay: 0.2
