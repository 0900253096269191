/* Random runs of pair.pml. */

#define RUNS 200
#define EVENTS 36

inline reset(v, m) {
  depart(v); clear(m);
  v.incarnation = 0; v.departed = 0; v.has_offered = 0; v.path = 1; v.offer = 0; v.their_incarnation = 0; v.retired = 0
}

/* Chance seldom gets this far, so some runs begin with given events. */
inline given_event(kind_of_run, number, an_event, a_vehicle, a_choice) {
  if
  :: runs % 12 == kind_of_run && events == number ->
     event = an_event; who = a_vehicle; choice = a_choice; changes = 2; mishaps = 1
  :: else
  fi
}

inline opening() {
  given_event(1, 1, HEAR, 1, 0); given_event(1, 2, GIVE_WAY, 1, 0); given_event(1, 3, PROPOSE, 0, 0);
  given_event(1, 4, PROPOSE, 1, 0); given_event(1, 5, HEAR, 0, 0); given_event(1, 6, TAKE_UP, 0, 1);
  given_event(2, 1, HEAR, 0, 0); given_event(2, 2, RESTART, 1, 0); given_event(2, 3, DEPART, 1, 0)
}

active proctype world() {
  int runs, events;
  for (runs : 1 .. RUNS) {
    reset(A, kept[0]); reset(B, kept[1]); mishaps = 1; mishap();
    promises = PROMISES; changes = 0; one_lane = runs % 3 == 0;
    printf("BEGIN\n");
    for (events : 1 .. EVENTS) {
      /* Handed out one by one, or they would all be spent before the two have met. */
      changes = changes + (events % 11 == runs % 11); mishaps = mishaps + (events % 13 == runs % 13);
      choice = 0; choose();
      if :: event == DEPART && events < EVENTS - 8 -> event = HEAR :: else fi;
      opening(); play(); report(ME)
    }
  }
}
