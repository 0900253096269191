# For whom a vehicle waits. docs/manoeuvres.md explains it.
uint64[] chain           # incarnations: for whom it waits at rest, for whom that one waits, and so on
float64[] ways_out       # the `way_out` of each
float64 way_out          # what its way out of a cycle would cost, in m at walking pace; -1: undecided; infinite: it cannot
bool blocked             # the chain is a cycle, or ends at something that is not going to move

# Its places in the queues for long single lanes.
float64[] turns          # rows of: stations of entry and exit, its number, and 1 while it waits
uint64[] turn_founders   # for each row, the incarnation that drew the number
