# Bodies that the vehicle's sensors see, in the header's frame. Velocities are over the ground, along that frame's axes.
std_msgs/Header header
uint32[] ids     # an object keeps its id while it is tracked
float64[] boxes  # seven numbers each: x, y, yaw, vx, vy, length, width
float64[] heights  # of the road under each, or NaN; may be empty. Without its height, a body is on every level
