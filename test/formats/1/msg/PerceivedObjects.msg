# Bodies that the vehicle's sensors see, in the frame of its odometry.
std_msgs/Header header
uint32[] ids     # an object keeps its id while it is tracked
float64[] boxes  # seven numbers each: x, y, yaw, vx, vy, length, width
