/* The passing order: agent/coordination/ranking.py and order.py. The lower ticket goes first, then the lower name. */

#define DUE(time) (2 * (time))
/* One that queues behind another takes a ticket just above that one's. */
#define QUEUED(own, leaders) ((own) > (leaders) -> (own) : (leaders) + 1)
#define FOLLOWS(own, name, theirs, their_name) ((theirs) < (own) || (theirs) == (own) && (their_name) < (name))
