/* What a vehicle knows of one neighbour, and what it does: agent/comms/neighbours.py and agent/safety/conflicts.py.

   A vehicle has the paths 1 and 2, and each pair of paths has one zone. Geometry is left out, so whatever depends on
   it, such as being able to give way, is a free choice. */

#include "right_of_way.pml"

#define ZONE(own, theirs) (2 * ((own) - 1) + (theirs) - 1)
#define OWN(z)    ((z) / 2 + 1)
#define THEIRS(z) ((z) % 2 + 1)
#define MIRROR(z) ZONE(THEIRS(z), OWN(z))
#define NEWEST(path, offer) (offer -> offer : path)

typedef Vehicle {
  bit incarnation, departed, has_offered;
  unsigned path : 2 = 1;
  unsigned offer : 2;
  bit knows, their_incarnation;
  unsigned their_path : 2;
  unsigned their_offer : 2;
  unsigned acknowledged : 2; /* the newest own path that the neighbour has heard of */
  unsigned retired : 2;      /* a bit for each of the neighbour's incarnations */
  bit unheard, holds_back;   /* it is on a path that the neighbour has not heard of; it holds that one behind */
  Right right[4];
  byte promised[4]            /* the counts that it had given when they parted */
}

typedef Message {
  bit incarnation, departed, reader;
  bit newer; /* its sequence number is above that of the last one which was taken in */
  unsigned path : 2; /* 0: there is no message */
  unsigned offer : 2;
  unsigned heard : 2; /* 0: it has no link */
  byte given[4], received[4]
}

hidden byte z, is_new, leading;

#define PRESENT(v) v.right[ZONE(v.path, v.their_path)]
#define YIELDS_NOWHERE(v) \
  (v.right[0].role != YIELDS && v.right[1].role != YIELDS && v.right[2].role != YIELDS && v.right[3].role != YIELDS)
#define LEADS_EVERYWHERE(v) (v.knows && GOES_FIRST(PRESENT(v)) && YIELDS_NOWHERE(v))
#define STOPS_UNHEARD(v) (v.unheard && !v.holds_back)

inline compose(v, m) {
  m.incarnation = v.incarnation; m.departed = v.departed; m.path = v.path; m.offer = v.offer; m.newer = 1;
  m.reader = v.their_incarnation;
  m.heard = (v.knows -> NEWEST(v.their_path, v.their_offer) : 0);
  for (z : 0 .. 3) { m.given[z] = v.right[z].given; m.received[z] = v.right[z].received }
}

inline compare_paths(v) {
  for (z : 0 .. 3) {
    if
    :: v.knows && (OWN(z) == v.path || OWN(z) == v.offer) && (THEIRS(z) == v.their_path || THEIRS(z) == v.their_offer) ->
       if
       :: v.right[z].role == UNKNOWN ->
          v.right[z].role = (v.promised[z] -> OPEN : OFFERED);
          v.right[z].given = v.promised[z]; v.right[z].received = v.promised[z]
       :: else
       fi
    :: else -> drop(v.right[z])
    fi
  };
  if :: v.knows -> come_into_force(PRESENT(v)) :: else fi
}

inline drop_zones(v, keeps_promises) {
  for (z : 0 .. 3) {
    v.promised[z] = (keeps_promises -> (v.right[z].given -> v.right[z].given : v.promised[z]) : 0);
    drop(v.right[z])
  };
  v.acknowledged = 0; v.unheard = 0; v.holds_back = 0
}

/* `in_front`: the neighbour is behind it in the same lane. */
inline first_contact(v, in_front) {
  compare_paths(v);
  if :: v.knows && in_front -> stay_ahead(PRESENT(v)) :: else fi
}

inline part(v) { drop_zones(v, true); v.knows = 0; v.their_path = 0; v.their_offer = 0 }

#define IS_RETIRED(v, incarnation) (v.retired >> incarnation & 1)
#define HEEDS(v, m) (m.path && !IS_RETIRED(v, m.incarnation) && \
  (m.newer || !v.knows || m.incarnation != v.their_incarnation))

inline take_in(v, m, in_front) {
  is_new = !v.knows || m.incarnation != v.their_incarnation;
  v.retired = v.retired | m.incarnation | m.departed << m.incarnation;
  if :: IS_RETIRED(v, v.their_incarnation) -> part(v); drop_zones(v, false) :: else fi;
  if
  :: !m.departed ->
     v.knows = 1; v.their_incarnation = m.incarnation; v.their_path = m.path; v.their_offer = m.offer;
     first_contact(v, is_new && in_front);
     v.acknowledged = (m.reader == v.incarnation -> m.heard : 0);
     if :: v.acknowledged >= v.path -> v.unheard = 0; v.holds_back = 0 :: else fi;
     for (z : 0 .. 3) {
       if
       :: v.acknowledged && v.right[z].role -> hear(v.right[z], m.given[MIRROR(z)], m.received[MIRROR(z)])
       :: else
       fi
     }
  :: else
  fi
}

inline promise(v, zone_number) {
  give_way(v.right[zone_number]);
  if :: v.their_offer -> fall_back(v.right[ZONE(v.path, v.their_offer)]) :: else fi
}

inline propose(v) { v.offer = 2; v.has_offered = 1; compare_paths(v) }

inline abandon(v) { v.offer = 0; compare_paths(v) }

/* `unanswered`: the path is needed, and the neighbour has not answered for a while. */
inline take_up(v, unanswered) {
  if
  :: !v.knows || v.acknowledged >= v.offer || unanswered ->
     leading = LEADS_EVERYWHERE(v);
     for (z : ZONE(2, 1) .. ZONE(2, 2)) {
       come_into_force(v.right[z]);
       if :: unanswered && leading -> stay_ahead(v.right[z]) :: else fi
     };
     if :: v.knows && v.acknowledged < v.offer -> v.unheard = 1; v.holds_back = leading :: else fi;
     v.path = v.offer; v.offer = 0;
     compare_paths(v)
  :: else
  fi
}

inline start_afresh(v, in_front) {
  v.incarnation = 1; v.path = 1; v.offer = 0;
  drop_zones(v, false);
  first_contact(v, in_front)
}

inline depart(v) { part(v); drop_zones(v, false); v.departed = 1 }
