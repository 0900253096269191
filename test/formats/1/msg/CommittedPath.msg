# The poses that a vehicle's body will pass through. A version never changes once it has been sent.
uint32 version
float64 start       # m along the way, at the first pose
float64 origin_x    # m
float64 origin_y
float32[] poses     # x, y from the origin and yaw, a triple about every 0.5 m
float64 length      # m, of the body
float64 width
float64 margin      # m that any point of the body may stray from these poses
float64 room        # m that the vehicle could move aside for oncoming traffic
