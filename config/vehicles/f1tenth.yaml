# An F1TENTH car with f1tenth_system's stack. Checked against its source; not run.
# The bounds are guesses: run `oaadmm calibrate` with the dead man's switch held.
# If `drive` is killed, the mux sends nothing. The VESC goes on for its timeout and then coasts:
# shorten that timeout in VESC Tool, and give it a brake current.
vehicle_id: car1
drive: ackermann
drive_topic: /drive  # the mux's input. Its output, ackermann_cmd, would bypass the dead man's switch
# This is in the frame odom, so a localiser has to publish the transform from map. In the gym: /ego_racecar/odom
odometry_topic: /odom
speed: 2
length: 0.58
width: 0.31
wheelbase: 0.33
odometry_offset: 0.165  # base_link is on the rear axle
max_steering_angle: 0.26  # what the servo's default limits leave on the tighter side
max_steering_rate: 3.2
max_acceleration: 2.0
max_braking: 3.0
corridor: 0.2
tracking_error: 0.12
braking_error: 0.6
actuator_delay: 0.2
