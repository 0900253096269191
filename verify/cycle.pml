/* Three vehicles at one junction. Either each crosses the others' paths, or vehicle 2 queues behind vehicle 0.

   They begin with any tickets, and the search gives NEW_TICKETS more at any time. What one knows of another may be of
   any age. Only steps that change something are taken, so the network is fair, and a run ends when nothing can happen. */

#include "right_of_way.pml"
#include "order.pml"

#define AT(i, j) (3 * (i) + (j))
#define QUEUES(i, j) (queue && i == 2 && j == 0)
#define CROSS(i, j) (!QUEUES(i, j) && !QUEUES(j, i))
#define TICKET(i) (queue && i == 2 && !gone[AT(2, 0)] -> QUEUED(due[2], heard[AT(2, 0)]) : due[i])
#define MAY_GO(i, j) (gone[AT(i, j)] || (CROSS(i, j) -> right[AT(i, j)].role == LEADS : QUEUES(j, i) || inside[j]))
#define HAS_NEWS(i, j) (!inside[i] && !gone[AT(i, j)] && (passed[j] || heard[AT(i, j)] != TICKET(j) || \
  right[AT(j, i)].given > right[AT(i, j)].received || right[AT(j, i)].received > right[AT(i, j)].given))
#define MUST_GIVE(i, j) (CROSS(i, j) && !inside[i] && !gone[AT(i, j)] && right[AT(i, j)].role != YIELDS && \
  FOLLOWS(TICKET(i), i, heard[AT(i, j)], j))
#define TOUCH(i, j) (CROSS(i, j) && inside[i] && inside[j] && !passed[i] && !passed[j])

Right right[9];
byte due[3], heard[9], new_tickets = NEW_TICKETS;
bit queue, gone[9], inside[3], passed[3];

inline draw(i) { if :: due[i] = DUE(0) :: due[i] = DUE(1) :: due[i] = DUE(2) fi }

inline forget(i, j) { gone[AT(i, j)] = 1; heard[AT(i, j)] = 0; drop(right[AT(i, j)]) }

inline listen(i, j) {
  if
  :: passed[j] -> forget(i, j)
  :: else -> heard[AT(i, j)] = TICKET(j); hear(right[AT(i, j)], right[AT(j, i)].given, right[AT(j, i)].received)
  fi
}

proctype vehicle(byte i, j, k) {
  do
  :: d_step { HAS_NEWS(i, j) -> listen(i, j) }
  :: d_step { HAS_NEWS(i, k) -> listen(i, k) }
  :: d_step { MUST_GIVE(i, j) -> give_way(right[AT(i, j)]) }
  :: d_step { MUST_GIVE(i, k) -> give_way(right[AT(i, k)]) }
  :: atomic { new_tickets && !inside[i] -> new_tickets--; draw(i) }
  :: d_step { !inside[i] && MAY_GO(i, j) && MAY_GO(i, k) -> inside[i] = 1; assert(!TOUCH(i, j) && !TOUCH(i, k)) }
  :: d_step { inside[i] && !(queue && i == 2 && !passed[0]) -> passed[i] = 1; due[i] = 0; forget(i, j); forget(i, k) }; break
  od
}

/* A vehicle that never gets through is an invalid end state, and a run without an end is a non-progress cycle. */
init {
  atomic {
    if :: queue = 0 :: queue = 1 fi;
    draw(0); draw(1); draw(2);
    run vehicle(0, 1, 2); run vehicle(1, 0, 2); run vehicle(2, 0, 1)
  }
}
