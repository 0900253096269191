# Everything a vehicle tells its neighbours. Each message stands alone, so any may be lost or repeated.
# Observers get each one. Neighbours get most as a Brief.
std_msgs/Header header
string vehicle_id
uint64 incarnation       # random at start; a vehicle that starts afresh adds 1, which retires the one before
uint64 sequence          # rises with every message of an incarnation
bool departed            # the vehicle has left the road

float64 x                # m, centre of the body
float64 y
float64 station          # m along its path
float64 speed            # m/s
float64 hardest_braking  # m/s^2 that it will never exceed
float64 weight
float64 range            # m within which it wants to know of others
int32[] regions          # column and row of each 100 m square whose topic carries this message

float64 ticket           # place in the passing order at its next conflict area: the lower goes first
float64 wish             # the same as `ticket`
uint8 ring               # this and the next are 0; only release 0.1 sets them
float64 distance

uint32[] path_versions   # the path it follows, then the one it proposes, if any
CommittedPath[] paths    # those of them that a neighbour may lack

float32[] plan           # the ADMM variable x: x, y from the position above and yaw, every 0.2 s
float32[] forecast       # m of progress expected from the station above, every 0.2 s
Link[] links

float32[] reservations   # grid methods only: cell, entry time and exit time from the stamp

# New fields go at the end, and the nested types above stay as they are, so that every release can read this far.
string protocol          # vehicles cooperate only if theirs are equal; empty from release 0.1
float64 lookahead        # s after the stamp at which plan and forecast begin: odometry age and actuator delay
float64 top_speed        # m/s that it will not exceed
float64 stopping_distance  # m that it needs to stop from that speed, reaction included
RouteAhead[] routes      # one for each of `paths`
float64 committed_at     # grid methods only: the time since which it cannot stop short of the grid
Schedule schedule

# OA-ADMM along the path: the sender's copies of its leaders' forecasts, wherever it is held up by one.
uint64[] station_leaders      # the incarnation for each row
float32[] station_copies      # rows of: s from the plan's start, z as that leader's station, lambda in s/m, rho in s/m^2

bool reversing           # it drives its path in reverse; the yaws of paths and plans point the way of travel
bool can_reverse
float64 turns_back       # its path ends in a cusp, and the leg after that is so many m long
Waiting waiting
PathDetail[] details     # one for each of `paths`
