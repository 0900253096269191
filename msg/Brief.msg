# A Negotiation without its plan and its sideways copies, which seldom need telling. The two share one sequence.
# Fields mean what those of the same name do there, in Link and in Schedule.
float64 stamp             # s
float64 x
float64 y
float64 station
float64 clock
float64 goal
float64 turns_back
uint64 incarnation
uint64 sequence
float32 speed
float32 hardest_braking
float32 weight
float32 range
float32 lookahead
float32 top_speed
float32 stopping_distance
float32 yaw               # of the plan's first pose
bool departed
bool reversing
bool can_reverse
string frame_id
string vehicle_id
string protocol
uint32[] path_versions
WholePath[] paths

float32 forecast_start    # m
float32 forecast_grain    # m
uint16[] forecast_steps   # in grains, from each value to the next

float64[] tickets         # rows of: station and ticket

uint64[] neighbours       # for each link, the incarnation
uint32[] heard_paths
uint8[] zone_links        # for each zone, the place of its link; they rise
uint64[] zones
uint32[] counts           # rows of: given, and twice received plus locked
uint8[] station_links     # for each row of the next, the place of its link
float32[] station_copies

Schedule[<=1] schedule    # if there is an approach or a slot; only those count
Waiting[<=1] waiting      # if it waits, or has a turn
