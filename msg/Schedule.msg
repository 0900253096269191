# A vehicle's part in the passing order; docs/progress.md explains it. Tickets and other instants are on `clock`.
float64 clock              # s: the furthest ahead of all the clocks that the sender has met
float64 goal               # station at which it will park; infinite if none is on its path
float64[] ticket_stations  # each ticket applies from its station on
float64[] tickets          # the lower goes first; 1e10 and more: it does not expect to get there

# Its approach, in every fifth message. Otherwise these are empty.
float64 free_start         # a station
float32[] free_run         # m from there every 0.4 s, were nothing in its way
float64[] passages         # for each conflict area: entry and exit stations, s from the stamp until it is due, least delay
uint64[] leaders           # incarnations of the neighbours that it could follow
float64[] headways         # for each: the passage, a station of the leader, the s from the stamp after which the
                           # leader's being there delays the sender, and 1 if the other order is not possible

# The result of its search, where it is the first of a group.
uint64[] slot_holders      # incarnations
float64[] slots            # for each: a station in the area, the ticket, and the time of the decision
