/* Two vehicles, and all that can happen to them and to their messages.

   A message is either heard as it is sent, or kept. A kept one can be heard at any later time, any number of times, or
   never. Each direction keeps one message at a time.

   PROMISES  how often they give way by free choice, in all
   CHANGES   how many of the two may propose a new path
   MISHAPS   how many partings, restarts and departures there are
   SETTLING  also check that their zone gets settled, which needs weak fairness
   TRACE     print each event and its outcome, for test/agent/safety/test_model.py */

#include "vehicle.pml"

mtype = { HEAR, KEEP, HEAR_KEPT, GIVE_WAY, PROPOSE, ABANDON, TAKE_UP, PART, RESTART, DEPART };

Vehicle vehicle[2];
Message kept[2], sent;
byte promises = PROMISES, changes = CHANGES, mishaps = MISHAPS;
bit one_lane; /* vehicle 0 can come to be in front of vehicle 1, which then never holds it back */
/* First contact is over for a vehicle once it has heard a message that was sent to it in range. */
bit met[2], kept_in_range[2];
mtype event;
byte who, choice;

#define ME    vehicle[who]
#define OTHER vehicle[1 - who]
#define A vehicle[0]
#define B vehicle[1]
#define IN_FRONT (choice && one_lane && who == 0)
#define KNOWS(v, w) (v.knows && v.their_incarnation == w.incarnation)
#define TRUE_ZONE(v, w) v.right[ZONE(v.path, w.path)]

/* w is held before the zone of the path that v has left, from where it cannot reach the new one. */
#define HOLDS_BACK(v, w) (TRUE_ZONE(v, w).role == AHEAD && KEEPS_OUT(w.right[ZONE(w.path, 1)]))
#define IS_BOUND(v, w) (KEEPS_OUT(TRUE_ZONE(v, w)) || HOLDS_BACK(w, v) || STOPS_UNHEARD(v))

inline check() {
  for (z : 0 .. 3) {
    assert(!(KNOWS(A, B) && KNOWS(B, A) && GOES_FIRST(A.right[z]) && GOES_FIRST(B.right[MIRROR(z)])))
  };
  assert(!(met[0] && met[1]) || IS_BOUND(A, B) || IS_BOUND(B, A))
}

inline clear(m) {
  m.incarnation = 0; m.departed = 0; m.reader = 0; m.newer = 0; m.path = 0; m.offer = 0; m.heard = 0;
  for (z : 0 .. 3) { m.given[z] = 0; m.received[z] = 0 }
}

inline deliver(m, in_range) {
  if
  :: !ME.departed && HEEDS(ME, m) ->
     take_in(ME, m, IN_FRONT);
     met[who] = in_range && ME.knows; kept[1 - who].newer = 0
  :: else
  fi
}

inline hear_newest() { compose(OTHER, sent); deliver(sent, KNOWS(OTHER, ME)); clear(sent) }

inline mishap() { mishaps--; met[0] = 0; met[1] = 0; kept_in_range[0] = 0; kept_in_range[1] = 0 }

inline play() {
  if
  :: event == HEAR      -> hear_newest()
  :: event == KEEP      -> compose(ME, kept[who]); kept_in_range[who] = KNOWS(ME, OTHER)
  :: event == HEAR_KEPT -> deliver(kept[1 - who], kept_in_range[1 - who])
  :: event == GIVE_WAY  -> promise(ME, choice); promises--
  :: event == PROPOSE   -> propose(ME); changes--
  :: event == ABANDON   -> abandon(ME)
  :: event == TAKE_UP   -> take_up(ME, choice)
  :: event == PART      -> part(ME); mishap()
  :: event == RESTART   -> start_afresh(ME, IN_FRONT); mishap()
  :: event == DEPART    -> depart(ME); mishap()
  fi
}

/* The event, and all that the vehicle knows after it. */
inline report(v) {
  printf("%e %d %d : %d %d %d %d", event, who, (event == GIVE_WAY || event == TAKE_UP -> choice : IN_FRONT),
         v.path, v.knows, v.acknowledged, STOPS_UNHEARD(v));
  for (z : 0 .. 3) { printf(" %d %d %d", v.right[z].role, v.right[z].given, v.right[z].received) };
  printf("\n")
}

#define MAY_GIVE(z) (promises && ME.right[z].role && ME.right[z].role != YIELDS)
#define MAY_MEET_IN_FRONT (one_lane && who == 0 && !KNOWS(ME, OTHER))

inline choose() {
  if :: who = 0 :: who = 1 fi;
  if
  :: if :: event = HEAR :: event = HEAR_KEPT fi;
     if :: skip :: MAY_MEET_IN_FRONT -> choice = 1 fi
  :: event = KEEP
  :: MAY_GIVE(0) -> event = GIVE_WAY
  :: MAY_GIVE(1) -> event = GIVE_WAY; choice = 1
  :: MAY_GIVE(2) -> event = GIVE_WAY; choice = 2
  :: MAY_GIVE(3) -> event = GIVE_WAY; choice = 3
  :: changes && !ME.has_offered && !ME.departed -> event = PROPOSE
  :: ME.offer && !ME.departed ->
     if
     :: event = ABANDON
     :: event = TAKE_UP
     :: !(one_lane && who == 1 && LEADS_EVERYWHERE(ME)) -> event = TAKE_UP; choice = 1
     fi
  :: mishaps && !ME.departed ->
     if
     :: ME.knows -> event = PART
     :: !ME.incarnation -> event = RESTART; choice = one_lane
     :: event = DEPART
     fi
  fi
}

#ifdef TRACE
#include "trace.pml"
#else
active proctype world() {
  if :: one_lane = 0 :: one_lane = 1 fi;
  do
  :: atomic { choose(); d_step { play(); report(ME); event = 0; who = 0; choice = 0; check() } }
  od
}
#endif

#ifdef SETTLING
/* A fair network: each hears the other again and again. The passing order has put vehicle 0 first. */
active [2] proctype network() {
  do :: d_step { who = _pid - 1; hear_newest(); who = 0 } od
}

active proctype order() {
  do :: d_step { B.knows && PRESENT(B).role != YIELDS -> promise(B, ZONE(B.path, B.their_path)) } od
}

#define SETTLED ((A.departed || B.departed) && !A.knows && !B.knows || \
  KNOWS(A, B) && KNOWS(B, A) && TRUE_ZONE(A, B).role == LEADS && TRUE_ZONE(B, A).role == YIELDS)
ltl settles { <> [] SETTLED }
#endif
