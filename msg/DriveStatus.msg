# From the drive, with each set-point that it sends. A planner that stops hearing it stops its vehicle.
std_msgs/Header header
string mode             # following, stopping or standing
string problem          # why it will not move the vehicle, or empty
float64 speed           # the set-point: m/s at the rear axle, negative in reverse
float64 steering_angle  # rad
