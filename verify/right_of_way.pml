/* The rules of docs/safety.md for one zone, as one vehicle knows it: agent/safety/right_of_way.py. */

#define UNKNOWN 0 /* it has not found the zone */
#define OFFERED 1
#define OPEN    2
#define AHEAD   3
#define YIELDS  4
#define LEADS   5

typedef Right { unsigned role : 3; unsigned given : 4; unsigned received : 4 }

#define KEEPS_OUT(zone)  (zone.role == OPEN || zone.role == YIELDS)
#define GOES_FIRST(zone) (zone.role == AHEAD || zone.role == LEADS)

inline drop(zone) { zone.role = UNKNOWN; zone.given = 0; zone.received = 0 }

/* Rule 1 */
inline come_into_force(zone) { zone.role = (zone.role == OFFERED -> OPEN : zone.role) }

/* Rule 2 */
inline stay_ahead(zone) { zone.role = (zone.role == OPEN && zone.given == 0 -> AHEAD : zone.role) }

inline fall_back(zone) { zone.role = (zone.role == AHEAD -> OPEN : zone.role) }

/* Rule 3 */
inline give_way(zone) { zone.role = YIELDS; zone.given = zone.received + 1 }

inline hear(zone, their_given, their_received) {
  if
  :: their_given > zone.received || their_received > zone.given ->
     zone.received = (their_given > zone.received -> their_given : zone.received);
     if
     :: their_received > zone.given -> /* Rule 6 */
        zone.given = their_received;
        zone.received = (their_received > zone.received -> their_received : zone.received)
     :: else
     fi;
     zone.role = (zone.received > zone.given -> LEADS : OPEN) /* Rules 4 and 5 */
  :: else
  fi
}
