# The path along which the drive is to stop if the DriveCommand with this stamp is the last.
std_msgs/Header header
bool reverse
float32[] poses            # x, y and yaw of the body's centre, seen from the body at the stamp, with x the way of travel
float32[] wheel_angles     # rad, one for each pose

# How the base answers, as far as the planner has learnt.
float64 dead_time          # s
float64 steering_lag       # s, a time constant
float64 steering_gain      # the true wheel angle over the one asked for
float64 speed_lag          # s by which the speed trails its set-point, beyond the dead time
