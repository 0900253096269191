# A TurtleBot 4, whose localiser and map_server are Nav2's. From its data sheet; not run.
# The bounds are guesses. A TurtleBot 3 Burger has length 0.21, width 0.18 and speed 0.22.
vehicle_id: turtle1
kinematics: differential
drive: twist_stamped  # on Humble: twist
# Without a namespace of its own. With one, name it `vehicle_id` and leave these four out.
drive_topic: /cmd_vel
odometry_topic: /odom
map_topic: /map
scan_topic: /scan
speed: 0.3
max_yaw_rate: 1.5
length: 0.35  # a square round the body, whose centre is on the axle
width: 0.35
max_acceleration: 0.5
max_braking: 0.8
corridor: 0.3
range: 10
tracking_error: 0.08
braking_error: 0.2
actuator_delay: 0.2
