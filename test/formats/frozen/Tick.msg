# From a simulated world to one vehicle: plan now, or leave. Outside lockstep it comes only with news.
std_msgs/Header header
uint32 round        # ADMM round within the period; 0 also brings odometry and objects
bool departed       # the vehicle has been taken off the road
uint64[] senders    # in lockstep, the Negotiation messages to wait for: incarnation
uint64[] sequences  # and sequence
bool admitted       # the vehicle has just appeared, at a moment when it and those around it could stop for each other
uint32 events       # how many of the scenario's events for this vehicle have happened
uint32 goal         # which of the scenario's goals for this vehicle it is to drive to, counted on through the repeats
