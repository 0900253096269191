# What the sender of a Negotiation has to say to one neighbour.
uint64 incarnation    # the neighbour's
uint32 heard_path     # acknowledges the neighbour's paths up to this version
float64 ask           # -1; only release 0.1 asks for a swap with it

# One entry for each zone that their paths share. Whoever has given less often has the right of way.
uint64[] zones
uint32[] given
uint32[] received
bool[] locked         # the sender can no longer yield there

# OA-ADMM on the stages of Negotiation.plan; empty while the two plans leave each other room. They are
# renewed for each message that neighbours get whole. In between, observers get the same again.
float32[] z           # the sender's copy of the neighbour's plan: x, y from the sender's position
float32[] multiplier  # lambda: x, y
float32[] rho
