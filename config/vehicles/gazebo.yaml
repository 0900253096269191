# A car on Gazebo's AckermannSteering plugin, behind ros_gz_bridge. Run in Gazebo 10, as `oaadmm gazebo` builds it.
# In the model:
#   - Set steer_p_gain to 20. Its default of 1 is a lag of 1 s, which needs `actuator_delay: 1.0` and slows the car.
#   - Set steering_limit to asin(tan(max_steering_angle)), which is 1.0 here.
#   - Take `odom` from the OdometryPublisher plugin, with odom_frame map. The steering plugin's own starts at zero.
# The plugin has no timeout: if `drive` is killed, the car goes on.
vehicle_id: car7
drive: twist
use_sim_time: true
speed: 6
length: 4.4
width: 1.8
wheelbase: 2.7
odometry_offset: 1.35  # the model's origin is under the rear axle
tracking_error: 0.3
braking_error: 0.6
actuator_delay: 0.2
