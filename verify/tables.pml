/* Prints the outcome of every rule from every small state, for test/agent/safety/test_model.py. */

#include "right_of_way.pml"
#include "order.pml"

mtype = { COME_INTO_FORCE, STAY_AHEAD, FALL_BACK, GIVE_WAY, HEAR };

Right before, after;
byte part, a, b, c, d;

inline begin(rule) {
  after.role = before.role; after.given = before.given; after.received = before.received;
  printf("%e %d %d %d", rule, before.role, before.given, before.received)
}

inline end() { printf(" : %d %d %d\n", after.role, after.given, after.received) }

init {
  for (part : OFFERED .. LEADS) { for (a : 0 .. 2) { for (b : 0 .. 2) {
    before.role = part; before.given = a; before.received = b;
    begin(COME_INTO_FORCE); come_into_force(after); end();
    begin(STAY_AHEAD); stay_ahead(after); end();
    begin(FALL_BACK); fall_back(after); end();
    begin(GIVE_WAY); give_way(after); end();
    for (c : 0 .. 3) { for (d : 0 .. 3) { begin(HEAR); printf(" %d %d", c, d); hear(after, c, d); end() } }
  } } };
  for (a : 0 .. 2) { for (b : 0 .. 2) { for (c : 0 .. 5) { for (d : 0 .. 1) {
    printf("FOLLOWS %d %d %d %d : %d\n", DUE(a), DUE(b), c, 2 * d, FOLLOWS(QUEUED(DUE(a), DUE(b)), 1, c, 2 * d))
  } } } }
}
