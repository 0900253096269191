# What a vehicle is doing and why, once a planning period. For observers; no vehicle reads it.
std_msgs/Header header
string vehicle_id
string mode             # driving, yielding, safety_stop, blocked, listening, arrived, fault, no_route or departed
string detail           # a problem that needs attention, or empty
string[] yields_to      # neighbours that go first
uint32 neighbours
float64 step_ms         # the whole planning period
float64 solver_ms       # the part of it inside acados
float64 primal_residual # the largest distance between a plan and a copy of it, in m
float64 dual_residual
float64 rho             # the largest on the horizon
uint64 bytes_received   # from other vehicles, since the node started

# A simulator in lockstep uses these to know what else to wait for.
int32 round             # of ADMM within the period; -1: this status answers no odometry and no tick
bool commanded          # a DriveCommand went out with this stamp
uint64 sequence         # of the Negotiation that went out, or 0

bool overruled          # the command is not the MPC's own
string blocked_by       # in the mode blocked: a neighbour, "object" and its id, or empty if the cause is its own
float64 cpu_ms          # that all threads of the node have used since it started
float64 step_cpu_ms     # the part of that which was planning
