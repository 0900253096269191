# What the drive is to do until the next command. The stamp is that of the odometry it answers.
std_msgs/Header header
float64 acceleration      # m/s^2
float64 speed             # m/s at which to stop accelerating or braking
float64 steering_angle    # rad at the wheel, left positive
float64 steering_rate     # rad/s at which to turn towards it

# Without a newer command by stamp + timeout, the drive must brake to rest along these wheel angles.
float64 timeout           # s; it includes the age that the odometry had
float64 braking           # m/s^2
float32[] steering_ahead  # rad, one for every 0.5 m driven since the stamp

bool reverse              # the gear, which changes only at rest. Then `speed` is negative, and a positive `acceleration` still speeds up

# For a very small or very fast vehicle: the wheel angles that `steering_ahead` was resampled from. Else empty and 0.
float32[] steering_samples
float64 steering_spacing  # m between them
