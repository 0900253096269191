# The road that later versions of a CommittedPath will keep to, unless the vehicle gets a new route.
float32[] points  # x, y from that path's origin, and how far the body can reach to either side up to the next point
